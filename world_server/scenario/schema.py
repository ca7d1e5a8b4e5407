"""The schema of a scenario. Units are metres, seconds and radians; the arena is centred on the origin."""

from collections.abc import Iterable
from math import hypot, pi
from typing import Annotated, Any, Literal, Self
from unicodedata import category

from pydantic import BeforeValidator, Field, PrivateAttr, field_validator, model_validator

from swarm.protocol import Hardware
from world_server.errors import InputError
from world_server.faults.kinds import AnyFault, Cut, Fault, Rogue
from world_server.faults.schedule import with_streams
from world_server.scenario import units
from world_server.scenario.commands import commands_in
from world_server.scenario.fields import (
    Acceleration,
    Angle,
    BitRate,
    Coordinate,
    Distance,
    Duration,
    Length,
    Point,
    RobotId,
    Settings,
    Speed,
    TurnRate,
    measured,
    plain_word,
)
from world_server.scenario.limits import MAX_CHECKS, MAX_FAULTS, MAX_ROBOTS, MAX_SPILLS
from world_server.scenario.shapes import AnySpill
from world_server.scenario.water import Water

FORMAT = 1
LAND_LOSS = 6.0  # dB; it halves the range where the path loss exponent is 2


def _tagged(key: str, default: str | None = None) -> BeforeValidator:
    """Tidy the key that says which kind of table this is, before pydantic goes by it."""

    def tidy(table: Any) -> Any:
        if isinstance(table, dict) and (tag := table.get(key, default)) is not None:
            return table | {key: plain_word(str(tag))}
        return table

    return BeforeValidator(tidy)


WrittenSpill = Annotated[AnySpill, _tagged("shape", "circle")]
WrittenFault = Annotated[AnyFault, _tagged("kind")]


class Arena(Settings):
    size: tuple[Length, Length] = (3.0, 3.0)
    """Width and height."""


class Robots(Settings):
    count: Annotated[int, Field(ge=1, le=MAX_ROBOTS)] = 40
    """N. With `poses`, it defaults to their number."""
    start: Literal["scattered", "dock", "line", "ring", "grid", "connected"] = "scattered"
    """How poses are drawn when none are given: "scattered", "dock", "line", "ring", "grid" or "connected"."""
    spacing: Length | None = None
    """Between neighbours in a line, ring or grid, by default 0.8 r_C. In a "connected" start, the least distance
    between two robots, by default 0.5 r_C."""
    poses: tuple[tuple[Coordinate, Coordinate, Angle], ...] | None = None
    """[x, y, theta] for each robot."""
    dock: Point | None = None
    """Where a "dock" start gathers; by default, the middle of the south shore."""
    start_vision_range: Length | None = None
    """The r_A that a "scattered" start assumes, if not the robots' own."""
    start_radio_range: Length | None = None
    """The r_C that a "scattered" start assumes, if not the robots' own."""
    anchored: bool | None = None
    """If true, no hull moves or turns, whatever its thrusters and the water do. The robots are not told."""
    diameter: Length = 0.03
    """Of the hull, a solid disc."""
    max_speed: Speed = 0.01
    """v_max, in metres a second."""
    max_acceleration: Acceleration | None = None
    """a_max; by default, top speed is reached in 0.2 s."""
    max_turn_rate: TurnRate = 2.0
    """ω_max, in radians a second. It is held under 2φ/T_c."""
    command_timeout: Duration = 1.0
    """How long a command holds before the watchdog stops the hull; at least one tick."""
    reach: Length = 0.09
    """d, the length of the skimmer arm."""
    vision_range: Length = 0.13
    """r_A, of camera and sonar."""
    field_of_view: Annotated[float, Field(gt=0.0, le=pi), measured(units.ANGLE)] = 1.4
    """φ, to each side of straight ahead."""
    radio_range: Distance = 0.3
    """r_C, how far a broadcast carries."""

    @model_validator(mode="before")
    @classmethod
    def _count_poses(cls, values: Any) -> Any:
        if isinstance(values, dict) and isinstance(values.get("poses"), list | tuple) and values["poses"]:
            return {"count": len(values["poses"])} | values
        return values

    @model_validator(mode="after")
    def _one_pose_each(self) -> Self:
        if self.poses is not None and len(self.poses) != self.count:
            raise ValueError(f"poses: holds {len(self.poses)}, but robots.count is {self.count}")
        return self


class RadioModel(Settings):
    rss_at_1m: Annotated[float, Field(ge=-200.0, le=200.0), measured(units.POWER)] = -40.0
    """Signal strength at one metre, in dBm."""
    path_loss_exponent: Annotated[float, Field(ge=1.0, le=10.0)] = 2.0
    """n of the log-distance law."""
    shadowing: Annotated[float, Field(ge=0.0, le=30.0), measured(units.GAIN)] = 1.0
    """The standard deviation of each RSS reading, in dB."""
    bearing_noise: Annotated[float, Field(ge=0.0, le=pi), measured(units.ANGLE)] = 0.05
    """The standard deviation of each direction of arrival."""
    max_payload: Annotated[int, Field(ge=64, le=4096), measured(units.DATA)] = 256
    """The most bytes in a broadcast."""
    bitrate: BitRate | None = None
    """Bits a second. With it, broadcasts take air time and can collide."""
    carrier_sense: bool | None = None
    """Whether, with a `bitrate`, a sender listens first and backs off; by default it does."""
    land_loss: Annotated[float, Field(ge=0.0, le=200.0), measured(units.GAIN)] | None = None
    """How much weaker a signal is whose straight path crosses land; by default 6 dB."""


class Team(Settings):
    strategy: Annotated[str, Field(min_length=1)] | None = None
    """What these robots run in place of the scenario's strategy."""
    robots: tuple[RobotId, ...]
    """Their ids."""
    params: dict[str, Any] | None = None
    """Their strategy's parameters. If it is the scenario's strategy, `[params]` gives the rest."""


class Scenario(Settings):
    format: Literal[1] = 1
    """The version of this file format."""
    name: Annotated[str, Field(min_length=1, max_length=200)] = "example"
    """What reports and run directories call it."""
    description: Annotated[str, Field(max_length=2000)] = ""
    """A sentence for `swarm scenarios` and `swarm check`."""
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """Every random draw of a run follows from it."""
    tick: Annotated[float, Field(ge=1e-4, le=3600.0), measured(units.TIME)] = 0.2
    """T_c, the length of one control step."""
    max_ticks: Annotated[int, Field(ge=1, le=10**9)] = 1300
    """k_max, the most ticks a run takes."""
    until: Literal["clean", "max_ticks"] = "clean"
    """Stop when at most 1% of every spill is afloat ("clean"), or run on ("max_ticks")."""
    strategy: Annotated[str, Field(min_length=1)] = "resilient"
    """A name, module:Class, file.py:Class or exec:COMMAND."""
    checks: Annotated[tuple[Annotated[str, Field(min_length=1)], ...], Field(max_length=MAX_CHECKS)] | None = None
    """What must hold besides the built-in checks: ready-made names, module:function or file.py:function."""
    ignore: tuple[str, ...] | None = None
    """The names of checks to leave out."""
    params: dict[str, Any] | None = None
    """Values for the strategy's `Params`."""
    arena: Arena = Arena()
    robots: Robots = Robots()
    radio: RadioModel = RadioModel()
    water: Water | None = None
    teams: Annotated[tuple[Team, ...], Field(max_length=MAX_ROBOTS)] = ()
    spills: Annotated[tuple[WrittenSpill, ...], Field(max_length=MAX_SPILLS)] = ()
    islands: Annotated[tuple[WrittenSpill, ...], Field(max_length=MAX_SPILLS)] | None = None
    faults: Annotated[tuple[WrittenFault, ...], Field(max_length=MAX_FAULTS)] = ()
    _allowed: frozenset[str] = PrivateAttr(default=frozenset())

    @field_validator("name")
    @classmethod
    def _one_line(cls, name: str) -> str:
        if any(category(letter) == "Cc" for letter in name):
            raise ValueError("must be one line, with no control characters")
        return name

    @field_validator("faults")
    @classmethod
    def _number_streams(cls, faults: tuple[Fault, ...]) -> tuple[Fault, ...]:
        return tuple(with_streams(faults))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, groups in (("faults", self.faults), ("teams", self.teams)):
            for i, group in enumerate(groups):
                self.check_victims(group, f"{key}.{i}.")
        team_of: dict[int, int] = {}
        for i, team in enumerate(self.teams):
            if team.strategy is None and team.params is None:
                raise ValueError(f"teams.{i}: give a strategy, params or both")
            for robot in team.robots:
                if team_of.setdefault(robot, i) != i:
                    raise ValueError(f"teams.{i}.robots: robot {robot} is already in teams.{team_of[robot]}")
        for i, spill in enumerate(self.spills):
            if hypot(*spill.drift) > self.robots.max_speed:
                raise ValueError(f"spills.{i}.drift: faster than robots.max_speed, so no robot could keep up")
        for i, island in enumerate(self.islands or ()):
            if any(island.drift):
                raise ValueError(f"islands.{i}.drift: land does not move")
            if island.volume is not None:
                raise ValueError(f"islands.{i}.volume: only a spill has one")
        return self

    def open_water(self) -> bool:
        """Whether there is oil that may beach, spread or merge, so that its balance is kept in volume."""
        return any(self.water or spill.volume or (self.islands and any(spill.drift)) for spill in self.spills)

    def land_stretch(self) -> float:
        """A link across land is as weak as one over water that is this many times as long."""
        loss = LAND_LOSS if self.radio.land_loss is None else self.radio.land_loss
        return 10.0 ** (loss / (10.0 * self.radio.path_loss_exponent))

    def check_victims(self, group: Fault | Team, where: str = "") -> None:
        for key, ids in (("robots", group.robots), ("to", group.to if isinstance(group, Cut) else None)):
            if isinstance(ids, tuple) and max(ids, default=0) >= self.robots.count:
                raise InputError(f"{where}{key}: no robot {max(ids)}; ids run to {self.robots.count - 1}")

    def strategies(self) -> list[str]:
        """What each robot runs."""
        chosen = {robot: team.strategy or self.strategy for team in self.teams for robot in team.robots}
        return [chosen.get(robot, self.strategy) for robot in range(self.robots.count)]

    def params_of(self, team: Team | None) -> dict[str, Any]:
        """The parameters of a team's robots, or of those in no team."""
        if team is None:
            return self.params or {}
        return ((self.params or {}) if team.strategy in (None, self.strategy) else {}) | (team.params or {})

    def named_strategies(self) -> list[str]:
        """Every strategy that some robot may be asked to run."""
        rogues = [fault.strategy for fault in self.faults if isinstance(fault, Rogue)]
        return list(dict.fromkeys(self.strategies() + rogues))

    @property
    def allowed(self) -> frozenset[str]:
        """The `exec:` strategies that the user lets this scenario start."""
        return self._allowed

    def allowing(self, commands: Iterable[str]) -> Self:
        copy = self.model_copy()
        copy._allowed = self._allowed.union(commands_in(list(commands)))
        return copy

    def hardware(self) -> Hardware:
        robots = self.robots
        return Hardware(
            tick=self.tick,
            diameter=robots.diameter,
            max_speed=robots.max_speed,
            max_acceleration=robots.max_acceleration or robots.max_speed / 0.2,
            max_turn_rate=min(robots.max_turn_rate, 2.0 * robots.field_of_view / self.tick),  # equ:omega_max
            command_timeout=max(robots.command_timeout, self.tick),
            reach=robots.reach,
            vision_range=robots.vision_range,
            field_of_view=robots.field_of_view,
            radio_range=robots.radio_range,
            rss_at_1m=self.radio.rss_at_1m,
            path_loss_exponent=self.radio.path_loss_exponent,
            max_payload=self.radio.max_payload,
        )
