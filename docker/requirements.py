"""Prints the dependencies in pyproject.toml, so that an image can install them in a layer of their own."""

import tomllib
from pathlib import Path

print("\n".join(tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]))
