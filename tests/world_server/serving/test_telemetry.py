import json

import numpy as np
import pytest
import shapely
from viewing import Bench, scene, vote

from world_server.errors import InputError
from world_server.records import drawing as pictures
from world_server.scenario.load import parse_fault
from world_server.serving.telemetry import HISTORY, Telemetry


def watched_bench(*faults, **changes):
    bench = Bench(scene(faults, **changes))
    return bench, Telemetry(bench.run)


def test_a_snapshot_is_plain_json_that_shows_the_truth():
    bench, telemetry = watched_bench({"kind": "crash", "robots": [2], "start": 1.0}, {"kind": "jam", "start": 30.0})
    bench.step(50)
    snapshot = json.loads(json.dumps(telemetry.snapshot(), allow_nan=False))
    assert np.allclose(snapshot["poses"], bench.world.poses, atol=1e-4)
    assert (snapshot["lights"], snapshot["skimming"]) == ([5, 3, 0], [1, 0, 0])
    assert (snapshot["parents"], snapshot["down"]) == ([None, 0, None], {"2": "crashed"})
    drawn = shapely.Polygon(np.reshape(snapshot["oil"][0][0], (-1, 2)))
    assert drawn.area == pytest.approx(bench.world.spills.area[0], rel=0.02)
    assert [(fault["kind"], fault["began"], fault["robots"]) for fault in snapshot["faults"]] == [
        ("crash", 5, [2]),
        ("jam", 150, None),
    ]


def test_a_watched_robot_shows_what_it_was_sent_in_its_own_frame():
    bench, telemetry = watched_bench()
    bench.step(1)
    telemetry.watch(0)
    watched = telemetry.snapshot()["watched"]
    x, y, _ = bench.world.poses[0]
    seen = np.reshape(watched["reading"]["boundary"][0], (-1, 2)) + np.array([x, y])
    assert shapely.distance(shapely.points(seen), shapely.box(-0.1, 0.0, 0.1, 0.05).boundary).max() < 1e-6
    assert watched["reading"]["hulls"][0][0] == pytest.approx(np.hypot(x + 0.1, y + 0.12))
    assert [heard["sender"] for heard in watched["heard"]] == [1]


def test_a_reading_ages_while_the_link_is_down_and_a_restart_forgets_it():
    bench, telemetry = watched_bench({"kind": "loss", "link": "sensor", "rate": 1.0, "start": 1.0})
    bench.step(14)
    telemetry.watch(1)
    snapshot = telemetry.snapshot()
    assert snapshot["watched"]["reading"]["age"] == pytest.approx(2.0)  # the last one came at tick 4
    assert snapshot["lost"] == {"sensor": [[-1, 0], [-1, 1], [-1, 2]]}
    bench.world.inject(parse_fault("restart robots=[1]"))
    bench.step(1)
    assert telemetry.snapshot()["watched"]["reading"] is None


def test_a_delayed_reading_is_as_old_as_its_delay():
    bench, telemetry = watched_bench({"kind": "delay", "link": "sensor", "seconds": 0.5})
    telemetry.watch(0)
    bench.step(10)
    assert telemetry.snapshot()["watched"]["reading"]["age"] == pytest.approx(0.5)


@pytest.mark.parametrize("robot", [-1, 3, "0", True])
def test_watching_a_robot_that_is_not_there_is_refused(robot):
    with pytest.raises(InputError, match="ids run to 2"):
        watched_bench()[1].watch(robot)


def test_looking_changes_nothing():
    loss = {"kind": "loss", "link": "all"}
    bench, telemetry = watched_bench(loss)
    telemetry.watch(0)
    bench.run.on_tick.append(lambda _: telemetry.snapshot())
    assert bench.step().run.finish()["digest"] == Bench(scene([loss])).step().run.finish()["digest"]


def test_snapshots_follow_the_checks_and_end_with_the_verdict():
    bench = Bench(vote("soon", "at_once", "votes", faults=[{"kind": "cut", "robots": [0], "to": [1], "end": 0.2}]))
    telemetry = Telemetry(bench.run)
    bench.step(7)
    snapshot = telemetry.snapshot()
    assert [(check["outcome"], check["tick"], check["spans"]) for check in snapshot["checks"]] == [
        ("undecided", 7, [[1, 8]]),
        ("failed", 5, [[1, 8]]),
    ]
    assert snapshot["checks"][0]["words"].startswith("does not hold yet") and snapshot["verdict"] is None
    assert [(fault["to"], fault["began"], fault["ended"]) for fault in snapshot["fired"]] == [([1], 0, 1)]
    assert (snapshot["stage"]["measures"], snapshot["history"][-1]["measures"]) == (["votes"], [-3.0])
    bench.step()
    assert telemetry.snapshot()["verdict"]["word"] == "Failed"


def test_collisions_show_beside_the_other_losses():
    bench = Bench(vote(radio={"bitrate": 2000, "carrier_sense": False}))
    telemetry, shown = Telemetry(bench.run), []
    bench.run.on_tick.append(lambda _: shown.extend(telemetry.snapshot()["lost"].get("collided", ())))
    collided = bench.step().run.finish()["messages"]["radio"]["collided"]
    assert len(shown) == telemetry.snapshot()["history"][-1]["collided"] == collided > 0


def test_the_history_spans_the_run_and_stays_small():
    bench, telemetry = watched_bench(until="max_ticks", max_ticks=3 * HISTORY + 1)
    bench.step()
    ticks = [sample["tick"] for sample in telemetry.snapshot()["history"]]
    assert ticks == [*range(0, 3 * HISTORY + 1, 4), 3 * HISTORY + 1]


def test_a_very_detailed_outline_is_drawn_with_a_bounded_number_of_vertices():
    turn = np.linspace(0.0, 2.0 * np.pi, 30_000, endpoint=False)
    radius = 1.0 + np.random.default_rng(1).uniform(-0.002, 0.002, len(turn))
    ((ring,),) = pictures.draw_oil([[np.column_stack([radius * np.cos(turn), radius * np.sin(turn)])]], 1e-4)
    assert len(ring) <= 2 * pictures.MOST_VERTICES
    assert shapely.Polygon(np.reshape(ring, (-1, 2))).area == pytest.approx(np.pi, rel=0.01)
