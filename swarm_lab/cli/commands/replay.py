from typing import Annotated

import typer

from swarm_lab.cli import options


def command(
    folder: options.RunFolder,
    debug: Annotated[
        str | None,
        typer.Option(metavar="ROBOT@TICK", help="Stop in Python's debugger inside that robot's step, as 6@113."),
    ] = None,
    allow: options.Allow = None,
) -> None:
    """Run a recording again and compare it: with its controllers, or with the world alone if they are missing.

    Exit status: 0 the same; 1 they differ; 2 bad input.
    """
    from swarm_lab.cli.recorded import open_recorded

    recorded = open_recorded(folder, allow)

    from swarm.protocol import printable
    from swarm_lab.running import replay, replay_text

    if debug is not None:
        from swarm_lab.running import debugging

        return debugging.debug(recorded, *debugging.parse_target(debug))
    result = replay.replay_recorded(recorded)
    for line in replay_text.describe(result):
        print(printable(line))
    raise typer.Exit(0 if result.same else 1)
