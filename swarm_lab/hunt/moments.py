"""Watches a run for moments worth a fault, and for the states it reaches. It knows only kinds of value."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from math import log2
from random import Random
from typing import Any, NamedTuple

import numpy as np

from swarm.protocol import Answer
from world_server.world import World

_KEPT = 10  # moments of each label
_MOST_LABELS = 12  # of one signal; more means that its values are no categories
_MOST_SIGNALS = 40
_MOST_PEERS = 20
_SURVEYS = 12  # looks at the whole team, over the ticks in which faults may begin
_CLOSE = 1.5  # diameters between centres
_WORDS = re.compile(rb"[A-Za-z]{3,12}")


class Moment(NamedTuple):
    """During `tick`, `robot` did what `label` says to a `signal`: a belief, its storage, its radio, its light."""

    signal: str
    label: str
    tick: int
    robot: int
    alike: tuple[int, ...]  # the others that did the same
    causes: tuple[int, ...]  # whose messages it had just heard, those with news first
    nearest: tuple[int, ...]
    in_range: int  # how many of `nearest` can hear it

    @property
    def lasts(self) -> bool:
        """Whether it is a role that the robot has for a while, and no event."""
        return self.signal.startswith(("role", "team"))


class Observer:
    """Call it after each step. It keeps a sample of the moments before the tick `latest`."""

    def __init__(self, world: World, latest: int) -> None:
        self.states: set[str] = set()
        self.talked = self.moved = False
        self._latest, self._stride = latest, max(1, latest // _SURVEYS)
        self._random = Random(0)
        self._kept: defaultdict[str, dict[str, list[Moment]]] = defaultdict(dict)
        self._counts: Counter[tuple[str, str]] = Counter()
        self._held, self._inputs = list(world.beliefs.held), world.inputs
        self._commands = {robot: reply.command for robot, reply in world.replies if isinstance(reply, Answer)}
        self._storage: dict[int, dict[Any, Any]] = {}
        self._said: dict[int, bytes] = {}
        self._news: set[int] = set()
        self._close: set[int] = set()

    def __call__(self, world: World) -> None:
        tick = world.tick - 1
        happened: defaultdict[tuple[str, str], list[int]] = defaultdict(list)
        news: set[int] = set()
        for signal, label, robot in (*self._replies(world, news), *self._beliefs(world)):
            happened[signal, label].append(robot)
        if self.moved:
            for robot in self._approaches(world):
                happened["hull", "close"].append(robot)
        if tick < self._latest and (self._latest - 1 - tick) % self._stride == 0 and tick >= self._stride:
            for signal, label, robot in self._roles(world):
                happened[signal, label].append(robot)
        for (signal, label), robots in happened.items():
            self._note(world, signal, label, robots)
        self._inputs, self._news = world.inputs, news

    def moments(self) -> list[Moment]:
        return [moment for labels in self._kept.values() for sample in labels.values() for moment in sample]

    def _replies(self, world: World, news: set[int]) -> Iterator[tuple[str, str, int]]:
        for robot, reply in world.replies:
            if not isinstance(reply, Answer):
                continue
            command, before = reply.command, self._commands.get(robot)
            self._commands[robot] = command
            self.moved = self.moved or bool((command.u or command.w) and not world.physics.anchored)
            payload, earlier = command.broadcast, before and before.broadcast
            self.talked = self.talked or payload is not None
            if payload is not None and payload != earlier:
                news.add(robot)
                verb = "repeats" if payload == self._said.get(robot) else "starts" if earlier is None else "changes"
                self._said[robot] = payload
                yield "radio", f"{verb} {_shape(payload)}", robot
            if before and command.light != before.light:
                yield "light", f"{before.light} to {command.light}", robot
            if reply.storage is not None:
                stored, self._storage[robot] = self._storage.get(robot, {}), reply.storage
                yield from (("storage", str(k)[:40], robot) for k, v in reply.storage.items() if stored.get(k) != v)

    def _beliefs(self, world: World) -> Iterator[tuple[str, str, int]]:
        held, names = world.beliefs.held, set()
        for robot, name, value in world.belief_changes:
            if name is not None:
                names.add(name)
                yield f"belief {name}", _change(self._held[robot].get(name), value, robot), robot
        self._held = list(held)
        self.states.update(f"{name}: {_spread([table[name] for table in held if name in table])}" for name in names)

    def _approaches(self, world: World) -> list[int]:
        pairs, diameter = world.physics.pairs, world.hardware.diameter
        close = set(pairs.robot[pairs.distance < _CLOSE * diameter].tolist())
        if close:
            self.states.add(f"gap {log2(max(pairs.distance.min() / diameter - 1.0, 1e-3)) * 2:.0f}")
        arrived, self._close = sorted(close - self._close), close
        return arrived

    def _roles(self, world: World) -> Iterator[tuple[str, str, int]]:
        """The robots that stand out from the rest just now."""
        running = list(world.lifecycle.running)
        if not running:
            return
        yield from (("team", "first", running[0]), ("team", "last", running[-1]))
        yield "team", "any", self._random.choice(running)
        speakers = [robot for robot in running if robot in self._commands and self._commands[robot].broadcast]
        if 2 * len(speakers) <= len(running):
            yield from (("role", "speaks", robot) for robot in speakers)
        for name in sorted(world.beliefs.names):
            values = {robot: self._held[robot][name] for robot in running if name in self._held[robot]}
            yield from ((f"role {name}", label, robot) for label, robot in _outliers(values, len(running)))

    def _note(self, world: World, signal: str, label: str, robots: list[int]) -> None:
        if signal not in self._kept and len(self._kept) >= _MOST_SIGNALS:
            return
        labels = self._kept[signal]
        if label not in labels and len(labels) >= _MOST_LABELS:
            label = "other"
        sample, tick = labels.setdefault(label, []), world.tick - 1
        self.states.add(f"{signal} {label}")
        if tick >= self._latest:
            return
        for robot in robots:
            self._counts[signal, label] += 1
            slot = len(sample) if len(sample) < _KEPT else self._random.randrange(self._counts[signal, label])
            if slot < _KEPT:  # reservoir sampling
                alike = tuple(other for other in robots if other != robot)[:_MOST_PEERS]
                sample[slot : slot + 1] = [Moment(signal, label, tick, robot, alike, *self._peers(world, robot))]

    def _peers(self, world: World, robot: int) -> tuple[tuple[int, ...], tuple[int, ...], int]:
        heard = dict.fromkeys(message.sender for message in self._inputs[robot][3]) if robot in self._inputs else {}
        causes = sorted(heard, key=lambda sender: sender not in self._news)[:_MOST_PEERS]
        distances = np.hypot(*(world.poses[:, :2] - world.poses[robot, :2]).T).round(6)
        nearest = distances.argsort(kind="stable")[1 : _MOST_PEERS + 1]
        return tuple(causes), tuple(nearest.tolist()), int((distances[nearest] <= world.hardware.radio_range).sum())


def _shape(payload: bytes) -> str:
    """What kind of message it may be: by its words, or else by its length and its first byte."""
    if words := _WORDS.findall(payload[:-4] or payload):  # the last bytes may be a checksum
        return b" ".join(words[:4]).decode()
    tag = payload[:1]
    return f"{len(payload) if len(payload) < 16 else 16} {tag.hex() if tag.isalpha() or tag < bytes([8]) else ''}"


def _is_category(value: object) -> bool:
    return value is None or isinstance(value, bool | str)


def _change(before: Any, after: Any, robot: int) -> str:
    if _is_category(after):
        return f"{before if _is_category(before) else 'some'!s:.20} to {after!s:.20}"
    if before is None:
        return "set"
    if isinstance(before, int | float) and isinstance(after, int | float):
        return "own id" if type(after) is int and after == robot else "rises" if after > before else "falls"
    if hasattr(before, "__len__") and hasattr(after, "__len__") and len(before) != len(after):
        return "grows" if len(after) > len(before) else "shrinks"
    return "changes"


def _spread(values: list[Any]) -> str:
    """The team's values of one belief, coarsely enough that a new answer means new behaviour."""
    counts = Counter(values)
    categories = sorted(f"{value!s:.20} x{min(count, 2)}" for value, count in counts.items() if _is_category(value))
    numbers = [value for value in counts if type(value) is int]
    gap = (max(numbers) - min(numbers)).bit_length() if numbers else ""
    return f"{categories if len(categories) <= 4 else ''} {min(len(counts), 4)} {gap}"


def _outliers(values: Mapping[int, Any], team: int) -> Iterator[tuple[str, int]]:
    counts = Counter(values.values())
    holders = [robot for robot, value in values.items() if value is not None]
    if 2 * len(holders) <= team:
        yield from (("has it", robot) for robot in holders)
    for robot, value in values.items():
        if _is_category(value) and 2 * counts[value] <= len(values):
            yield f"is {value!s:.20}", robot
    numbers = {robot: value for robot, value in values.items() if type(value) in (int, float)}
    if len(set(numbers.values())) > 1:
        yield "lowest", min(numbers, key=numbers.__getitem__)
        yield "highest", max(numbers, key=numbers.__getitem__)
    for value, count in counts.items():
        if type(value) is int and value in values and count > 1:
            yield "named", value
