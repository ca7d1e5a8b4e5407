"""What release 0.1.0 stored still opens, and what is stored today keeps its fields."""

import json
import re
import shutil
from pathlib import Path

import pytest
import release
from lab_helpers import call, table
from release import STORED

import swarm_lab
from world_server.records import recording

pytestmark = pytest.mark.usefixtures("old_programs")


def copied(name):
    return Path(shutil.copytree(STORED / name, name))


def read(path):
    return json.loads(path.read_text("utf-8"))


def fields(value, above=""):
    """The dotted names in a JSON value. The items of a list share theirs."""
    if isinstance(value, list):
        return {name for item in value for name in fields(item, above)}
    items = value.items() if isinstance(value, dict) else ()
    return {name for key, item in items for name in (above + key, *fields(item, f"{above}{key}."))}


def test_the_fixtures_hold_no_path():
    texts = [path.read_text("utf-8") for path in STORED.rglob("*") if path.is_file() and path.suffix != ".mcap"]
    texts.append(json.dumps(list(recording.read(STORED / "run"))))
    assert not re.findall(r"""["'\s](?:/\w+/[\w.]|[A-Z]:\\)""", "\n".join(texts))


def test_a_run_replays(capsys):
    assert call("replay", copied("run")) == 0, capsys.readouterr()


def test_a_run_exports_the_same_tables_and_what_was_added_since():
    run = copied("run")
    for name in ("poses.csv", "areas.csv"):
        (run / name).unlink()
    assert call("export", run, "--geojson", "--report", "--messages", "--beliefs") == 0
    for name in ("poses.csv", "areas.csv"):
        assert table(run / name) == table(STORED / "run" / name)
    (oil,), (spill,) = read(run / "oil.geojson")["features"], read(run / "summary.json")["spills"]
    assert oil["properties"]["area"] == pytest.approx(spill["residual_area"], rel=1e-5)
    assert len(table(run / "messages.csv")) == read(run / "summary.json")["messages"]["radio"]["sent"] > 0
    assert "freeze fraction=0.5" in (run / "report.html").read_text("utf-8")


def test_the_scenario_of_a_run_gives_its_run_and_a_summary_with_its_fields():
    result = swarm_lab.run(STORED / "run" / "scenario.toml", out="again")
    old, new = (list(recording.read(folder, ("/tick",))) for folder in (STORED / "run", Path("again")))
    assert [message["poses"] for _, message in new[:4]] == [message["poses"] for _, message in old[:4]]  # then, a fault
    assert fields(old[-1][1]) <= fields(new[-1][1])
    summary = read(STORED / "run" / "summary.json")
    assert result.summary["faults"][0]["robots"] == summary["faults"][0]["robots"]
    assert fields(summary | {"departures": []}) <= fields(result.summary)


def test_what_a_hunt_found_fails_the_same_way():
    for name in ("minimal.toml", "finds/run-1.toml"):
        (error,) = swarm_lab.run(STORED / "hunt" / name).controller_errors
        assert (
            f"(tick {error.tick}), the controller of robot {error.robot} "
            in read(STORED / "hunt/hunt.json")["runs"][1]["what"]
        )


def test_a_finished_sweep_gives_its_tables_again_with_no_run():
    sweep = copied("sweep")
    for name in ("results.csv", "points.csv"):
        (sweep / name).unlink()
    assert call(*release.SWEEP, "--out", sweep) == 0
    assert (sweep / "runs.jsonl").read_bytes() == (STORED / "sweep" / "runs.jsonl").read_bytes()
    for name in ("results.csv", "points.csv"):
        for old, new in zip(table(STORED / "sweep" / name), table(sweep / name), strict=True):
            assert old.items() <= new.items()


def test_an_unfinished_sweep_is_kept_and_takes_no_runs_of_this_release(capsys):
    journal = copied("sweep") / "runs.jsonl"
    kept = "".join(journal.read_text().splitlines(keepends=True)[:-1])
    journal.write_text(kept)
    assert call(*release.SWEEP, "--out", "sweep") == 2
    assert "spillswarm 0.1.0 made it" in capsys.readouterr().err and journal.read_text() == kept


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "name"),
    [(release.SWEEP, "sweep/sweep.json"), (release.HUNT, "hunt/hunt.json"), (release.REPRODUCE, "claims.json")],
)
def test_a_file_keeps_its_fields(command, name):
    assert call(*command, "--out", "out") in (0, 1)
    assert fields(read(STORED / name)) <= fields(read(Path("out", Path(name).name)))


def test_a_run_is_explained():
    folder = copied("run")
    assert call("explain", folder) == 0 and (folder / "explain.html").is_file()
