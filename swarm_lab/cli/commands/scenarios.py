from typing import Annotated

import typer

from world_server.errors import InputError, did_you_mean


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The one to print, as a TOML file.")] = None,
) -> None:
    """List the shipped scenarios, or print one to start from."""
    import shutil
    import textwrap
    import tomllib

    from world_server.scenario.paths import shipped

    known = shipped()
    if name is not None:
        if name.lower() not in known:
            raise InputError(f"{name}: no such shipped scenario; {did_you_mean(name, known)}")
        typer.echo(known[name.lower()].read_bytes(), nl=False)
        return
    indent, columns = max(map(len, known)) + 2, max(shutil.get_terminal_size((120, 24)).columns, 60)
    for each, path in known.items():
        description = tomllib.loads(path.read_text(encoding="utf-8")).get("description", "")
        print(textwrap.fill(f"{each:<{indent}}{description}", columns, subsequent_indent=" " * indent))
    typer.echo("\nRun one with `swarm run NAME`, or start your own with `swarm scenarios NAME > mine.toml`.", err=True)
