"""The registry of faults. The scenario schema, `swarm faults` and the reference page all come from it."""

from decimal import Decimal
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, ValidatorFunctionWrapHandler, model_validator

from world_server.scenario import units
from world_server.scenario.fields import (
    ByteRate,
    Distance,
    Duration,
    Length,
    Number,
    Point,
    RobotId,
    Settings,
    Share,
    Time,
    measured,
)


class Fault(Settings):
    """What every fault has: a window and its victims."""

    kind: str
    start: Time = 0.0
    """When it begins, in simulated seconds."""
    end: Time | None = None
    """When it ends; by default it lasts to the end of the run."""
    duration: Duration | None = Field(default=None, exclude=True)
    """How long it lasts, in place of `end`. Loading turns it into `end`."""
    robots: tuple[RobotId, ...] | Literal["rendezvous"] | None = None
    """Whom it hits: a list of ids, or "rendezvous" for the robots that start within sight of a boundary."""
    fraction: Share | None = None
    """Whom it hits: this share of the team, drawn from the seed. With neither `robots` nor this, everyone."""
    stream: Annotated[int, Field(ge=0, le=2**31)] | None = None
    """Which random stream it draws from. Filled in on loading, so that edits to a saved fault keep its draws."""

    @model_validator(mode="after")
    def _window_and_victims(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise ValueError(f"end ({self.end:g}) must come after start ({self.start:g})")
        if self.robots is not None and self.fraction is not None:
            raise ValueError("give robots or fraction, not both")
        return self

    @model_validator(mode="wrap")
    @classmethod
    def _duration_as_end(cls, values: Any, validate: ValidatorFunctionWrapHandler) -> Self:
        fault = validate(values)
        if fault.duration is None or not isinstance(values, dict):
            return fault
        if values.get("end") is not None:
            raise ValueError("give end or duration, not both")
        end = Decimal(repr(fault.start)) + Decimal(repr(fault.duration))  # so that 0.1 and 0.2 make 0.3
        return validate(values | {"end": float(end), "duration": None})

    def __str__(self) -> str:
        """The fault as `--fault` takes it."""
        values = self.model_dump(mode="json", exclude_none=True, exclude={"kind", "stream"})
        common = {name: values.pop(name) for name in Fault.model_fields if name in values}
        if not common["start"]:
            del common["start"]
        return " ".join([self.kind, *(f"{name}={written(value)}" for name, value in (values | common).items())])


def written(value: object) -> str:
    """A value as `--fault` takes it."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(written, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


class LinkFault(Fault):
    """Hits a message if either of its ends is a victim."""

    link: Literal["sensor", "command", "radio", "all"] = "radio"
    """Which link: "sensor", "command", "radio" or "all"."""


class Loss(LinkFault):
    """Drops each message independently."""

    kind: Literal["loss"] = "loss"
    rate: Share = 0.3
    """The chance that a message is dropped."""


class Burst(LinkFault):
    """Drops runs of messages on each link (Gilbert–Elliott: all pass in one state, none in the other)."""

    kind: Literal["burst"] = "burst"
    rate: Share = 0.3
    """The long-run share of messages dropped."""
    length: Annotated[float, Field(ge=1.0, le=1e6)] = 5.0
    """The mean number of messages in a burst."""

    @model_validator(mode="after")
    def _reachable(self) -> Self:
        most = self.length / (self.length + 1.0)
        if self.rate > most:
            raise ValueError(f"bursts of length {self.length:g} cannot drop a rate above {most:.3f}")
        return self


class Delay(LinkFault):
    """Holds messages back. With jitter, they overtake each other."""

    kind: Literal["delay"] = "delay"
    seconds: Time = 0.2
    """The mean delay, in seconds."""
    jitter: Time = 0.0
    """Each delay is uniform within this many seconds of the mean, and never below 0."""


class Duplicate(LinkFault):
    """Delivers a second copy one tick after the first."""

    kind: Literal["duplicate"] = "duplicate"
    rate: Share = 0.3
    """The chance that a message is doubled."""


class Corrupt(LinkFault):
    """Changes one byte of a radio payload. Nothing tells the receiver."""

    kind: Literal["corrupt"] = "corrupt"
    link: Literal["radio"] = "radio"
    """Always "radio"."""
    rate: Share = 0.3
    """The chance that a payload is damaged."""


class Bandwidth(LinkFault):
    """Each robot's messages take their turn on a slow line; those that find its queue full are dropped."""

    kind: Literal["bandwidth"] = "bandwidth"
    bytes_per_second: ByteRate = 100.0
    """The line's speed, for each robot and link."""
    queue: Time = 1.0
    """The longest a message waits for its turn, in seconds."""


class Partition(LinkFault):
    """Nothing passes between the victims (by default, half the team) and the rest, the world included."""

    kind: Literal["partition"] = "partition"
    one_way: bool = False
    """Drop only what the victims send; they still hear the rest."""


class Cut(LinkFault):
    """Nothing passes by radio between `robots` and `to`. For one tick and one way, it drops a single message."""

    kind: Literal["cut"] = "cut"
    link: Literal["radio"] = "radio"
    """Always "radio"."""
    to: tuple[RobotId, ...] | None = None
    """The robots at the other end; by default the victims are cut off from each other."""
    one_way: bool = False
    """Drop only what `robots` send to `to`. With no `to`, what each of `robots` sends to those listed after it."""

    @model_validator(mode="after")
    def _two_ends(self) -> Self:
        if isinstance(self.robots, tuple) and len({*self.robots, *(self.to or ())}) < 2:
            raise ValueError("a cut needs two ends, as in robots=[0] to=[1]")
        if self.one_way and self.to is None and not isinstance(self.robots, tuple):
            raise ValueError("a one-way cut needs a direction, as in robots=[0] to=[1]")
        return self


class Jam(LinkFault):
    """Nothing reaches or leaves a robot inside a disc."""

    kind: Literal["jam"] = "jam"
    center: Point = (0.0, 0.0)
    """The disc's centre, as [x,y]."""
    radius: Length = 0.5
    """The disc's radius, in metres."""


class Crash(Fault):
    """Power is lost and the hull stays as an obstacle. At `end` the robot restarts with no memory."""

    kind: Literal["crash"] = "crash"


class Restart(Fault):
    """At `start` the robot boots afresh with no memory, even out of a crash."""

    kind: Literal["restart"] = "restart"


class LateStart(Fault):
    """The robot stays switched off until `end`."""

    kind: Literal["late_start"] = "late_start"
    end: Time | None = 30.0
    """When the robot boots."""

    @model_validator(mode="after")
    def _from_the_beginning(self) -> Self:
        if self.start:
            raise ValueError(f"start must be 0; to boot the robots at {self.start:g} s, write end={self.start:g}")
        return self


class Freeze(Fault):
    """The controller hangs and misses its messages. At `end` it goes on with its memory intact."""

    kind: Literal["freeze"] = "freeze"


class Clock(Fault):
    """The robot's clock jumps, drifts or both. It keeps the error after `end`, until the robot reboots."""

    kind: Literal["clock"] = "clock"
    jump: Annotated[Number, measured(units.TIME)] = 0.0
    """The seconds added to the clock at `start`; negative sets it back."""
    drift: Annotated[float, Field(gt=-1.0, le=1000.0), measured(units.SHARE)] = 0.0
    """The seconds that it gains each second; negative makes it slow."""


class Blind(Fault):
    """Readings arrive with nothing in them."""

    kind: Literal["blind"] = "blind"
    sensor: Literal["camera", "sonar", "all"] = "camera"
    """What fails: "camera" (boundary and oil probe), "sonar" (hulls and shore) or "all"."""


class Noise(Fault):
    """Every point a robot senses is displaced at random."""

    kind: Literal["noise"] = "noise"
    sigma: Distance = 0.002
    """The standard deviation along each axis, in metres."""


class StuckThruster(Fault):
    """One thruster ignores its commands."""

    kind: Literal["stuck_thruster"] = "stuck_thruster"
    side: Literal["left", "right"] = "left"
    """Which one: "left" or "right"."""
    speed: Annotated[float, Field(ge=-1.0, le=1.0), measured(units.SHARE)] = 0.0
    """What it runs at, as a share of the top speed."""


class BiasedThruster(Fault):
    """One thruster gives more or less than it is asked for."""

    kind: Literal["biased_thruster"] = "biased_thruster"
    side: Literal["left", "right"] = "left"
    """Which one: "left" or "right"."""
    gain: Annotated[float, Field(ge=0.0, le=10.0), measured(units.SHARE)] = 0.8
    """What it gives, as a multiple of the command."""


class JammedSkimmer(Fault):
    """The skimmer removes nothing. Nothing tells the robot."""

    kind: Literal["jammed_skimmer"] = "jammed_skimmer"


class Rogue(Fault):
    """The robot reboots into another strategy, and back at `end`."""

    kind: Literal["rogue"] = "rogue"
    strategy: str = "liar"
    """What it runs. The built-in "liar" sits still and claims to see a boundary."""


_Kinds = (
    Loss | Burst | Delay | Duplicate | Corrupt | Bandwidth | Partition | Cut | Jam
    | Crash | Restart | LateStart | Freeze | Clock | Blind
    | Noise | StuckThruster | BiasedThruster | JammedSkimmer | Rogue
)  # fmt: skip
AnyFault = Annotated[_Kinds, Field(discriminator="kind")]
KINDS: dict[str, type[Fault]] = {kind.model_fields["kind"].default: kind for kind in get_args(_Kinds)}
