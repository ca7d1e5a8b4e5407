"""Refuses settings that are each fine, but together would exhaust memory or make a tick crawl."""

from collections.abc import Sequence
from math import ceil, hypot

from world_server.errors import InputError
from world_server.faults.kinds import Bandwidth, Delay
from world_server.scenario import limits
from world_server.scenario.placement import lay_out
from world_server.scenario.schema import Scenario
from world_server.scenario.shapes import Spill
from world_server.scenario.starts.crowd import count_pairs


def check_workload(scenario: Scenario) -> None:
    _check_scales(scenario)
    _check_queues(scenario)
    _check_water(scenario)
    vertices, count = check_vertices(scenario.spills), scenario.robots.count
    if vertices * count > limits.MAX_SIGHTINGS:
        raise InputError(
            f"spills: {vertices:,} vertices times {count:,} robots is more than the limit of "
            f"{limits.MAX_SIGHTINGS:,}; simplify the outlines"
        )
    check_vertices(scenario.islands or (), "islands")
    _check_crowding(scenario)


def check_vertices(spills: Sequence[Spill], key: str = "spills") -> int:
    """The number of vertices that the spills, or the islands, list."""
    vertices = sum(len(ring) for spill in spills for part in spill.listed() for ring in (part.points, *part.holes))
    if vertices > limits.MAX_VERTICES:
        raise InputError(f"{key}: {vertices:,} vertices are more than the limit of {limits.MAX_VERTICES:,}")
    return vertices


def _check_crowding(scenario: Scenario) -> None:
    """The world lists every pair of robots in range of each other, every tick."""
    robots, (width, height) = scenario.robots, scenario.arena.size
    current = scenario.water.field().top_speed() if scenario.water else 0.0
    radius, key = max(
        (robots.vision_range, "robots.vision_range"),
        (robots.radio_range, "robots.radio_range"),
        (robots.diameter + 2.0 * (robots.max_speed + current) * scenario.tick, "tick"),
    )
    # Robots that share a square with that diagonal are in range, which settles the worst cases with no poses drawn.
    squares = ceil(width * 2.0**0.5 / radius) * ceil(height * 2.0**0.5 / radius)
    if robots.count**2 / squares - robots.count > limits.MAX_PAIRS or (
        robots.count**2 > limits.MAX_PAIRS and count_pairs(lay_out(scenario).poses, radius) > limits.MAX_PAIRS
    ):
        raise InputError(
            f"{key}: within {radius:g} m, the {robots.count:,} robots have more than the limit of "
            f"{limits.MAX_PAIRS:,} neighbours in all; shorten it, or spread them over more water"
        )


def _check_scales(scenario: Scenario) -> None:
    robots, (short, long) = scenario.robots, sorted(scenario.arena.size)
    stride = robots.max_speed * scenario.tick
    if robots.diameter > short:
        raise InputError(f"robots.diameter: a hull of {robots.diameter:g} m does not fit in an arena {short:g} m wide")
    if robots.reach > long:
        raise InputError(f"robots.reach: an arm of {robots.reach:g} m is longer than the arena, {long:g} m")
    if stride > short:
        raise InputError(
            f"tick: in {scenario.tick:g} s at robots.max_speed a robot goes {stride:g} m, "
            f"across the whole arena of {short:g} m"
        )
    least = max(limits.FINEST * long, limits.SHORTEST)
    lengths = {f"robots.{key}": getattr(robots, key) for key in ("diameter", "reach", "vision_range")}
    for key, length in (lengths | {"robots.max_speed times tick": stride}).items():
        if length < least:
            raise InputError(f"{key}: {length:g} m is lost to rounding in this arena; the least is {least:g} m")


def _check_water(scenario: Scenario) -> None:
    if scenario.water is None:
        return
    current, half = scenario.water.field(), [side / 2.0 for side in scenario.arena.size]
    for key, axis, edge in (("x", current.x, half[0]), ("y", current.y, half[1])):
        if axis and min(-axis[0], axis[-1]) < edge * (1.0 - 1e-6):
            raise InputError(
                f"water.current.{key}: the grid does not cover the arena: it runs from {axis[0]:g} to {axis[-1]:g} m, "
                f"and the arena from {-edge:g} to {edge:g} m"
            )
    speeds = {"current": current.top_speed(), "wind": scenario.water.windage * hypot(*scenario.water.wind)}
    for key, speed in speeds.items():
        if speed * scenario.tick > 2.0 * min(half):
            raise InputError(
                f"water.{key}: in a tick of {scenario.tick:g} s it moves oil {speed * scenario.tick:.4g} m, "
                f"across the whole arena of {2.0 * min(half):g} m"
            )


def _check_queues(scenario: Scenario) -> None:
    seconds = 0.0
    for i, fault in enumerate(scenario.faults):
        if isinstance(fault, Delay | Bandwidth):
            held = fault.queue if isinstance(fault, Bandwidth) else fault.seconds + fault.jitter
            seconds += held if fault.end is None else min(held, fault.end - fault.start)
            ticks = min(seconds / scenario.tick, scenario.max_ticks)
            if ticks * scenario.robots.count > limits.MAX_HELD:
                raise InputError(
                    f"faults.{i}.{'queue' if isinstance(fault, Bandwidth) else 'seconds'}: holding the messages of "
                    f"{scenario.robots.count:,} robots for {ticks:,.0f} ticks is more than the limit of "
                    f"{limits.MAX_HELD:,} robot-ticks"
                )
