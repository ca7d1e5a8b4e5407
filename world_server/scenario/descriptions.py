"""What each key means, from the docstring under it. pydantic can read these too, but does so at every start."""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise

from world_server.scenario.fields import Settings


def descriptions(model: type[Settings]) -> dict[str, str]:
    found: dict[str, str] = {}
    for base in reversed(model.__mro__):
        for key, text in pairwise(_classes(base.__module__)[base.__name__].body) if issubclass(base, Settings) else ():
            match key, text:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(words))):
                    found[name] = inspect.cleandoc(words)
    return found


@cache
def _classes(module: str) -> dict[str, ast.ClassDef]:
    tree = ast.parse(inspect.getsource(sys.modules[module]))
    return {node.name: node for node in tree.body if isinstance(node, ast.ClassDef)}
