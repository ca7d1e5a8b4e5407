"""Replays with the controllers, with the world alone, and in the debugger."""

import io
import os
import shutil

import pytest
from helpers import swarm
from recorded_runs import record, weavers, write_weaver

from swarm_lab.running.debugging import debug, parse_target
from swarm_lab.running.playback import Recorded
from swarm_lab.running.replay import compare, replay
from swarm_lab.running.replay_text import describe
from world_server.errors import InputError
from world_server.scenario.load import parse_fault

LIVE = {
    3: lambda run: run.world.inject(parse_fault("delay link=all jitter=0.2")),
    6: lambda run: run.world.inject(parse_fault("crash fraction=0.3")),
    9: lambda run: run.world.disconnect(1, "killed"),
    14: lambda run: run.world.lift(2),
    20: lambda run: run.world.connect(1),
    24: lambda run: run.world.connect(2),
}


def uneven(robot, tick):
    return (tick * 7 + robot) % 5 // 2 if tick else 0


def words(folder):
    return "\n".join(describe(replay(folder)))


def digests(summary):
    return {key: (summary[key], summary[key]) for key in ("digest", "trace_digest")}


@pytest.mark.parametrize("count", range(len(LIVE) + 1))
def test_a_run_replays_with_its_live_faults_and_departures(tmp_path, count):
    actions, scenario = list(LIVE.items()), weavers(tmp_path)
    summary = record(scenario, tmp_path / "run", dict(actions[:count])).finish()
    result = replay(tmp_path / "run")
    assert (result.same, result.controllers, result.ticks, result.digests) == (True, True, 32, digests(summary))
    if count:  # each action matters, so a replay that left it out would fail
        assert record(scenario, None, dict(actions[: count - 1])).finish()["digest"] != summary["digest"]


@pytest.mark.parametrize("lateness", [None, uneven])
@pytest.mark.parametrize("heard", ["len(observation.radio)", '{steps % 3: b"\\xff", "n": float("nan")}'])
def test_either_clock_replays_exactly_with_the_controllers_and_with_the_world_alone(tmp_path, lateness, heard):
    write_weaver(tmp_path, heard=heard, turn="1 / (steps + 50 * self.id != 25)")
    faults = [{"kind": "freeze", "robots": [0], "start": 1.0, "end": 1.6}, {"kind": "restart", "start": 3.2}]
    scenario, actions = weavers(tmp_path, faults=faults), {tick: LIVE[tick] for tick in (3, 9, 20)}
    summary = record(scenario, tmp_path / "run", actions, lateness=lateness).finish()
    assert summary["failures"] == ["not_clean", "controller_error", "young"]
    assert not lateness or record(scenario, None, actions).finish()["digest"] != summary["digest"]
    for result in (replay(tmp_path / "run"), compare(Recorded(tmp_path / "run"), None)):
        assert (result.same, result.digests, result.summary["checks"]) == (True, digests(summary), summary["checks"])


def test_a_recording_that_is_cut_off_replays_as_far_as_it_goes(tmp_path):
    run = record(weavers(tmp_path), tmp_path / "run", stop=12)
    run.flush()
    shutil.copytree(tmp_path / "run", tmp_path / "killed")
    run.finish()
    result = replay(tmp_path / "killed")
    assert (result.same, result.ticks, result.digests["digest"][0]) == (True, 12, None)


@pytest.mark.parametrize(("lateness", "ticks"), [(None, 32), (uneven, 10)])
def test_only_controllers_in_lockstep_cross_a_damaged_chunk(tmp_path, lateness, ticks):
    path, sizes = tmp_path / "run" / "run.mcap", []
    flushes = dict.fromkeys((10, 20), lambda run: (run.flush(), sizes.append(path.stat().st_size)))
    record(weavers(tmp_path), path.parent, flushes, lateness=lateness).finish()
    damaged = bytearray(path.read_bytes())
    damaged[sizes[0] + 200] ^= 4
    path.write_bytes(damaged)
    result = replay(path.parent)
    assert (result.same, result.ticks, result.whole) == (True, ticks, ticks == 32)
    assert "missing: ticks 11 to" in result.source.losses[0]


@pytest.mark.parametrize(
    ("change", "what"),
    [
        ({"turn": "0.01 * late"}, "gives another command"),
        ({"say": 'b"hallo" if late else b"hello"'}, "gives another broadcast"),
        ({"heard": "len(observation.radio) + late"}, "publishes another value of the belief 'heard'"),
        ({"turn": "0 / (not late)"}, "raises"),
    ],
)
def test_a_changed_controller_differs_from_its_tick_and_the_world_still_replays(tmp_path, change, what):
    summary = record(weavers(tmp_path, faults=[]), tmp_path / "run").finish()
    write_weaver(tmp_path, **change)
    result = replay(tmp_path / "run")
    assert not result.same and result.world_alone.digests == digests(summary)
    text = "\n".join(describe(result))
    assert f"They differ from tick 12: robot 0 {what}" in text and "world alone" in text and "same" not in text
    assert text.count("Python 3.") == 2


def test_a_controller_that_only_talks_at_random_is_not_the_same(tmp_path):
    write_weaver(tmp_path, say="random.randbytes(8)")
    summary = record(weavers(tmp_path), tmp_path / "run").finish()
    result = replay(tmp_path / "run")
    assert (result.same, result.first_difference, result.summary["digest"]) == (False, 1, summary["digest"])


def test_verdicts_are_compared_where_the_checks_are_there(tmp_path):
    record(weavers(tmp_path), tmp_path / "run").finish()
    assert "The same: every pose, area, command, broadcast and belief of 32 ticks, and the v" in words(tmp_path / "run")
    write_weaver(tmp_path, age=25)
    assert not replay(tmp_path / "run").same
    assert "Check young differs: it failed at tick 20, and now failed at tick 25" in words(tmp_path / "run")


def test_a_run_replays_without_its_code_and_says_so(tmp_path):
    summary = record(weavers(tmp_path, ignore=["east"]), tmp_path / "run").finish()
    (tmp_path / "weaver.py").unlink()
    result = replay(tmp_path / "run")
    assert (result.same, result.controllers, result.digests) == (True, False, digests(summary))
    text = words(tmp_path / "run")
    assert "world alone" in text and "does not load" in text and "the checks young" in text and "The same" not in text


@pytest.mark.slow
def test_the_command_replays_under_the_recorded_hash_seed_and_names_a_random_one(tmp_path):
    write_weaver(tmp_path, say='" ".join(set("abcdefghijklmnop")).encode()')
    flags = "quick", f"--strategy={tmp_path}/weaver.py:Weaver", "--set=max_ticks=3", "--mode=inline"
    swarm("run", *flags, "--out", tmp_path / "seeded", env=os.environ | {"PYTHONHASHSEED": "77"})
    assert swarm("replay", tmp_path / "seeded").returncode == 0
    if not os.environ.get("PYTHONHASHSEED", "").isdecimal():
        record(weavers(tmp_path), tmp_path / "random").finish()
        done = swarm("replay", tmp_path / "random")
        assert done.returncode == 1 and "random hash seed" in done.stdout


@pytest.mark.parametrize("last", ["continue\n", "quit\n", ""])
@pytest.mark.parametrize(("tick", "lateness"), [(0, None), (13, uneven)])
def test_the_debugger_stops_inside_that_robots_step_at_that_tick(tmp_path, monkeypatch, capsys, tick, lateness, last):
    record(weavers(tmp_path), tmp_path / "run", lateness=lateness).finish()
    typed = "p 'at', self.id, round(observation.time / 0.2)\nnext\nnext\np 'late', late\n"
    monkeypatch.setattr("sys.stdin", io.StringIO(typed + last))
    debug(Recorded(tmp_path / "run"), *parse_target(f"2@{tick}"))
    shown = capsys.readouterr().out
    assert "weaver.py(9)step()" in shown and f"('at', 2, {tick})" in shown and f"('late', {tick > 10})" in shown


@pytest.mark.parametrize(
    ("target", "cause"),
    [("3@1", "no robot 3"), ("0@32", "last step is at tick 31"), ("1@12", "it is away"), ("1", "ROBOT@TICK")],
)
def test_a_step_that_never_was_cannot_be_debugged(tmp_path, target, cause):
    record(weavers(tmp_path), tmp_path / "run", {9: LIVE[9]}).finish()
    with pytest.raises(InputError, match=cause):
        debug(Recorded(tmp_path / "run"), *parse_target(target))
