import json
import shlex
from pathlib import Path

from swarm_lab.cli.batch_options import Jobs, Seeds, parse_seeds
from swarm_lab.cli.options import Out, Settings, Strategy
from world_server.errors import InputError

FORMAT = 1  # of claims.json


def command(
    seeds: Seeds = "1-20", strategy: Strategy = "paper", settings: Settings = None, jobs: Jobs = None, out: Out = None
) -> None:
    """Run the paper's evaluation again, and judge its claims.

    Writes DIR/README.md with its figures. A seed takes ten runs.
    """
    from swarm_lab.batch import Batch
    from swarm_lab.reproduce.claims import judge, tally
    from swarm_lab.reproduce.evaluation import evaluate, plan
    from swarm_lab.reproduce.page import page
    from swarm_lab.reproduce.plots import write_plots
    from world_server.records.directory import claim, new_folder
    from world_server.scenario.load import parse_setting

    chosen, changes = parse_seeds(seeds), {"strategy": strategy} | dict(map(parse_setting, settings or ()))
    if "seed" in changes:
        raise InputError("--set seed: give the seeds with --seeds")
    planned = plan(changes, chosen)
    folder = out or new_folder(Path("runs"), "reproduction")
    claim(folder)
    with Batch(jobs) as batch:
        runs = evaluate(planned, batch)
    verdicts = judge(runs)
    write_plots(runs, folder)

    flags = [] if strategy == "paper" else ["--strategy", str(strategy)]
    flags += [word for setting in settings or () for word in ("--set", setting)]
    line = " ".join(shlex.join(["swarm", "reproduce", "--seeds", seeds, *flags]).splitlines())
    (folder / "README.md").write_text(page(runs, verdicts, line, as_published=not flags), encoding="utf-8")
    claims = [verdict._asdict() | {"held": verdict.verdict == "held"} for verdict in verdicts]
    record = {"format": FORMAT, "command": line, "claims": claims}
    (folder / "claims.json").write_text(json.dumps(record, indent=2) + "\n", encoding="utf-8")
    for verdict in verdicts:
        print(f"{verdict.verdict:13} {verdict.claim}\n{'':13}   {verdict.measured}")
    print(f"\n{tally(verdicts)}")
    print(f"Rules, tables and figures: {folder / 'README.md'}")
