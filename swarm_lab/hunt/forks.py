"""In a worker: fault-free runs held at several ticks, so that a run with faults need not repeat its healthy start."""

import io
import pickle
import random
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from swarm_lab.batch.imports import is_installed
from swarm_lab.batch.job import Watch
from swarm_lab.simulation import Simulation
from world_server.scenario.commands import commands_in
from world_server.scenario.schema import Scenario

_STRIDES = 32  # the most ticks at which one run is held
_LEAST_STRIDE = 10
_MOST_STARTS = 4
_MOST_ROBOTS = 500  # beyond which the held runs would take too much memory


class Checkpoints:
    """One scenario with no faults. Forks share the user's modules, so they serve only while those stay unchanged."""

    def __init__(self, scenario: Scenario) -> None:
        first = Simulation._of(scenario)
        self._held = {0: first}
        self._stride = max(_LEAST_STRIDE, scenario.max_ticks // _STRIDES)
        strategies = map(first._team.strategies.get, scenario.named_strategies())
        self._code = [*strategies, *first._run.checks.values()]
        self._shared = _shared_state(self._code)

    def fork(self, tick: int, watch: Watch) -> Simulation:
        """A run that has reached `tick`, or a little less."""
        tick -= tick % self._stride
        if tick not in self._held:
            before = max(held for held in self._held if held < tick)
            simulation = self._held[before].fork()
            watch(simulation)
            simulation.step(tick - before)
            self._held[tick] = simulation
        return self._held[tick].fork()

    def untouched(self) -> bool:
        """Whether the user's code has kept nothing in globals, classes or closures."""
        return self._shared is not None and self._shared == _shared_state(self._code)


_starts: dict[str, Checkpoints] = {}
_unforkable: set[str] = set()


def checkpoints_for(scenario: Scenario, tick: int) -> Checkpoints | None:
    """None where a fork at `tick` would gain nothing, or could differ from a run from the start."""
    if tick < _LEAST_STRIDE or scenario.robots.count > _MOST_ROBOTS or _code_of(scenario) in _unforkable:
        return None
    if any(commands_in(scenario.named_strategies())):
        return None
    healthy = scenario.model_copy(update={"faults": ()})
    key = healthy.model_dump_json()
    _starts[key] = _starts.pop(key) if key in _starts else Checkpoints(healthy)
    if len(_starts) > _MOST_STARTS:
        del _starts[next(iter(_starts))]
    return _starts[key]


def never_fork(scenario: Scenario) -> None:
    _unforkable.add(_code_of(scenario))
    _starts.clear()


def _code_of(scenario: Scenario) -> str:
    return repr((sorted(set(scenario.strategies())), scenario.checks))


def _shared_state(code: list[Any]) -> bytes | None:
    file = io.BytesIO()
    try:
        _StatePickler(file).dump((code, random.getstate(), np.random.get_state()))
    except Exception:  # a user's __reduce__ can raise anything
        return None
    return file.getvalue()


class _StatePickler(pickle.Pickler):
    """Writes what the user's modules, classes and functions hold, where pickle would write only their names."""

    def reducer_override(self, item: Any) -> Any:
        if item is str:
            return NotImplemented
        if not isinstance(item, ModuleType | type | FunctionType):
            try:
                reduced = item.__reduce_ex__(4)
            except (TypeError, pickle.PicklingError):
                return str, ()  # such as a property or a compiled struct
            return (str, ()) if isinstance(reduced, str) else (str, (), (reduced[1:3], *map(_listed, reduced[3:5])))
        if is_installed(item.__name__ if isinstance(item, ModuleType) else item.__module__ or ""):
            return str, ()
        held: list[Any] = [_named(vars(item))]
        if isinstance(item, FunctionType):
            cells = [cell.cell_contents for cell in item.__closure__ or ()]
            held += [_named(item.__globals__), cells, item.__defaults__, item.__kwdefaults__]
        elif isinstance(item, type):
            held += [item.__bases__, vars(item).get("__init__"), vars(item).get("__call__")]
        return str, (), held


def _named(names: Any) -> list[tuple[str, Any]]:
    return [(name, value) for name, value in names.items() if not name.startswith("__")]


def _listed(items: Any) -> list[Any]:
    return list(items or ())
