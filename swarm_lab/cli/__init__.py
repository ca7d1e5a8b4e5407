"""The `swarm` command: gathers the modules of `commands/`, and turns errors into exit statuses."""

import pkgutil
import sys
import traceback
from importlib import import_module
from typing import Annotated

import typer

from swarm_lab.cli import commands
from world_server.errors import InputError

BAD_INPUT, BROKEN, INTERRUPTED = 2, 3, 130


def build() -> typer.Typer:
    app = typer.Typer(
        help="Emulate a robot swarm that cleans oil spills, and test how it stands up to faults.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_options)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in sorted(names, key=lambda name: (name != "run", name)):
        app.command(name)(import_module(f"{commands.__name__}.{name}").command)
    return app


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"spillswarm {version('spillswarm')}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """The flags that come before any command."""


def main() -> None:
    try:
        build()(prog_name="swarm")
    except InputError as error:
        _leave(BAD_INPUT, f"error: {error}")
    except OSError as error:
        _leave(BROKEN, f"error: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}")
    except KeyboardInterrupt:
        _leave(INTERRUPTED, "interrupted")
    except Exception:
        _leave(BROKEN, f"{traceback.format_exc()}error: the emulator itself failed; this is a bug in spillswarm")


def _leave(status: int, message: str) -> None:
    print(message, file=sys.stderr)
    sys.exit(status)
