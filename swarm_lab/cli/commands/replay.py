import typer

from swarm_lab.cli.options import RunFolder


def command(folder: RunFolder) -> None:
    """Run a recorded lockstep run again, and compare digests."""
    from swarm_lab.running.replay import replay

    result = replay(folder)
    print(f"recorded  {result.recorded or 'no digest: the world stopped before its summary'}")
    print(f"replayed  {result.digest}")
    if result.same:
        print(f"The same: every pose and area of {result.ticks} ticks.")
        return
    where = "" if result.first_difference is None else f" from tick {result.first_difference}"
    print(f"They differ{where}. Has the controller changed, or does it use a clock or its own random numbers?")
    raise typer.Exit(1)
