"""The checks that every run has, unless its scenario ignores them."""

from world_server.checks.definitions import Check
from world_server.checks.state import State
from world_server.scenario.schema import Scenario


def not_clean(state: State) -> None:
    if not state._world.metrics.cleaned:
        spills = enumerate(state._world.metrics.summary()["spills"])
        dirty = {number: spill for number, spill in spills if spill["k_stop"] is None}
        left = ", ".join(f"{100.0 - spill['completeness']:.1f}% of spill {number}" for number, spill in dirty.items())
        ashore = ", afloat or beached" if any(spill.get("beached_volume") for spill in dirty.values()) else ""
        raise AssertionError(f"{left} remained{ashore}")


def contact(state: State) -> None:
    for first, second in state.contacts:
        raise AssertionError(f"robots {first} and {second} collided")


def grounding(state: State) -> None:
    """A hull with no power drifts ashore whatever its controller."""
    for robot in state._world.physics.grounded:
        if robot in state.beliefs:
            raise AssertionError(f"robot {robot} ran aground")


def controller_error(state: State) -> None:
    for error in state._world.controller_errors:
        last = (error["traceback"].strip().splitlines() or ["no traceback"])[-1]
        raise AssertionError(f"the controller of robot {error['robot']} raised {last}")


BUILT_IN = {
    "not_clean": Check("at_end", not_clean),
    "contact": Check("always", contact),
    "grounding": Check("always", grounding),
    "controller_error": Check("always", controller_error),
}


def applicable(scenario: Scenario) -> dict[str, Check]:
    """Without those that could not fail here."""
    idle = {"not_clean": not scenario.spills, "grounding": not scenario.islands}
    return {name: check for name, check in BUILT_IN.items() if not idle.get(name)}
