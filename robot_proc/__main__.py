"""`python -m robot_proc --connect ENDPOINT`. It uses argparse, since a robot imports nothing heavy."""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from string import ascii_letters

import zmq

from robot_proc import process
from robot_proc.connection import Keys
from robot_proc.hash_seed import fix_hash_seed
from robot_proc.loading import Strategies, StrategyError
from robot_proc.process import Plan

MAX_COUNT = 10_000
_SECONDS_IN = {"": 1.0, "s": 1.0, "ms": 0.001, "min": 60.0, "h": 3600.0}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m robot_proc",
        description="Join a world as a robot, or as several.",
        epilog="Exit status: 0 the run is over; 2 bad input, or the world refused; 3 the world is gone or never came.",
    )
    add = parser.add_argument
    add("--connect", required=True, type=_endpoint, metavar="ENDPOINT", help="the world, as tcp://127.0.0.1:5555")
    add("--count", type=int, default=1, metavar="N", help="start this many robots, each a process (default 1)")
    add("--strategy", metavar="SPEC", help="run this, as `swarm run` takes it, whatever the scenario says")
    add("--allow", action="append", default=[], metavar="SPEC", help="run this if the scenario names it; repeatable")
    add("--keys", type=_keys, metavar="DIR", help="the `robot` folder that `swarm keys` made")
    add("--badge", type=_badge, metavar="FILE", help="keep a secret here, to get the same hull after a restart")
    add("--wait", type=_seconds, default=300.0, metavar="S", help="how long to wait for the world (default 300)")
    add("--patience", type=_seconds, default=30.0, metavar="S", help="exit once it is silent this long (default 30)")
    add("--timeout", type=_seconds, metavar="S", help="how long an exec:COMMAND may take over a tick (default 10)")
    add("--launched", action="store_true", help=argparse.SUPPRESS)  # by `swarm run`: stop when stdin closes
    return parser


def _endpoint(text: str) -> str:
    match = re.fullmatch(r"tcp://(\w[\w.-]*|\[[\w:.%]+\]):([0-9]{1,5})", text, re.ASCII)
    if not (text.startswith("ipc://@") or (match and 0 < int(match[2]) < 65536)):
        raise argparse.ArgumentTypeError(f"expected an endpoint like tcp://127.0.0.1:5555, not {text!r}")
    return text


def _seconds(text: str) -> float:
    number = text.strip() if text.strip() == "inf" else text.strip().rstrip(ascii_letters)
    with suppress(ValueError, KeyError):
        if (seconds := float(number) * _SECONDS_IN[text.strip().removeprefix(number)]) >= 1.0:
            return seconds
    raise argparse.ArgumentTypeError(f"expected a time of at least 1 s, such as 30, 30s or 5min, not {text!r}")


def _keys(folder: str) -> Keys:
    from zmq.auth import load_certificate

    try:
        world, _ = load_certificate(Path(folder, "world.key"))
        _, secret = load_certificate(Path(folder, "robot.key_secret"))
        zmq.curve_public(world)  # only to check its form
        return Keys(world, zmq.curve_public(secret or b""), secret or b"")
    except (OSError, ValueError, zmq.ZMQError):
        raise argparse.ArgumentTypeError(
            f"{folder} has no usable world.key and robot.key_secret; give the `robot` folder that `swarm keys` made"
        ) from None


def _badge(file: str) -> bytes:
    try:
        with open(file, "a+b", opener=lambda path, flags: os.open(path, flags, 0o600)) as badge:
            if not badge.tell():
                badge.write(os.urandom(16).hex().encode())
            badge.seek(0)
            return badge.read(1024)
    except OSError as error:
        raise argparse.ArgumentTypeError(f"{file}: {error.strerror}") from None


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _parser()
    flags = parser.parse_args(arguments)
    if not 1 <= flags.count <= MAX_COUNT:
        parser.error(f"argument --count: must be between 1 and {MAX_COUNT}")
    allowed = flags.allow + ([flags.strategy] if flags.strategy else [])
    try:
        strategies = Strategies(allowed)
    except StrategyError as error:
        parser.exit(2, f"error: {error}\n")
    secret = flags.badge or os.urandom(16)
    plan = Plan(
        flags.connect,
        flags.strategy,
        allowed,
        flags.keys,
        secret,
        flags.wait,
        flags.patience,
        flags.timeout,
        flags.launched,
    )
    if flags.count == 1 and not flags.launched:
        return process.run(plan, 0, strategies)
    from robot_proc.supervisor import supervise

    try:
        return supervise(plan, flags.count, strategies)
    except OSError as error:
        parser.exit(2, f"error: cannot start {flags.count} processes: {error.strerror or error}\n")


if __name__ == "__main__":
    fix_hash_seed()
    sys.exit(main())
