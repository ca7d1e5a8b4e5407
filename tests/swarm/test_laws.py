"""Each control law, closed round a unicycle that the test integrates itself."""

from cmath import phase, rect
from itertools import pairwise
from math import asin, inf, pi

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from swarm.control import boundary, lanes, paper_laws
from swarm.control.dead_reckoning import DeadReckoning, SteeringGains
from world_server.scenario.load import load

angles = st.floats(-3.1, 3.1)
points = st.builds(complex, st.integers(-100, 100), st.integers(-100, 100)).map(lambda point: point / 100)
stretches = st.lists(points, min_size=2, max_size=6, unique=True)


def line(stretch):
    return shapely.LineString([(point.real, point.imag) for point in stretch])


def potential(at, goal, trackers, repulsion, scope):
    """equ:sum_APF_dep, as printed."""
    near = [abs(at - hull) for hull in trackers if abs(at - hull) <= scope]
    return abs(at - goal) ** 2 / 2 + sum(repulsion / 2 * (1 / distance - 1 / scope) ** 2 for distance in near)


@given(points, st.lists(points.filter(lambda hull: abs(hull) > 0.1), max_size=4))
def test_the_field_is_the_negative_gradient_of_the_potential(goal, trackers):
    field, step = (goal, trackers, 0.01, 0.805), 1e-6
    slope = sum(axis * (potential(axis * step, *field) - potential(-axis * step, *field)) for axis in (1, 1j))
    assert paper_laws.field(*field) == pytest.approx(-slope / (2 * step), abs=1e-5)


@given(angles, st.floats(0.02, 0.3))
def test_deployment_reaches_its_goal_from_any_bearing_and_from_close_by(bearing, distance):
    goal = rect(distance, bearing)
    for _ in range(1200):
        if abs(goal) < 0.003:
            return
        u = paper_laws.deployment_speed(abs(goal), 0.01, 0.006)
        w = paper_laws.deployment_turn(phase(goal), paper_laws.field_turn_rate(goal, [], 0.0, 0.13, u), 1.5)
        goal = (goal - u * 0.05) * rect(1.0, -w * 0.05)
    pytest.fail(f"still {abs(goal)} m away")


def test_deployment_goes_round_a_tracking_robot():
    goal, hull, closest = 0.2 + 0j, 0.1 + 0.005j, inf
    for _ in range(1500):
        field = goal, [hull], 3 * 0.03**4, 0.13
        u = paper_laws.deployment_speed(abs(goal), 0.01, 0.006)
        w = paper_laws.deployment_turn(phase(paper_laws.field(*field)), paper_laws.field_turn_rate(*field, u), 1.5)
        goal, hull = ((point - u * 0.05) * rect(1.0, -w * 0.05) for point in (goal, hull))
        closest = min(closest, abs(hull))
        if abs(goal) < 0.006:
            break
    assert abs(goal) < 0.006
    assert closest > 0.02


@given(angles, st.sampled_from([0.033, 0.2]))
def test_alignment_brings_the_error_into_the_fot_within_the_turn_limit(error, tick):
    before, errors = error, [abs(error)]
    for _ in range(round(6.0 / tick)):
        w = paper_laws.alignment(error, before, 1.3, 0.26 * tick, tick, 0.1, 2.0)
        assert abs(w) <= 2.0
        before, error = error, error - w * tick
        errors.append(abs(error))
    assert errors[-1] <= 0.1
    assert all(later <= earlier for earlier, later in pairwise(errors))


@given(st.floats(0.037, 0.5))
def test_a_follower_closes_on_a_stopped_leader_and_halts_short_of_its_hull(arc):
    for _ in range(600):
        speed = paper_laws.tracking_speed(arc, 0.13, 0.036, 1 / 3, 0.01)
        assert 0.0 <= speed <= 0.01
        arc -= speed * 0.2
    assert 0.036 <= arc + 1e-12 < 0.0361


@given(angles)
def test_the_look_ahead_point_moves_as_asked_and_the_hull_swings_in_behind_it(heading):
    at, velocity, offset, step = 0j, 0.01 + 0j, 0.02, 0.01
    start = at + rect(offset, heading)
    for _ in range(2500):
        u, w = paper_laws.look_ahead(velocity * rect(1.0, -heading), offset)
        at, heading = at + rect(u * step, heading), heading + w * step
    assert at + rect(offset, heading) - start == pytest.approx(25 * velocity, abs=5e-4)
    assert abs(boundary.wrap(heading)) < 0.01


@given(stretches, points)
def test_the_nearest_point_agrees_with_shapely(stretch, to):
    distance = line(stretch).distance(shapely.Point(to.real, to.imag))
    assert abs(boundary.nearest(stretch, to)[0] - to) == pytest.approx(distance, abs=1e-9)


@given(stretches, st.floats(0.01, 5.0))
def test_the_first_part_has_the_length_asked_for(stretch, length):
    assert line(boundary.first_part(stretch, length)).length == pytest.approx(min(length, line(stretch).length))


def test_arc_length_follows_the_boundary_and_not_the_straight_line():
    hairpin = [0j, 1 + 0j, 1 + 0.1j, 0.1j]
    assert boundary.arc_length_to(hairpin, 0.1j, 0.01) == pytest.approx(2.1)
    assert boundary.arc_length_to(hairpin, 0.5j, 0.01) == inf


def test_the_rightmost_heading_clears_a_corner_by_the_margin_and_ignores_what_is_out_of_range():
    corner = [0j, 0.5 - 0.2j, 0.6 + 0.5j]
    wanted = phase(corner[1]) - asin(0.05 / 0.3)  # the edge that leads to the corner passes nearer
    assert boundary.rightmost(corner, 0.3, 0.8, 0.05) == pytest.approx(wanted)
    assert boundary.rightmost([2 - 1j, 2 + 1j], 0.3, 0.8, 0.05) == inf


def test_a_mates_wake_is_left_to_it_and_the_edge_before_that_is_kept():
    lane, mate = [0.09j, 0.2 + 0.09j, 0.2 + 0j, 0.4 + 0j], 0.2 + 0j
    (kept,) = lanes.unclaimed([lane], [mate], 0.03, 0.09)
    assert kept[0] == 0.09j
    assert kept[-1] == pytest.approx(0.2 + 0.09j, abs=0.015)
    assert lanes.unclaimed([lane], [mate - 0.1j], 0.03, 0.09) == [lane]
    assert lanes.unclaimed([lane[1:]], [0.2 + 0.05j], 0.03, 0.09) == []


def test_the_lane_runs_just_outside_a_straight_edge():
    hardware = load("case2").hardware()
    lane = lanes.Lanes(hardware, DeadReckoning(hardware, SteeringGains()), lanes.LaneGains())
    assert -pi / 8 < lane.heading([[0j, 0.13 + 0j]], False, 0.0, []) < 0.0
    assert lane.heading([[0.01j, 0.13 + 0.01j]], False, 0.01, []) > 0.0
