"""What a hunt tells its user."""

import shlex
from collections import Counter

from rich import box
from rich.table import Column, Table
from rich.text import Text

from swarm_lab.hunt.judge import BUILT_IN_CHECKS
from swarm_lab.hunt.search import Trial
from world_server.faults.kinds import Fault, Restart


def story(trial: Trial) -> str:
    shrunk = trial.shrunk
    assert shrunk and trial.file
    failure, needed = shrunk.failure, len(shrunk.schedule)
    if needed:
        lines = [
            f"Run {trial.number} failed. {failure.words}",
            f"Its {_count(len(trial.schedule), 'fault')} came down to {needed} in {_count(shrunk.runs, 'more run')}:",
            *(f"  {fault}\n    {_plainly(fault)}" for fault in shrunk.schedule),
        ]
    else:
        lines = [f"The run fails with no faults at all, so there is nothing to hunt. {failure.words}"]
    if not shrunk.settled:
        lines.append("The shrinking stopped at its cap on runs, so a smaller schedule may fail too.")
    if failure.kind in (*BUILT_IN_CHECKS, "run_crashed"):
        lines.append(f"To see it again: swarm run {shlex.quote(str(trial.file))}")
    else:
        lines.append(f"To see it again, give your check the result of swarm_lab.run({str(trial.file)!r})")
    return "\n".join(lines)


def tally_table(tally: dict[str, Counter[str]]) -> Table:
    """A run with several faults counts under each."""
    names = ["runs", *sorted(set(tally["all"]) - {"runs"})]
    columns = (Column(Text(name), justify="right", overflow="fold") for name in names)
    table = Table("runs with", *columns, box=box.SIMPLE_HEAD)
    for kind, counts in tally.items():
        table.add_row("any fault" if kind == "all" else kind, *(str(counts[name]) for name in names))
    return table


def _plainly(fault: Fault) -> str:
    if isinstance(fault.robots, tuple):
        whom = f"robot {fault.robots[0]}" if len(fault.robots) == 1 else f"{len(fault.robots)} robots"
    elif fault.fraction is not None:
        whom = f"{fault.fraction:.0%} of the robots"
    else:
        whom = "the rendezvous points" if fault.robots else "the team"
    if isinstance(fault, Restart):
        when = f"at {fault.start:g} s"
    else:
        when = f"from {fault.start:g} s {'on' if fault.end is None else f'to {fault.end:g} s'}"
    effect = (type(fault).__doc__ or "").strip().splitlines()[0].replace("`", "")
    return f"It hits {whom} {when}. {effect}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
