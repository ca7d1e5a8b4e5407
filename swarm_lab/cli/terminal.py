"""A run as the terminal shows it: a progress bar while it goes, and a table when it ends."""

import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from time import monotonic

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from swarm.protocol import printable
from world_server.checks.built_in import BUILT_IN
from world_server.records import event_text
from world_server.records.event_text import Say, count
from world_server.records.summary import Summary
from world_server.scenario.schema import Scenario
from world_server.world import World


def _console(stderr: bool) -> Console:
    """Nothing a user wrote is read as markup."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def stdout_kept_clean() -> Iterator[None]:
    """Send to stderr whatever a controller prints, from Python or from below it."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, 1)
        os.close(kept)


@contextmanager
def watching(scenario: Scenario) -> Iterator[tuple[Say, Callable[[World], None]]]:
    """A way to say a line, and a listener for ticks. The bar fills as the oil goes."""
    console = _console(stderr=True)

    def say(line: str) -> None:
        console.print(line, soft_wrap=True)

    if not console.is_terminal:
        yield say, event_text.Progress(say)
        return
    columns = BarColumn(bar_width=30), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, refresh_per_second=4) as bar:
        task, due = bar.add_task("starting", total=None), 0.0

        def on_tick(world: World) -> None:
            nonlocal due
            if monotonic() >= due:
                due, gone = monotonic() + 0.1, 1.0 - world.metrics.oil_left
                share = gone if scenario.until == "clean" and scenario.spills else world.tick / scenario.max_ticks
                words = f"{gone:.0%} cleaned, " * bool(scenario.spills) + f"tick {world.tick} of {scenario.max_ticks}"
                bar.update(task, total=1.0, completed=share, description=words)

        yield say, on_tick


def show_result(summary: Summary, folder: Path) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a name that the terminal's encoding lacks must not lose the table
    console = _console(stderr=False)
    heading = f"{count(summary['robots'], 'robot')}, strategy {summary['strategy']}, seed {summary['seed']}"
    console.print(Text.assemble((printable(summary["name"]), "bold"), f": {printable(heading)}"), soft_wrap=True)
    if summary["spills"]:
        console.print(_spills(summary))
    for label, words in _facts(summary, folder):
        console.print(Text.assemble((f"{label:<10}", "dim"), printable(words)), soft_wrap=True)
    colour = {"Passed": "green", "Failed": "red"}.get(event_text.verdict_word(summary), "yellow")
    console.print(f"\n{event_text.verdict(summary)}", style=f"bold {colour}", soft_wrap=True)


def _spills(summary: Summary) -> Table:
    spills, table = summary["spills"], Table(box=box.SIMPLE_HEAD, collapse_padding=True)
    beached = any(spill.get("beached_volume") for spill in spills)
    titles = "Spill", "Area (m²)", "Left (m²)", "Cleaned", *["Beached"] * beached, "k_stop", "Robots", "Distance (m)"
    for title in titles:
        table.add_column(title, justify="right")
    rows = [(str(number), [spill], spill["k_stop"]) for number, spill in enumerate(spills[:20])]
    for name, group, k_stop in rows + [("all", spills, summary["k_stop"])] * (len(spills) > 1):
        initial = sum(spill["initial_area"] for spill in group)
        amounts = [spill.get("initial_volume", spill["initial_area"]) for spill in group]
        cleaned = sum(amount * spill["completeness"] for amount, spill in zip(amounts, group, strict=True))
        digits = 4 if initial < 100 else 1
        table.add_row(
            name,
            f"{initial:,.{digits}f}",
            f"{sum(spill['residual_area'] for spill in group):,.{digits}f}",
            f"{cleaned / sum(amounts):.2f}%",
            *[f"{sum(spill.get('beached_volume', 0.0) for spill in group) / sum(amounts):.2%}"] * beached,
            "-" if k_stop is None else str(k_stop),
            str(sum(spill["robots"] for spill in group)),
            f"{sum(spill['distance'] for spill in group):,.2f}",
            style="bold" if name == "all" else None,
        )
    table.caption = f"summary.json has all {len(spills)} spills" if len(spills) > len(rows) else None
    return table


def _facts(summary: Summary, folder: Path) -> Iterator[tuple[str, str]]:
    pace = f"{summary['ticks_per_second']:,.1f} a second ({summary['mode']}, {summary['clock']})"
    yield "Ticks", f"{summary['ticks']:,} at {pace}"
    links = summary["messages"].items()
    yield "Messages", ", ".join(f"{link['sent']:,} {name}" for name, link in links)
    if any(link["dropped"] for _, link in links):
        yield "Dropped", ", ".join(f"{link['dropped']:,} {name}" for name, link in links)
    if collided := summary["messages"]["radio"].get("collided"):
        yield "Collided", f"{collided:,} radio"
    if summary["clock"] == "realtime":
        yield "Late", f"{count(summary['late_commands'], 'command')} ({summary['late_share']:.2%})"
    if summary["faults"]:
        fired = sum(fault["began"] is not None for fault in summary["faults"])
        yield "Faults", f"{fired} of {len(summary['faults'])} fired"
        for fault in [fault for fault in summary["faults"] if not fault["robots"]][:5]:
            yield "", f"{fault['fault']} hits nobody in a team of {summary['robots']}"
    if summary["departures"]:
        yield "Departed", event_text.name_robots(sorted({left["robot"] for left in summary["departures"]}))
    if any(summary["refused"].values()):
        yield "Refused", ", ".join(f"{times:,} {reason}" for reason, times in summary["refused"].items() if times)
    if summary["controller_errors"]:
        yield "Errors", f"the tracebacks are in {folder / 'world.log'} and the report"
    for check in summary["checks"]:
        if check["name"] not in BUILT_IN or check["outcome"] != "held":
            yield "Check", f"{check['name']} {event_text.describe_check(check, summary['tick'])}"
    for name, value in summary["measures"].items():
        yield "Measure", f"{name} is {'undefined' if value is None else f'{value:.6g}'}"
    yield "Digest", summary["digest"]
    yield "Trace", summary["trace_digest"]
    yield "Report", str(folder / "report.html")
