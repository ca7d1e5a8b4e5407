from typing import Annotated

import typer

from swarm_lab.cli.options import RunFolder


def command(
    folder: RunFolder,
    gif: Annotated[bool, typer.Option("--gif", help="Also write DIR/run.gif, an animation of the run.")] = False,
    geojson: Annotated[bool, typer.Option("--geojson", help="Also write DIR/oil.geojson, the oil left.")] = False,
    report: Annotated[bool, typer.Option("--report", help="Also write DIR/report.html again.")] = False,
) -> None:
    """Write a run's poses.csv and areas.csv from its recording."""
    from swarm_lab.report import write_report
    from swarm_lab.report.data import write_tables
    from swarm_lab.report.geojson import write_oil

    print(*write_tables(folder), sep="\n")
    if geojson:
        print(write_oil(folder))
    if report:
        print(write_report(folder))
    if gif:
        from swarm_lab.report.animation import write_gif

        print(write_gif(folder))
