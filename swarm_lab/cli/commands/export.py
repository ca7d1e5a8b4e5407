from typing import Annotated

import typer

from swarm_lab.cli.options import RunFolder


def command(
    folder: RunFolder,
    messages: Annotated[
        bool, typer.Option("--messages", help="Also write DIR/messages.csv, the fate of every radio message.")
    ] = False,
    beliefs: Annotated[
        bool, typer.Option("--beliefs", help="Also write DIR/beliefs.csv, every change of a belief.")
    ] = False,
    foxglove: Annotated[bool, typer.Option("--foxglove", help="Also write DIR/scene.mcap, for Foxglove.")] = False,
    gif: Annotated[bool, typer.Option("--gif", help="Also write DIR/run.gif, an animation of the run.")] = False,
    geojson: Annotated[bool, typer.Option("--geojson", help="Also write DIR/oil.geojson, the oil left.")] = False,
    report: Annotated[bool, typer.Option("--report", help="Also write DIR/report.html again.")] = False,
) -> None:
    """Write a run's poses.csv and areas.csv from its recording."""
    from swarm_lab.cli.recorded import warn_of
    from swarm_lab.report import data, write_report
    from swarm_lab.report.geojson import write_oil, write_water

    losses: list[str] = []
    print(*data.write_tables(folder, losses), sep="\n")
    warn_of(losses)
    if beliefs:
        print(data.write_beliefs(folder))
    if messages or foxglove:
        from swarm_lab.report.foxglove import write_scene
        from swarm_lab.running.playback import Recorded

        recorded = Recorded(folder)
        if messages:
            print(data.write_messages(recorded))
            warn_of(loss for loss in recorded.losses if loss not in losses)
        if foxglove:
            print(write_scene(recorded))
    if geojson:
        print(write_oil(folder), *write_water(folder), sep="\n")
    if report:
        print(write_report(folder))
    if gif:
        from swarm_lab.report.animation import write_gif

        print(write_gif(folder))
