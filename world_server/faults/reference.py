"""The registry in words, for `swarm faults`. Run as a module, it prints the reference part of docs/faults.md."""

import tomllib
from inspect import getdoc
from typing import NamedTuple

from world_server.faults.kinds import KINDS, Fault, LinkFault, written
from world_server.scenario.descriptions import descriptions
from world_server.scenario.load import shipped


class Key(NamedTuple):
    name: str
    default: str
    meaning: str


class Entry(NamedTuple):
    kind: str
    family: str
    effect: str
    keys: list[Key]  # its own, and any shared one to which it gives another meaning
    scenarios: list[str]


def shared_keys() -> list[Key]:
    return _keys(Fault)


def entries() -> list[Entry]:
    faults = {name: tomllib.loads(path.read_text("utf-8")).get("faults", []) for name, path in shipped().items()}
    shared = shared_keys()
    return [
        Entry(
            kind,
            "link" if issubclass(model, LinkFault) else "robot",
            getdoc(model) or "",
            [key for key in _keys(model) if key not in shared],
            [name for name, tables in faults.items() if any(table["kind"] == kind for table in tables)],
        )
        for kind, model in KINDS.items()
    ]


def markdown() -> str:
    blocks = ["### Keys that every fault has", _table(shared_keys())]
    for entry in entries():
        shown = ", ".join(f"`{name}`" for name in entry.scenarios)
        blocks += [f"### `{entry.kind}`", f"{entry.effect} Shipped in {shown}."]
        if entry.keys:
            blocks.append(_table(entry.keys))
    return "\n\n".join(blocks)


def _keys(model: type[Fault]) -> list[Key]:
    meanings = descriptions(model)
    return [
        Key(name, "" if field.default is None else written(field.default), meanings.get(name, ""))
        for name, field in model.model_fields.items()
        if name != "kind"
    ]


def _table(keys: list[Key]) -> str:
    rows = [f"| `{key.name}` | {key.default and f'`{key.default}`'} | {key.meaning} |" for key in keys]
    return "\n".join(["| Key | Default | Meaning |", "|---|---|---|", *rows])


if __name__ == "__main__":
    print(markdown())
