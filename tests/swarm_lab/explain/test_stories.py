"""A story for each way in which a run can go."""

import json
import re

import msgpack
import pytest
from explained_controllers import in_a_row
from lab_helpers import call
from recorded_runs import record, weavers, write_weaver
from viewing import scene, shore

from swarm_lab.explain import explain, page, trace
from swarm_lab.explain.payloads import guess
from swarm_lab.running.playback import Recorded
from world_server.errors import InputError
from world_server.scenario.load import from_values, load, to_toml

CUT = "cut robots=[1] to=[2] start=1.2 end=1.4"
APART = {"poses": [[0, 0, 0], [0.12, 0, 0]]}


@pytest.fixture
def told(tmp_path):
    """Asserts that the story of a subject has these pieces of text, in this order."""

    def told(subject, *pieces):
        lines = explain(subject, tmp_path)
        story = "\n".join(lines)
        assert len(lines) <= 15 and all(line.isprintable() for line in lines)
        assert re.search(".*".join(map(re.escape, pieces)), story, re.DOTALL), story
        return story

    return told


def test_a_chain_needs_no_beliefs_and_passes_over_faults_that_do_not_matter(told):
    scenario = in_a_row("Relay", "all_told", ["clock robots=[3] jump=1 start=0.4", CUT, "duplicate robots=[0]"], 5)
    pieces = "fault 1 begins: cut", 'robot 1\'s message "go" to robot 2 is lost', "robot 4 hears nothing from robot 3"
    told(scenario, *pieces, "not needed for the failure: fault 0 (clock), fault 2 (duplicate)", "all_told fails")


def test_of_two_faults_that_would_each_do_the_one_that_struck_first_is_blamed(told):
    story = told(in_a_row("Greatest", "trusting", ["crash robots=[1] start=2", "crash robots=[2] start=2.4"]), "Failed")
    assert "robot 1 crashes" in story and "robot 2 crashes" not in story


def test_a_chain_of_40_robots_keeps_its_ends(told):
    pieces = "to robot 2 is lost", "the difference spreads through", "robot 39 hears nothing from robot 38"
    told(in_a_row("Relay", "all_told", [CUT], 40), *pieces)


def test_a_belief_that_should_have_changed_is_traced_to_where_it_came_from(told):
    pieces = 'robot 0 hears {"best": 3} from robot 1', "still does", "robot 3 crashes", "hears nothing from robot 3"
    told(in_a_row("Greatest", "best_is_alive", ["crash robots=[3] start=2"]), *pieces, "it had 3 s from tick 10")


def test_a_failure_that_needs_no_fault_is_called_that(told):
    history = 'robot 2 hears {"best": 3} from robot 3', "robot 0 hears", "tick 4  modest fails"
    told(in_a_row("Greatest", "modest"), "fails by itself", *history)
    told(in_a_row("Greatest", "modest", ["duplicate"]), "fails too, at tick 4", "is duplicated", *history)


def test_a_run_that_passed_says_what_its_faults_did(told):
    scenario = in_a_row("Greatest", "best_is_alive", ["restart robots=[1] start=2", "loss end=1"])
    told(scenario, "Passed", "is lost", "robot 1 reboots", "agree again from tick", "best_is_alive held")
    told(in_a_row("Greatest"), "Passed. No fault", "robot 0 hears", "none lost")


def test_an_exception_is_traced_to_its_message_which_the_decoder_chokes_on_too(told):
    pieces = '"vote for', "is corrupted, and arrives as", "its controller raises", "DecodeError"
    told(in_a_row("Decoded", None, ["corrupt rate=0.2 start=0.2"]), *pieces, "(explained_controllers.py line ")


def test_a_contact_gives_what_both_sensed_and_commanded_and_how_old_that_was(told):
    scenario = in_a_row("Braker", None, ["delay link=sensor seconds=4 robots=[0] start=0.4"], robots=2)
    scenario = load(scenario, {"robots": APART})
    stale = (
        "robot 0 last sensed robot 1 0.072 m away at 0° (tick 24, 4.2 s old), and last commanded u=0.01 w=0 (tick 44"
    )
    told(scenario, "robot 0 gets no fresh reading", stale, "robot 1 last sensed robot 0 0.032 m away", "contact fails")


def test_oil_that_is_left_is_traced_to_the_robot_that_should_have_taken_it(told):
    scenario = load(from_values(scene(), "test"), faults=["jammed_skimmer robots=[0] start=3"])
    told(scenario, "robot 0's skimmer is jammed", "stops shrinking", "twin: clean at tick", "not_clean fails")
    told(from_values(shore(), "test"), "has washed ashore")


def test_a_collision_on_the_channel_is_a_cause_like_a_fault(told):
    scenario = in_a_row("Shouters", "both_reported", robots=3, radio={"bitrate": 100.0})
    told(scenario, "no collisions, passes", "to robot 1 is lost in a collision with that of robot 2", "reports=0")


def test_controllers_that_are_not_deterministic_get_no_twin(told):
    assert "(twin" not in told(in_a_row("Fickle", "best_is_alive", ["crash robots=[3] start=2"]), "not deterministic")


def test_a_realtime_run_tells_a_real_departure_from_late_commands(told, tmp_path):
    def lateness(robot, tick):
        return tick > 0 and (tick + robot) % 3 == 0

    kill = {12: lambda run: run.world.disconnect(3, "disconnected")}
    record(in_a_row("Greatest", "best_is_alive"), tmp_path / "killed", kill, lateness=lateness).finish()
    pieces = (
        "no departures or late commands, passes",
        "tick 12  robot 3's process is gone",
        "failure: the late commands",
    )
    told(Recorded(tmp_path / "killed"), *pieces)
    record(in_a_row("Relay", "all_told"), tmp_path / "late", lateness=lambda robot, tick: 9 * (robot == 1)).finish()
    told(
        Recorded(tmp_path / "late"),
        "no late commands, passes",
        "robot 1's command is late",
        "robot 2 ",
        "all_told fails",
    )


@pytest.mark.parametrize("why", ["does not load", "no longer do as recorded"])
def test_a_recording_is_explained_as_it_was_when_its_code_is_gone_or_changed(told, tmp_path, why):
    record(weavers(tmp_path), tmp_path / "run").finish()
    write_weaver(tmp_path, turn="0.01" if "recorded" in why else "(")
    told(
        Recorded(tmp_path / "run"),
        "Failed: young (and not_clean)",
        why,
        "fault 0 begins",
        "tick 20  young fails: too old",
    )


def test_the_command_takes_a_scenario_a_run_or_a_find_and_prints_only_the_story(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = in_a_row("Hostile", "hears", ["loss start=1"])
    record(scenario, tmp_path / "run").finish()
    (tmp_path / "find").mkdir()
    (tmp_path / "find" / "minimal.toml").write_text(to_toml(scenario), encoding="utf-8")
    stories = set()
    for arguments in (["run"], ["find"], ["run/scenario.toml"], ["run", "--out", "a/b"]):
        capsys.readouterr()
        assert call("explain", *arguments) == 0
        *story, last = capsys.readouterr().out.splitlines()
        assert (tmp_path / last.split()[-1]).is_file() and "noise" not in story
        stories.add(tuple(story))
    assert len(stories) == 1
    assert call("explain", "run", "--seed", "3") == call("explain", "a") == call("explain", "nothing") == 2


def test_a_run_that_is_too_large_to_trace_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(trace, "MOST_ROWS", 500)
    with pytest.raises(InputError, match="too large to trace"):
        explain(in_a_row("Greatest"), tmp_path)


def test_a_page_that_would_be_too_large_keeps_the_ticks_round_the_failure(tmp_path, monkeypatch):
    for name in ("MESSAGE_BYTES", "BELIEF_BYTES", "FRAME_BYTES"):
        monkeypatch.setattr(page, name, 4000)
    explain(in_a_row("Greatest", "best_is_alive", ["crash robots=[3] start=40"], max_ticks=300), tmp_path)
    data = json.loads(re.search(r'application/json">(.*?)</script>', (tmp_path / "explain.html").read_text("utf-8"))[1])
    assert data["opensAt"] == 215 and "214" in data["messages"] and "100" not in data["messages"]
    assert len(data["frames"]) <= 21 and 215 in [frame["tick"] for frame in data["frames"]]


@pytest.mark.parametrize(
    ("payload", "text"),
    [
        (b"hello", '"hello"'),
        (b'{"term": 3}', '{"term": 3}'),
        (b'{"term": 3}\x00\xff\x10\x80', '{"term": 3}'),
        (msgpack.packb({"term": [3, None, b"\x01"]}), '{"term": [3, null, 0x01]}'),
        (msgpack.packb(["vote", 1.5]) + b"\xde\xad\xbe\xef", '["vote", 1.5]'),
        (b"\x01\x00\x00\x00", "0x01000000"),
        (b"\xdd\xff\xff\xff\xff", "0xddffffffff"),
        (b"", "an empty message"),
    ],
)
def test_a_payload_is_guessed_at(payload, text):
    assert guess(payload) == text
