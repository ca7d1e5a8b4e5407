"""A fault that is added while a run goes on."""

from collections.abc import Mapping
from typing import Any

from world_server.errors import InputError, about
from world_server.faults.kinds import Fault, LateStart
from world_server.scenario.load import parse_fault
from world_server.scenario.syntax import fault_table
from world_server.world import World


def live_fault(written: str | Mapping[str, Any] | Fault, world: World, duration: float | None = None) -> Fault:
    """With its `start` no earlier than the next tick, so that it draws as it would in a scenario that listed it."""
    if not isinstance(written, str | Mapping | Fault):
        raise InputError(f'a fault is text, as "crash robots=[3]", or a table, not {written!r:.80}')
    fault, begins = parse_fault(written), round((world.tick + 1) * world.hardware.tick, 9)
    table = fault.model_dump(mode="json", exclude_none=True)
    keys = fault_table(written) if isinstance(written, str) else written
    if duration is None and isinstance(keys, Mapping) and keys.get("duration") is not None:
        duration = table["end"] - fault.start
    if duration is not None:
        table["end"] = round(max(fault.start, begins) + duration, 9)
    elif fault.end is not None and fault.end <= world.time:
        with about(f"fault {str(fault)!r}"):
            raise InputError(
                f"end={fault.end:g} has passed: times count from the run's start, now {world.time:g} s ago; "
                "give a duration"
            )
    if fault.start < begins < table.get("end", begins + 1.0) and not isinstance(fault, LateStart):
        table["start"] = begins
    return parse_fault(table)
