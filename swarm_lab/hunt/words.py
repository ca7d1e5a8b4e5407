"""What a hunt tells its user."""

import shlex
from collections import Counter, defaultdict

from rich import box
from rich.table import Column, Table
from rich.text import Text

from swarm.protocol import printable
from swarm_lab.hunt.budget import window
from swarm_lab.hunt.record import coverage
from swarm_lab.hunt.search import Attempt, Hunt
from world_server.errors import InputError
from world_server.faults.kinds import KINDS, Cut, Fault, Restart
from world_server.scenario.commands import allow_flags
from world_server.scenario.load import load
from world_server.scenario.schema import Scenario


def story(attempt: Attempt, hunt: Hunt) -> str:
    shrunk = attempt.shrunk
    assert shrunk and attempt.file
    scenario, drawn, words = shrunk.scenario, attempt.scenario, printable(shrunk.failure.words)
    if scenario.faults:
        left = f"came down to {len(scenario.faults)}" if len(scenario.faults) < len(drawn.faults) else "shrank to this"
        lines = [
            f"Run {attempt.number} failed. {words}",
            f"Its {_count(len(drawn.faults), 'fault')} {left} in {_count(shrunk.runs, 'more run')}:",
            *(f"  {fault}\n    {_plainly(fault, scenario)}" for fault in scenario.faults),
        ]
    elif attempt.number:
        lines = [f"Run {attempt.number} failed, and its start fails with no faults at all. {words}"]
    else:
        lines = [f"The run fails with no faults at all, so there is nothing to hunt. {words}"]
    changes = [
        f"{what} {after} in place of {before}"
        for what, before, after in (
            ("seed", hunt.scenario.seed, scenario.seed),
            ("robots.count", drawn.robots.count, scenario.robots.count),
            ("max_ticks", drawn.max_ticks, scenario.max_ticks),
        )
        if after != before
    ]
    if changes:
        lines.append(f"It has {', '.join(changes)}.")
    if not shrunk.settled:
        lines.append("The shrinking stopped at its cap on runs or time, so a smaller schedule may fail too.")
    lines.append(
        f"To see it again: swarm run {shlex.quote(str(attempt.file))}{allow_flags(scenario.named_strategies())}"
    )
    return "\n".join(lines)


def explanation(attempt: Attempt) -> str:
    """Why a shrunk find fails. It writes explain.html beside the find's file."""
    from swarm_lab.explain import explain

    assert attempt.shrunk and attempt.file
    failure = attempt.shrunk.failure
    if failure.kind == "run_crashed":  # made again here, it would take this process down too
        return "A run that crashes or hangs cannot be traced, so there is no explanation."
    try:
        scenario = load(attempt.file, allow=attempt.scenario.allowed)
        return "\n".join(["Why it fails:", *explain(scenario, attempt.file.parent, failure.kind)])
    except InputError as error:
        return f"The find stands, but it could not be explained: {error}"


def covered(hunt: Hunt) -> str:
    """For a hunt with no find: what it tried, and what it did not."""
    facts, budget, tried = coverage(hunt), hunt.plan.budget, len(hunt.attempts) - 1
    checks = [name for name, check in hunt.checks.items() if check.kind != "measure"]
    kinds = ", ".join(f"{kind} {ways['runs']}" for kind, ways in hunt.tally().items() if kind != "all")
    team, reasons = hunt.scenario.robots.count, defaultdict(list)
    for kind, reason in (facts["left_out"] | {k: "not in --kinds" for k in KINDS if k not in budget.kinds}).items():
        reasons[reason].append(kind)
    late = f"faults after {facts['faults_until']:g} s{', as the checks need calm' if hunt.horizon.calm else ''}"
    lines = [
        f"No failure in {_count(tried, 'run')} of the {hunt.plan.search} search.",
        "Covered:",
        f"  the checks {', '.join(checks)}",
        f"  {_count(facts['starts'], 'start')}" + (f", and {facts['states']} distinct states" if hunt.guide else ""),
        *([f"  runs with {kinds}"] if kinds else []),
        "Left out:",
        *(f"  {', '.join(kinds)}: {reason}" for reason, kinds in reasons.items()),
        f"  {late}; faults that never end, other than crashes",
        f"  more than {_count(budget.max_faults, 'fault')} in a run, more than {budget.most_robots(team)} of the "
        f"{team} robots, and a severity above {budget.severity:g}",
        *(f"Undecided: {name}, in {n} of the {tried + 1} runs" for name, n in facts["undecided"].items()),
    ]
    if set(checks) <= {"contact", "controller_error"}:
        lines.append("No check says what the algorithm must achieve; add one with --check.")
    return "\n".join(map(printable, lines))


def tally_table(tally: dict[str, Counter[str]]) -> Table:
    """A run with several faults counts under each."""
    names = ["runs", *sorted(set(tally["all"]) - {"runs"})]
    columns = (Column(Text(name), justify="right", overflow="fold") for name in names)
    table = Table("runs with", *columns, box=box.SIMPLE_HEAD)
    for kind, counts in tally.items():
        table.add_row("any fault" if kind == "all" else kind, *(str(counts[name]) for name in names))
    return table


def _plainly(fault: Fault, scenario: Scenario) -> str:
    first, stop = window(fault, scenario)
    if isinstance(fault, Cut) and fault.one_way and fault.end and stop - first == 1:
        match fault.robots, fault.to:
            case (sender,), (receiver,):
                return f"One message is lost: robot {sender}'s to robot {receiver}, at {fault.start:g} s."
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
