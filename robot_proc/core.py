"""A robot without I/O: a welcome or a tick in, a reply out. Every mode runs this same class."""

import operator
import traceback
from collections.abc import Sequence
from math import inf, isfinite
from typing import Any

from robot_proc.loading import Strategies
from swarm import protocol
from swarm.controller import Controller, Memory, Observation, Profile
from swarm.parameters import make_params
from swarm.plain_data import check_size, packed, plain, plain_entry
from swarm.protocol import Answer, Command, Failure, Heard, Light, ProtocolError, Welcome
from swarm.reading import Reading

_EMPTY = packed({})
_new = tuple.__new__  # skips NamedTuple's Python-level constructor on the per-tick path


class Robot:
    """`strategy`, if given, is run in place of the one the scenario names."""

    def __init__(self, strategies: Strategies, strategy: str | None = None) -> None:
        self.strategies = strategies
        self._strategy = strategy
        self.welcome: Welcome | None = None
        self.controller: Controller | None = None
        self.reading: Reading | None = None
        self._memory = Memory()
        self._stored: dict[Any, Any] = {}  # the storage as of the last step that returned
        self._stored_bytes = _EMPTY

    def handle(self, message: tuple[Any, ...]) -> bytes | None:
        """Take an unpacked welcome or tick, and return the reply if one is due."""
        if message[0] == "tick":
            tick = protocol.parse_tick(message)
            return None if self.welcome is None else protocol.encode_reply(self.answer(*tick))
        if message[0] != "welcome":
            raise ProtocolError(f"unknown message kind {message[0]!r:.24}")
        self.welcome = welcome = protocol.parse_welcome(message)
        self.controller = self.reading = None
        if welcome.storage is not None:
            self._stored, self._stored_bytes = welcome.storage, packed(welcome.storage)
        return None

    def answer(
        self, tick: int, time: float, readings: Sequence[Sequence[Any]], radio: Sequence[Heard]
    ) -> Answer | Failure:
        welcome, fresh = self.welcome, False
        assert welcome
        # A reading that is not from the past was stamped before the clock jumped back.
        newest = self.reading.time if self.reading and self.reading.time < time else -inf
        for fields in readings:
            if fields[0] > newest:
                self.reading, newest, fresh = Reading(*fields), fields[0], True
        try:
            if self.controller is None:
                self.controller = self._boot(welcome)
            command = self.controller.step(_new(Observation, (time, self.reading, fresh, radio)))
            command, memory = _checked(command, welcome.hardware.max_payload), self._memory
            beliefs = storage = None
            if memory.published:
                check_size("belief", memory.beliefs)
                beliefs, memory.published = memory.published, {}
            if memory.storage or self._stored:
                storage = self._store(memory.storage)
            if welcome.storage is None:
                return Answer(tick, command)
            return _new(Answer, (tick, command, beliefs, storage))
        except (Exception, SystemExit):
            return protocol.failure(tick, traceback.format_exc())

    def _boot(self, welcome: Welcome) -> Controller:
        chosen = self.strategies.get(welcome.rogue or self._strategy or welcome.strategy)
        self._memory = Memory(plain(welcome.params or {}), plain(self._stored))
        if welcome.params:
            make_params(chosen, welcome.params)  # a misspelt one must not pass because nothing reads it
        return chosen._boot_with(Profile(welcome.id, welcome.seed, welcome.hardware), self._memory)

    def _store(self, storage: dict[Any, Any]) -> dict[Any, Any] | None:
        """The storage, if it has changed."""
        try:
            if packed(storage) == self._stored_bytes:
                return None
        except (TypeError, ValueError, OverflowError):
            pass  # `plain_entry` converts the value, or says what is wrong with it
        stored = plain({key: plain_entry("storage key", key, value) for key, value in storage.items()}, -1)
        check_size("storage key", stored)
        self._stored, self._stored_bytes = stored, packed(stored)
        return stored


def _checked(command: Command, max_payload: int) -> Command:
    """Catch a bad command here, where the error can point at the controller that made it."""
    if type(command) is not Command:
        raise TypeError(f"step() must return a swarm.Command, not {type(command).__name__}")
    u, w, skim, light, broadcast, leader, parent = command
    if not (isfinite(u) and isfinite(w)):
        raise ValueError(f"u and w must be finite, not {u} and {w}")
    if (
        type(u) is type(w) is float
        and type(skim) is bool
        and type(light) is Light
        and (broadcast is None or (type(broadcast) is bytes and len(broadcast) <= max_payload))
        and (leader is None or (type(leader) is int and 0 <= leader <= protocol.MAX_ID))
        and (parent is None or (type(parent) is int and 0 <= parent <= protocol.MAX_ID))
    ):
        return command
    payload = _payload(broadcast, max_payload)
    return Command(float(u), float(w), bool(skim), Light(light), payload, _robot_id(leader), _robot_id(parent))


def _payload(broadcast: Any, limit: int) -> bytes | None:
    if broadcast is None:
        return None
    rule = f"broadcast must be bytes, at most {limit} of them"
    try:
        payload = memoryview(broadcast).tobytes()
    except TypeError:
        raise ValueError(f"{rule}, not {type(broadcast).__name__}") from None
    if len(payload) > limit:
        raise ValueError(f"{rule}, not {len(payload)}")
    return payload


def _robot_id(value: Any) -> int | None:
    if value is None:
        return None
    if isinstance(value, bool) or not hasattr(value, "__index__") or not 0 <= value <= protocol.MAX_ID:
        raise ValueError(f"leader and parent must be robot ids or None, not {value!r}")
    return int(operator.index(value))
