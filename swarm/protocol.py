"""The messages between the world and a robot, and their msgpack codec. docs/protocol.md is the authority."""

from collections.abc import Sequence
from enum import IntEnum
from math import isfinite
from typing import Any, NamedTuple

import msgpack

from swarm.plain_data import packed as pack

VERSION = 1
MAX_ID = 2**31 - 1
MAX_TRACEBACK = 4000
MAX_FRAME = 16384  # bytes, from a robot to the world
MAX_NAME = 80
BADGE_BYTES = range(16, 65)


class ProtocolError(ValueError):
    """Bytes that are not a message of this protocol."""


class VersionError(ProtocolError):
    """The other end speaks another version of this protocol."""


class Light(IntEnum):
    """The state light a robot shows to those that see its hull."""

    OFF = 0
    EXPLORING = 1
    RENDEZVOUS = 2
    WAITING = 3
    SEARCHING = 4
    TRACKING = 5
    STOPPED = 6


class Hardware(NamedTuple):
    """A robot's own limits, in metres, seconds and radians."""

    tick: float  # T_c
    diameter: float
    max_speed: float  # v_max
    max_acceleration: float  # a_max
    max_turn_rate: float  # ω_max
    command_timeout: float
    reach: float  # d
    vision_range: float  # r_A
    field_of_view: float  # φ, to each side
    radio_range: float  # r_C
    rss_at_1m: float
    path_loss_exponent: float
    max_payload: int

    def distance_from_rss(self, rss: float) -> float:
        """Invert the path-loss law. Shadowing makes this an estimate."""
        return 10.0 ** ((self.rss_at_1m - rss) / (10.0 * self.path_loss_exponent))


class Command(NamedTuple):
    """A controller's answer. `leader` and `parent` show as beliefs of those names, and affect nothing."""

    u: float = 0.0
    w: float = 0.0
    skim: bool = False
    light: Light = Light.STOPPED
    broadcast: bytes | None = None
    leader: int | None = None
    parent: int | None = None


class Heard(NamedTuple):
    """One radio message, with its signal strength in dBm and its direction of arrival."""

    sender: int
    rss: float
    bearing: float
    payload: bytes


class Join(NamedTuple):
    """Asks for a hull. The same secret `badge` gets the same hull back; `name` is for the world's log."""

    badge: bytes
    name: str


class Welcome(NamedTuple):
    """Boots a robot with no memory. `strategy` and `rogue` are names; the robot decides what it will load.

    `storage` is None from a world that keeps none. Such a world takes no beliefs either.
    """

    id: int
    seed: int
    hardware: Hardware
    strategy: str
    rogue: str | None
    params: dict[str, Any] | None = None
    storage: dict[Any, Any] | None = None


class Tick(NamedTuple):
    """What the links delivered. A reading is (time, in_oil, lengths, points, hulls, shore)."""

    tick: int
    time: float
    readings: Sequence[Sequence[Any]]
    radio: Sequence[Heard]


class Answer(NamedTuple):
    """`beliefs` are those published during the step. `storage` is the whole of it, or None if it is unchanged."""

    tick: int
    command: Command
    beliefs: dict[str, Any] | None = None
    storage: dict[Any, Any] | None = None


class Failure(NamedTuple):
    """The controller raised; the robot is out until its next welcome."""

    tick: int
    traceback: str


_LIGHTS = tuple(Light)
_NUMBER, _TABLE = (float, int), (dict, type(None))
_new = tuple.__new__  # skips NamedTuple's Python-level constructor on the per-tick path


def unpack(frame: bytes) -> tuple[Any, ...]:
    """Decode the envelope that all messages share: an array that starts with the message's kind."""
    try:
        message = msgpack.unpackb(frame, use_list=False, strict_map_key=False)
    except (ValueError, TypeError) as error:
        raise ProtocolError(f"not msgpack: {frame[:24]!r}") from error
    if type(message) is not tuple or not message or type(message[0]) is not str:
        raise ProtocolError(f"not an array that starts with a message kind: {frame[:24]!r}")
    return message


def encode_join(join: Join) -> bytes:
    return pack(("join", VERSION, join._asdict()))


def parse_join(message: tuple[Any, ...]) -> Join:
    if len(message) < 2 or type(message[1]) is not int:
        raise ProtocolError("bad join: the version must follow the kind")
    if message[1] != VERSION:
        raise VersionError(f"the robot speaks protocol {message[1]}, this world {VERSION}")
    body = message[2] if len(message) == 3 and type(message[2]) is dict else {}
    badge, name = body.get("badge"), body.get("name", "")
    if not (type(badge) is bytes and len(badge) in BADGE_BYTES and type(name) is str):
        raise ProtocolError("bad join: it needs a badge of 16 to 64 bytes, and its name must be text")
    return Join(badge, printable(name[:MAX_NAME]))


def encode_joined(robot: int) -> bytes:
    return pack(("joined", robot))


def encode_refusal(reason: str, text: str) -> bytes:
    return pack(("refused", reason, text))


def parse_refusal(message: tuple[Any, ...]) -> tuple[str, str]:
    if not (len(message) == 3 and type(message[1]) is type(message[2]) is str):
        raise ProtocolError("bad refusal: it needs a reason and a text")
    return message[1], printable(message[2])


PING, BYE = pack(("ping",)), pack(("bye",))


def encode_welcome(welcome: Welcome) -> bytes:
    return pack(("welcome", VERSION, {**welcome._asdict(), "hardware": welcome.hardware._asdict()}))


def parse_welcome(message: tuple[Any, ...]) -> Welcome:
    try:
        _, version, body = message
        if version != VERSION:
            raise ValueError(f"it is not of protocol {VERSION}")
        hardware = Hardware(*(body["hardware"][name] for name in Hardware._fields))
        tables = body.get("params"), body.get("storage")
        welcome = Welcome(body["id"], body["seed"], hardware, body["strategy"], body["rogue"], *tables)
    except (ValueError, TypeError, KeyError) as error:
        raise ProtocolError(f"bad welcome: {error}") from error
    if not (
        _is_id(welcome.id)
        and type(welcome.seed) is int
        and type(welcome.strategy) is str
        and (welcome.rogue is None or type(welcome.rogue) is str)
        and all(type(table) in _TABLE for table in tables)
        and all(type(value) in _NUMBER and isfinite(value) for value in hardware)
    ):
        raise ProtocolError("bad welcome: a field has the wrong type")
    return welcome


def parse_tick(message: tuple[Any, ...]) -> Tick:
    try:
        _, tick, time, readings, radio = message
        sound = type(tick) is int and type(time) is float and type(readings) is type(radio) is tuple
        for taken, _, lengths, points, hulls, shore in readings:
            sound &= type(taken) is float and type(lengths) is type(points) is type(hulls) is type(shore) is bytes
        for sender, rss, bearing, payload in radio:
            sound &= type(sender) is int and type(rss) is type(bearing) is float and type(payload) is bytes
    except (ValueError, TypeError) as error:
        raise ProtocolError(f"bad tick: {error}") from error
    if not sound:
        raise ProtocolError("bad tick: a field has the wrong type")
    return _new(Tick, (tick, time, readings, [_new(Heard, heard) for heard in radio] if radio else ()))


def encode_reply(reply: Answer | Failure) -> bytes:
    if isinstance(reply, Failure):
        return pack(("failure", *reply))
    tick, command, beliefs, storage = reply
    if beliefs is None and storage is None:
        return pack(("command", tick, *command))
    return pack(("command", tick, *command, beliefs, storage))


def failure(tick: int, traceback: str) -> Failure:
    """With as much of the traceback's end as a frame takes."""
    return Failure(tick, traceback.encode(errors="replace")[-MAX_TRACEBACK:].decode(errors="ignore"))


def parse_reply(message: tuple[Any, ...]) -> Answer | Failure:
    """A robot's reply to a tick."""
    if message[0] == "command" and len(message) in (9, 11):
        _, tick, u, w, skim, light, broadcast, leader, parent = message[:9]
        beliefs, storage = message[9:] or (None, None)
        if not (type(u) in _NUMBER and type(w) in _NUMBER and isfinite(u) and isfinite(w)):
            raise ProtocolError("bad command: u and w must be finite numbers")
        if not (
            type(tick) is int
            and type(skim) is bool
            and type(light) is int
            and 0 <= light < len(_LIGHTS)
            and (broadcast is None or type(broadcast) is bytes)
            and (leader is None or _is_id(leader))
            and (parent is None or _is_id(parent))
            and type(beliefs) in _TABLE
            and type(storage) in _TABLE
        ):
            raise ProtocolError("bad command: a field has the wrong type")
        command = _new(Command, (float(u), float(w), skim, _LIGHTS[light], broadcast, leader, parent))
        return _new(Answer, (tick, command, beliefs, storage))
    if message[0] == "failure" and len(message) == 3 and type(message[1]) is int and type(message[2]) is str:
        return Failure(message[1], message[2][-MAX_TRACEBACK:])
    raise ProtocolError(f"not a reply to a tick: {message[0]!r:.24} with {len(message) - 1} fields")


def printable(text: str) -> str:
    """A peer's text, without the characters that could drive a terminal or forge a line of a log."""
    return "".join(character if character.isprintable() else "?" for character in text)


def _is_id(value: object) -> bool:
    return type(value) is int and 0 <= value <= MAX_ID
