"""The measured effect of each fault of a robot, and of processes that come and go."""

import numpy as np
import pytest
from pytest import approx
from worlds import AHEAD, DIAMETER, SKIM, SPEED, STRIDE, TICK, box, disc, events, frame, huddle, make, reading, step

from swarm import Command, Light
from swarm.protocol import Answer, Failure, parse_welcome, unpack
from world_server.errors import InputError
from world_server.scenario.load import parse_fault

ALONE = [[0, 0, 0]]


def story(world, ticks, command=AHEAD):
    """Robot 0's life: its welcomes by tick, and its own clock at each tick (None while it gets no frame)."""
    welcomes, clocks = {}, []
    for _ in range(ticks):
        if 0 in world.welcomes:
            welcomes[world.tick] = parse_welcome(unpack(world.welcomes[0]))
        clocks.append(round(frame(world, 0).time / TICK) if 0 in world.frames else None)
        step(world, command)
    return welcomes, clocks


def test_a_crashed_robot_stops_at_once_goes_dark_and_stays_in_the_way():
    world = make([[0, 0, 0], [-0.1, 0, 0]], faults=["crash robots=[0] start=1"])
    step(world, Command(SPEED, skim=True, light=Light.TRACKING, broadcast=b""), 60)
    assert world.poses[:, 0] == approx([5 * STRIDE, 5 * STRIDE - DIAMETER])
    assert (list(world.frames), world.skimming.tolist(), world.contacts) == ([1], [False, True], 1)
    assert reading(world, 1).hulls[0].light == Light.OFF
    assert not frame(world, 1).radio


def test_a_crash_with_an_end_boots_the_robot_with_a_new_clock_and_a_new_seed():
    welcomes, clocks = story(make(ALONE, faults=["crash start=0.4 end=1"]), 7)
    assert clocks == [0, 1, None, None, None, 0, 1]
    assert list(welcomes) == [0, 5]
    assert welcomes[0].seed != welcomes[5].seed


def test_what_was_in_flight_before_a_restart_reaches_neither_the_robot_nor_its_hull():
    world = make(ALONE, faults=["delay link=all seconds=0.6", "restart start=0.4"])
    step(world, AHEAD, 2)
    assert list(world.welcomes) == [0]
    for _ in range(3):
        assert not frame(world, 0).readings
        step(world)
    assert (world.poses[0, 0], reading(world).time) == (0, 0)


def test_a_restart_brings_a_robot_out_of_a_crash():
    welcomes, clocks = story(make(ALONE, faults=["crash start=0.2", "restart start=0.6"]), 6)
    assert (list(welcomes), clocks) == ([0, 3], [0, None, None, 0, 1, 2])


def test_a_late_starter_boots_once_when_its_time_comes():
    world = make(ALONE, faults=["late_start end=0.6"])
    welcomes, clocks = story(world, 5)
    assert (list(welcomes), clocks) == ([3], [None, None, None, 0, 1])
    assert world.poses[0, 0] == approx(2 * STRIDE)


def test_a_frozen_robot_coasts_until_the_watchdog_and_wakes_with_its_memory():
    world = make(ALONE, faults=["freeze start=0.4 end=2.4"])
    welcomes, clocks = story(world, 13)
    assert (list(welcomes), clocks) == ([0], [0, 1, *[None] * 10, 12])
    assert world.poses[0, 0] == approx((1 + 5 + 1) * STRIDE)


def test_a_rogue_reboots_into_the_liar_and_back():
    welcomes, _ = story(make(ALONE, faults=["rogue start=0.4 end=1"]), 7)
    assert {tick: welcome.rogue for tick, welcome in welcomes.items()} == {0: None, 2: "liar", 5: None}


@pytest.mark.parametrize(("sensor", "camera", "sonar"), [("camera", 0, 1), ("sonar", 1, 0), ("all", 0, 0)])
def test_blindness_empties_one_robots_readings_for_a_time(sensor, camera, sonar):
    faults = [f"blind sensor={sensor} robots=[0] end=1"]
    world = make([[0, 1.4, 0], [0, 1.45, 0]], [box(0.05, 1, 1, 1.5)], faults)

    def senses(robot):
        seen = reading(world, robot)
        return bool(seen.boundary), bool(seen.hulls), bool(seen.shore)

    assert (senses(0), senses(1)) == ((camera, sonar, sonar), (1, 1, 1))
    step(world, ticks=5)
    assert senses(0) == (1, 1, 1)


def test_noise_displaces_every_sensed_point_by_its_sigma():
    scene = [[0, 1.4, 0], [-0.1, 1.4, 0]], [box(0.05, 1, 1, 1.5)]

    def points(world):
        seen = reading(world)
        return [*next(seen.stretches()), seen.hulls_within(1)[0][0], *seen.shore_within(1)]

    truth, world, errors = points(make(*scene)), make(*scene, ["noise sigma=0.003"]), []
    for _ in range(500):
        errors.append(np.subtract(points(world), truth).view(float) / 0.003)
        step(world)
    assert np.mean(errors, axis=0) == approx(0, abs=0.2)
    assert np.cov(np.transpose(errors)) == approx(np.eye(2 * len(truth)), abs=0.25)


@pytest.mark.parametrize(
    ("fault", "command", "left", "right"),
    [
        ("stuck_thruster", AHEAD, 0.0, SPEED),
        ("stuck_thruster side=right speed=-0.5", Command(), 0.0, -SPEED / 2),
        ("biased_thruster gain=0.8", AHEAD, 0.8 * SPEED, SPEED),
        ("biased_thruster side=right gain=0.5", Command(0.0, 0.4), -0.2 * DIAMETER, 0.1 * DIAMETER),
    ],
)
def test_a_faulty_thruster_bends_the_path_as_the_wheel_model_says(fault, command, left, right):
    world = make([[0, 0, 0], [1, 0, 0]], faults=[f"{fault} robots=[0] end=2"])
    step(world, command, 10)
    turned = (right - left) / DIAMETER * 2
    assert (world.metrics.distance[0], world.poses[0, 2]) == approx((abs(left + right), turned))
    assert world.poses[1, 2] == approx(command.w * 2)
    step(world, AHEAD, 5)
    assert world.poses[0, 2] == approx(turned)


def test_a_thruster_stuck_on_stops_when_the_power_goes():
    world = make(ALONE, faults=["stuck_thruster speed=1", "crash start=1"])
    step(world, ticks=20)
    assert world.metrics.distance[0] == approx(SPEED / 2)


def test_a_jammed_skimmer_takes_nothing_until_it_is_freed():
    world = make(ALONE, [box(0, 0, 1, 0.5)], ["jammed_skimmer end=4"])
    step(world, SKIM, 20)
    assert (world.spills.area[0], world.poses[0, 0]) == (0.5, approx(20 * STRIDE))
    step(world, SKIM, 20)
    assert 0.5 - world.spills.area[0] == approx(20 * STRIDE * world.hardware.reach, rel=0.01)


def test_a_fraction_hits_that_share_of_the_team_drawn_from_the_seed():
    dead = [set(range(12)) - set(make(huddle(12), faults=["crash fraction=0.25"], seed=s).frames) for s in (1, 1, 2)]
    assert [len(robots) for robots in dead] == [3, 3, 3]
    assert dead[0] == dead[1] != dead[2]


def test_rendezvous_points_are_the_robots_that_start_within_sight_of_oil():
    world = make([[0.3, 0, 0], [0.5, 0, 0], [0, -0.25, 0]], [disc(0, 0, 0.2)], ['crash robots="rendezvous"'])
    assert list(world.frames) == [1]


def test_an_injected_fault_begins_at_the_next_tick_and_can_be_lifted():
    world = make(ALONE)
    step(world, AHEAD, 3)
    number = world.inject(parse_fault("crash"))
    assert story(world, 2)[1] == [3, None]
    world.lift(number)
    assert story(world, 2)[1] == [None, 0]
    assert [(event["event"], event["tick"]) for event in world.events] == [
        ("injected", 3),
        ("fault_began", 4),
        ("lifted", 5),
        ("fault_ended", 6),
    ]
    with pytest.raises(InputError, match="no fault number 1"):
        world.lift(1)
    with pytest.raises(InputError, match="no robot 7"):
        world.inject(parse_fault("crash robots=[7]"))


def test_a_controller_that_raises_stops_only_its_own_hull():
    world = make([[0, 0, 0], [0, 1, 0]])
    step(world, AHEAD)
    world.submit(0, Failure(1, "ZeroDivisionError"))
    step(world, AHEAD, 3)
    assert world.poses[:, 0] == approx([STRIDE, 4 * STRIDE])
    assert [(event["robot"], event["traceback"]) for event in events(world, "controller_error")] == [
        (0, "ZeroDivisionError")
    ]


def test_a_process_that_leaves_loses_its_answer_and_takes_its_hull_back_afresh():
    world = make(ALONE)
    world.submit(0, Answer(0, AHEAD))
    world.disconnect(0, "killed")
    step(world, AHEAD, 3)
    world.connect(0)
    welcomes, clocks = story(world, 2)
    assert (list(welcomes), clocks, world.poses[0, 0]) == ([4], [None, 0], approx(STRIDE))
