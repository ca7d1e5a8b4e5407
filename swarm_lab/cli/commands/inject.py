from pathlib import Path
from typing import Annotated

import typer

from swarm_lab.cli import options
from world_server.errors import InputError


def command(
    folder: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="A running run's directory, a folder with one such run, or its ticket."),
    ],
    fault: Annotated[
        list[str] | None, typer.Argument(metavar='"KIND KEY=VALUE ..."', help="As for --fault; see `swarm faults`.")
    ] = None,
    duration: Annotated[
        str | None, typer.Option("--for", metavar="S", help="End the fault after this many simulated seconds.")
    ] = None,
    lift: Annotated[int | None, typer.Option(metavar="NUMBER", help="End this fault instead of adding one.")] = None,
) -> None:
    """Add a fault to a run that is going on. It is recorded, so the run still replays."""
    from swarm_lab.running.operator_client import Remote

    if bool(fault) == (lift is not None):
        raise InputError('give either a fault, as "loss rate=0.5", or --lift NUMBER')
    seconds = options.seconds("--for", duration)
    if seconds is not None and not (fault and 0.0 < seconds <= 1e7):
        raise InputError("--for: needs a fault, and a number of seconds above 0")
    remote = Remote(folder)
    if len(tickets := remote.tickets()) > 1:
        runs = ", ".join(str(ticket.parent) for ticket in tickets)
        raise InputError(f"{folder}: holds several unfinished runs; name one of {runs}")
    if not fault:
        reply = remote.request({"op": "lift", "number": lift})
        when = (
            f"had already ended, at tick {reply['ended']}" if "ended" in reply else f"ends at tick {reply['tick'] + 1}"
        )
        print(f"Fault {lift} {when}.")
        return
    reply = remote.request({"op": "inject", "fault": " ".join(fault), "duration": seconds})
    robots = reply["robots"]
    whom = "nobody" if not robots else f"robots {robots}" if len(robots) <= 20 else f"{len(robots)} robots"
    print(f"Fault {reply['number']} begins at tick {reply['begins']} on {whom}: {reply['fault']}")
