"""A run that can be held, looked into and forked."""

import operator
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from math import inf
from typing import Any, Self

from swarm import Controller
from swarm_lab.running.arguments import Arguments
from swarm_lab.running.copying import InexactCopy, exact_copy
from swarm_lab.running.inline import InlineRobots, Team, strategies_of
from world_server.checks.loading import Functions
from world_server.checks.state import State
from world_server.errors import InputError
from world_server.faults.injection import live_fault
from world_server.faults.kinds import Fault, Rogue
from world_server.records.result import Result
from world_server.run import Run, refuse_broken_checks
from world_server.scenario.schema import Scenario
from world_server.serving.loop import advance
from world_server.serving.signals import Stop, held_signals


class Simulation:
    """A scenario, run inline in lockstep as far as it is told to. It writes no files.

    The arguments are those of `swarm_lab.run`.
    """

    def __init__(
        self,
        scenario: str | os.PathLike[str],
        *,
        strategy: str | type[Controller] | None = None,
        seed: int | None = None,
        settings: Mapping[str, Any] | None = None,
        faults: Iterable[str | Mapping[str, Any]] = (),
        checks: Iterable[str | Callable[[Any], object]] = (),
    ) -> None:
        with Arguments("inline") as arguments:
            self._start(*arguments.resolve(scenario, strategy, seed, settings, faults, checks))

    @classmethod
    def _of(cls, scenario: Scenario, checks: Functions | None = None) -> Self:
        """For the lab itself, which has a loaded scenario, and reaches the run and the team."""
        simulation = cls.__new__(cls)
        simulation._start(scenario, checks)
        return simulation

    def _start(self, scenario: Scenario, checks: Functions | None) -> None:
        self._team = Team(scenario)
        self._run = Run(scenario, None, "inline", checks=checks)
        self._injected: list[tuple[int, Fault]] = []
        self._state: State | None = None
        self._mid_tick = False
        self._refuse_broken_checks()

    @property
    def state(self) -> State:
        """The truth as it is now. It stays as it is when the simulation moves on."""
        if self._state is None:
            self._state = State(self._run.world)
            self._state._detach()
        return self._state

    @property
    def done(self) -> bool:
        return self._run.done

    def step(self, ticks: int = 1) -> None:
        """Go on by this many ticks, or to the end of the run."""
        if isinstance(ticks, bool) or not hasattr(ticks, "__index__") or ticks < 0:
            raise InputError(f"step takes a whole number of ticks, 0 or more, not {ticks!r:.80}; fork to keep a past")
        self._advance(operator.index(ticks))

    def run(self) -> Result:
        """Go on to the end."""
        self._advance(inf)
        summary = self._run.summary()
        refuse_broken_checks(summary)
        return Result._of(summary)

    def inject(self, fault: str | Mapping[str, Any]) -> None:
        """Add a fault, from the next tick or from its `start` if that is later. Times count from the run's start."""
        world = self._run.world
        if self.done:
            raise InputError(f"the run ended at tick {world.tick}, so no fault can begin")
        with Arguments("inline") as arguments:
            parsed = live_fault(arguments.name_classes(fault), world)
            if isinstance(parsed, Rogue):
                rogue = world.scenario.model_copy(update={"faults": (parsed,)}).allowing([parsed.strategy])
                self._team.strategies.add(strategies_of(rogue))
        world.inject(parsed)
        self._injected.append((world.tick, parsed))

    def fork(self) -> Self:
        """An independent twin that goes on exactly as this one would."""
        self._refuse_half_a_tick()
        run, twin = self._run, type(self).__new__(type(self))
        listeners = run.on_tick, run.on_event
        run.on_tick, run.on_event = [], []  # they watch this run only
        try:
            twin._run = exact_copy(run, [*run.checks.values(), *run.world.constants()])
        finally:
            run.on_tick, run.on_event = listeners
        twin._injected, twin._state, twin._mid_tick = list(self._injected), self._state, False
        ours = all(type(robot.controller).__module__.startswith(("swarm.", "builtins")) for robot in self._team.robots)
        ours = ours and not self._team.strategies.commands
        try:
            twin._team = exact_copy(self._team, [self._team.strategies], distrust=not ours)
        except InexactCopy:
            twin._team = self._team_from_the_start()
        return twin

    def _advance(self, ticks: float) -> None:
        self._refuse_half_a_tick()
        self._state = None
        # Ctrl-C waits for the end of a tick, so that an interrupted notebook can go on.
        with held_signals() if ticks > 1 else nullcontext(Stop()) as stop:
            self._mid_tick = True
            advance(self._run, InlineRobots(self._team, self._run.world), stop, ticks)
            self._mid_tick = False
        if self.done:
            self._team.close()
        self._refuse_broken_checks()

    def _team_from_the_start(self) -> Team:
        """New controllers, taken through all that this run's have been through."""
        world = self._run.world
        unchecked = world.scenario.model_copy(update={"checks": None, "ignore": None})
        team, again, stop = Team(unchecked, self._team.strategies), Run(unchecked, None, "inline"), Stop()
        robots = InlineRobots(team, again.world)
        for tick, fault in self._injected:
            advance(again, robots, stop, tick - again.world.tick)
            again.world.inject(fault)
        advance(again, robots, stop, world.tick - again.world.tick)
        if self.done or again.world.trace_digest != world.trace_digest:
            team.close()
        if again.world.trace_digest != world.trace_digest:
            raise InputError(
                "cannot fork: the controllers cannot be copied, and they went another way when run again. "
                "Does one read a clock, or draw random numbers other than from self.random?"
            )
        return team

    def _refuse_half_a_tick(self) -> None:
        if self._mid_tick:
            raise InputError("this simulation was stopped in the middle of a tick; go on from a fork made before")

    def _refuse_broken_checks(self) -> None:
        if self._run.monitor.broken:
            refuse_broken_checks(self._run.summary())

    def __repr__(self) -> str:
        world = self._run.world
        return f"<Simulation of {world.scenario.name!r} at tick {world.tick} of {world.scenario.max_ticks}>"

    def _repr_png_(self) -> bytes:
        from swarm_lab.running.picture import png

        return png(self._run.world)
