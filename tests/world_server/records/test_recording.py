"""The recording as the standard reader sees it, and replays of it."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import run_inline, swarm
from mcap.reader import make_reader
from pytest import approx
from shapely import Polygon
from worlds import box

from swarm_lab.running import inline
from swarm_lab.running.replay import replay
from world_server.errors import InputError
from world_server.records import recording
from world_server.run import Run
from world_server.scenario.load import from_values, parse_fault

CONTROLLER = """
from swarm import Command, Controller

class Weaver(Controller):
    def step(self, observation):
        turn = self.random.uniform(-0.1, 0.1) + 0.01 * len(observation.radio)
        return Command(0.01, turn + {late_turn} * (observation.time > 2.1), skim=True, broadcast=b"hello")
"""


@pytest.fixture
def scenario(tmp_path):
    path = tmp_path / "weaver.py"
    path.write_text(CONTROLLER.format(late_turn=0))
    values = {
        "strategy": f"{path}:Weaver",
        "max_ticks": 32,
        "robots": {"poses": [[-0.01, 0, 0], [-0.01, 0.15, 0], [-0.01, 0.3, 0]]},
        "spills": [box(0, 0, 0.5, 0.5)],
        "faults": [{"kind": "loss", "link": "all", "rate": 0.2, "start": 1.0}],
    }
    return from_values(values, "test")


def record(scenario, out, actions=None, clock="lockstep", stop=None):
    """Run with `actions` by tick; with `stop`, leave the run unfinished there."""
    run = Run(scenario, out, "inline", clock)
    team = inline.Team(scenario)
    while not run.done:
        team.answer(run.world)
        (actions or {}).get(run.world.tick, lambda _: None)(run.world)
        if run.world.tick == stop:
            break
        run.step()
    return run


def channels(path):
    found = {topic: [] for topic in recording.TOPICS}
    with path.open("rb") as file:
        for schema, channel, message in make_reader(file, validate_crcs=True).iter_messages():
            assert (schema.encoding, channel.message_encoding) == ("jsonschema", "json")
            found[channel.topic].append(json.loads(message.data) | {"log_time": message.log_time})
    return found


def test_the_standard_reader_opens_a_finished_recording(scenario, tmp_path):
    run = record(scenario, tmp_path / "run")
    summary = run.finish()
    found = channels(tmp_path / "run" / "run.mcap")
    assert [(row["tick"], row["log_time"]) for row in found["/tick"]] == [(k, k * 200_000_000) for k in range(33)]
    assert found["/tick"][-1]["poses"] == run.world.poses.tolist()
    assert [row["tick"] for row in found["/oil"]] == [0, 5, 10, 15, 20, 25, 30, 32]
    (rings,) = found["/oil"][-1]["spills"]
    assert sum(Polygon(ring).area for ring in rings) == approx(summary["spills"][0]["residual_area"], abs=1e-7)
    assert [(row["event"], row["tick"]) for row in found["/events"]] == [("fault_began", 5)]
    assert from_values(found["/scenario"][0]["scenario"], "test") == scenario
    assert found["/summary"][0]["digest"] == summary["digest"]
    with (tmp_path / "run" / "run.mcap").open("rb") as file:
        assert make_reader(file).get_summary().statistics.message_count == sum(map(len, found.values()))


def test_a_recording_that_is_cut_off_opens_and_replays_as_far_as_it_goes(scenario, tmp_path):
    run = record(scenario, tmp_path / "run", stop=12)
    run.flush()
    shutil.copytree(tmp_path / "run", tmp_path / "killed")
    run.finish()
    found = channels(tmp_path / "killed" / "run.mcap")
    assert (len(found["/tick"]), found["/summary"]) == (13, [])
    result = replay(tmp_path / "killed")
    assert (result.same, result.ticks, result.recorded) == (True, 12, None)


def test_recording_changes_nothing(scenario, tmp_path):
    assert run_inline(scenario, out=tmp_path / "run")["digest"] == run_inline(scenario)["digest"]


def test_a_missing_damaged_or_newer_recording_is_refused_by_name(scenario, tmp_path):
    with pytest.raises(InputError, match="not a run directory"):
        list(recording.read(tmp_path))
    run_inline(scenario, out=tmp_path / "run")
    path = tmp_path / "run" / "run.mcap"
    path.write_bytes(path.read_bytes()[:700])
    with pytest.raises(InputError, match="damaged"):
        list(recording.read(path.parent))
    newer = recording.Recorder(tmp_path / "run.mcap")
    newer.write("/scenario", 0.0, {"format": recording.FORMAT + 1})
    newer.close()
    with pytest.raises(InputError, match="a newer release"):
        list(recording.read(tmp_path))


LIVE = {
    3: lambda world: world.inject(parse_fault("delay link=all jitter=0.2")),
    6: lambda world: world.inject(parse_fault("crash fraction=0.3")),
    9: lambda world: world.disconnect(1, "killed"),
    14: lambda world: world.lift(2),
    20: lambda world: world.connect(1),
    24: lambda world: world.connect(2),
}


@pytest.mark.parametrize("count", range(len(LIVE) + 1))
def test_a_run_replays_with_its_live_faults_and_departures(scenario, tmp_path, count):
    actions = list(LIVE.items())
    digest = record(scenario, tmp_path / "run", dict(actions[:count])).finish()["digest"]
    assert replay(tmp_path / "run") == (32, digest, digest, None)
    if count:  # each action matters, so a replay that left it out would fail
        assert record(scenario, None, dict(actions[: count - 1])).finish()["digest"] != digest


def test_a_replay_finds_the_tick_from_which_a_changed_controller_differs(scenario, tmp_path):
    run_inline(scenario, {"faults": []}, out=tmp_path / "run")
    assert swarm("replay", tmp_path / "run").returncode == 0
    (tmp_path / "weaver.py").write_text(CONTROLLER.format(late_turn=0.01))
    result = swarm("replay", tmp_path / "run")
    assert result.returncode == 1
    assert "from tick 12" in result.stdout


def test_a_realtime_run_is_refused(scenario, tmp_path):
    record(scenario, tmp_path / "run", clock="realtime").finish()
    with pytest.raises(InputError, match="only lockstep runs replay"):
        replay(tmp_path / "run")


def test_the_page_on_runs_names_every_field_of_the_summary_and_the_recording(scenario, tmp_path):
    summary = run_inline(scenario, out=tmp_path / "run")
    page = (Path(__file__).parents[3] / "docs" / "runs.md").read_text(encoding="utf-8")
    tables = [summary["spills"][0], summary["faults"][0], summary["messages"]["radio"], summary["rendezvous"]]
    tables += [message for _, message in recording.read(tmp_path / "run")]
    assert {field for table in tables for field in table if f"`{field}`" not in page} == set()
