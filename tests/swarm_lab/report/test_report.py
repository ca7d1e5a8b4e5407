import json
import re
from html import unescape
from itertools import combinations

import numpy as np
import pytest
from helpers import run_inline
from matplotlib.colors import to_rgb
from viewing import HOSTILE, Bench, data_of, record, scene, vote

from swarm_lab.report import contents, write_report
from swarm_lab.view.look import LOOK
from world_server.scenario.load import parse_fault
from world_server.serving.telemetry import Telemetry


def words(folder, element):
    page = write_report(folder).read_text("utf-8")
    inside = re.search(rf'<(\w+) id="{element}".*?>(.*?)</\1>', page)[2]
    return " ".join(unescape(re.sub("<.*?>", " ", inside)).split())


def test_a_clean_run_passes_with_its_figures(tmp_path):
    summary = record(tmp_path, scene())
    (spill,) = summary["spills"]
    assert (
        words(tmp_path, "verdict") == f"Passed Every spill was clean by tick {spill['k_stop']}; no two hulls touched."
    )
    assert words(tmp_path, "spills").endswith(f"{spill['completeness']:.2f} {spill['k_stop']} 3 0.2")
    assert summary["digest"] in (tmp_path / "report.html").read_text("utf-8")


def test_a_failed_run_says_why(tmp_path):
    record(tmp_path, scene(max_ticks=40, robots={"poses": [[0.0, -0.3, 0.0], [0.05, -0.3, 0.0]]}))
    assert words(tmp_path, "verdict") == "Failed 1 of 1 spill not clean after 40 ticks; 1 contact between hulls."
    assert data_of(tmp_path / "report.html")["marks"]["contact"][0]["robots"] == [0, 1]


def test_a_run_stopped_at_tick_0_has_a_report(tmp_path):
    Bench(scene(), tmp_path).run.finish()
    assert words(tmp_path, "verdict").startswith("Interrupted 1 of 1 spill not clean after 0 ticks")


def test_a_run_with_no_oil_has_a_report(tmp_path):
    record(tmp_path, scene(spills=[], until="max_ticks", max_ticks=3))
    assert words(tmp_path, "verdict").startswith("Passed There was no oil to clean")


@pytest.mark.parametrize(
    ("check", "ticks", "verdict"),
    [
        ("soon", 30, "Passed Check soon held;"),
        ("at_once", 30, "Failed Check at_once failed;"),
        ("late", 8, "Undecided Check late undecided;"),
    ],
)
def test_the_verdict_follows_the_checks(tmp_path, check, ticks, verdict):
    record(tmp_path, vote(check, max_ticks=ticks))
    assert words(tmp_path, "verdict").startswith(verdict)
    assert words(tmp_path, "checks").startswith(f"{check} within")
    assert data_of(tmp_path / "report.html")["checks"][0]["spans"] == [[1, min(11, ticks + 1)]]


def test_a_run_with_no_oil_has_beliefs_and_measures_in_place_of_oil(tmp_path):
    record(tmp_path, vote("at_once", "votes", faults=[{"kind": "crash", "robots": [2], "start": 4.0}]))
    page, shown = write_report(tmp_path).read_text("utf-8"), data_of(tmp_path / "report.html")
    assert not re.search('id="(spills|area|perimeter|lyapunov|trajectories)"|>Oil removed', page)
    assert "<img" not in page and page.count("</script>") == 2
    assert [frame["tick"] for frame in shown["frames"]] == list(range(31))
    assert {belief["name"]: belief["changes"] for belief in shown["beliefs"]}["vote"] == [
        *([1, robot, robot] for robot in range(3)),
        *([11, robot, 0] for robot in (1, 2)),
        [20, 2, None],
    ]
    assert [sample["measures"] for sample in shown["history"]][:12] == [[None], *[[-3]] * 10, [0]]


def test_a_recording_with_no_summary_still_names_its_failed_check(tmp_path):
    bench = Bench(vote("at_once"), tmp_path).step(8)
    bench.run.flush()
    assert "ends at tick 8 with no summary; check at_once failed" in words(tmp_path, "verdict")
    bench.run.finish()


def test_names_and_tracebacks_stay_text(tmp_path):
    faulty = scene()["strategy"].replace(":Sweeper", ":Faulty")
    record(tmp_path, scene(name=HOSTILE, description=HOSTILE, strategy=faulty, max_ticks=10))
    page = write_report(tmp_path).read_text("utf-8")
    assert "<img" not in page and "<!--" not in page and page.count("</script>") == 2
    assert f"RuntimeError: {HOSTILE}" in unescape(page)
    assert data_of(tmp_path / "report.html")["stage"]["name"] == HOSTILE


def test_the_replay_has_the_frames_that_the_live_view_had(tmp_path):
    """The report works out from events who is down; telemetry asks the world."""
    faults = [
        {"kind": "crash", "robots": [1, 2], "start": 1.0},
        {"kind": "restart", "robots": [2], "start": 3.0},
        {"kind": "freeze", "robots": [0], "start": 2.0, "end": 4.0},
    ]
    bench = Bench(scene(faults, max_ticks=43), tmp_path)
    telemetry, live = Telemetry(bench.run), {}
    bench.run.on_tick.append(lambda world: live.update({world.tick: telemetry.snapshot()}))
    bench.step(22).world.disconnect(2, "killed")
    bench.step(5).world.inject(parse_fault("jam center=[0.1,0.2] radius=0.3"))
    bench.step(5).world.connect(2)
    bench.step().run.finish()
    shown = data_of(write_report(tmp_path))
    assert [frame["tick"] for frame in shown["frames"]] == [*range(0, 43, 5), 43]
    for frame in shown["frames"][1:]:
        assert frame == {key: live[frame["tick"]][key] for key in frame}
    assert shown["frames"][5]["down"] == {"1": "crashed", "2": "away"}
    spans = [(fault["kind"], fault["began"], fault["ended"]) for fault in shown["faults"]]
    assert spans == [("crash", 5, None), ("freeze", 10, 20), ("restart", 15, 16), ("jam", 28, None)]


def test_a_run_too_large_for_the_page_is_thinned_evenly_and_keeps_its_ends(tmp_path, monkeypatch):
    record(tmp_path, scene(until="max_ticks", max_ticks=403))
    monkeypatch.setattr(contents, "MOST_BYTES", 8000)
    monkeypatch.setattr(contents, "MOST_SAMPLES", 50)
    shown = data_of(write_report(tmp_path))
    assert len(str(shown["frames"][:-1]).replace(" ", "")) < 8500 and len(shown["history"]) <= 51
    for series in (shown["frames"], shown["history"]):
        ticks = [item["tick"] for item in series]
        assert (ticks[0], ticks[-1], len(set(np.diff(ticks[:-1])))) == (0, 403, 1)


@pytest.mark.slow
def test_the_report_of_the_longest_case2_stays_under_10_mb(tmp_path):
    run_inline("case2", {"until": "max_ticks"}, out=tmp_path)
    assert write_report(tmp_path).stat().st_size < 10_000_000
    assert len(data_of(tmp_path / "report.html")["frames"]) == 1300 // 5 + 1


@pytest.mark.slow
def test_the_report_of_1000_robots_stays_under_10_mb(tmp_path):
    poses = [[0.3123 * x - 6.0, 0.3123 * y + 0.3, 1.23] for x, y in np.ndindex(40, 25)]
    values = scene(arena={"size": [20.0, 20.0]}, robots={"poses": poses}, tick=1.0, until="max_ticks", max_ticks=500)
    record(tmp_path, values)
    assert write_report(tmp_path).stat().st_size < 10_000_000
    assert 100 < len(data_of(tmp_path / "report.html")["frames"]) < 500


@pytest.mark.slow
def test_the_pages_stay_small_when_40_robots_publish_at_every_tick(tmp_path):
    strategy = scene()["strategy"].replace(":Sweeper", ":Chatterer")
    bench = Bench(
        vote(strategy=strategy, robots={"count": 40, "start": "grid", "spacing": 0.1}, max_ticks=600), tmp_path
    )
    telemetry = Telemetry(bench.run)
    bench.step().run.finish()
    assert write_report(tmp_path).stat().st_size < 3_000_000
    assert len(json.dumps(telemetry.snapshot(), separators=(",", ":"))) < 200_000
    for beliefs in (data_of(tmp_path / "report.html")["beliefs"], telemetry.snapshot()["beliefs"]):
        assert beliefs[0]["stride"] > 1 and (beliefs[2]["stride"], len(beliefs[2]["changes"])) == (1, 6 * 40)


@pytest.mark.parametrize("lost", [range(0, 7), range(9, 16), range(21, 99)], ids=["start", "middle", "end"])
def test_a_recording_with_a_gap_has_a_report_that_says_so(tmp_path, monkeypatch, lost):
    bench = Bench(scene(max_ticks=30), tmp_path).step(10)
    bench.world.inject(parse_fault("jam start=3.4"))  # the middle gap takes its table, and leaves its beginning
    bench.step().run.finish()
    whole = list(contents.recording.read(tmp_path, ("/scenario", "/tick", "/oil", "/events")))

    def read(folder, topics, losses):
        losses.append("<some> ticks are missing")
        return iter([(topic, message) for topic, message in whole if message.get("tick") not in lost])

    monkeypatch.setattr(contents.recording, "read", read)
    assert "&lt;some&gt; ticks are missing" in write_report(tmp_path).read_text("utf-8")
    ticks = [frame["tick"] for frame in data_of(tmp_path / "report.html")["frames"]]
    assert ticks == [tick for tick in range(0, 31, 5) if tick not in lost]


def test_no_two_states_look_alike_even_in_grey():
    for one, other in combinations([*LOOK["states"], LOOK["down"]], 2):
        lightness = np.dot(np.subtract(to_rgb(one["fill"]), to_rgb(other["fill"])), (0.3, 0.59, 0.11))
        both_round = len(one["points"]) == len(other["points"]) > 12
        assert abs(lightness) > 0.5 if both_round else one["points"] != other["points"]
