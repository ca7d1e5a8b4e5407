"""`python -m world_server`: a world that waits for robots started by someone else."""

import argparse
import json
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

from world_server.checks.loading import with_checks
from world_server.errors import InputError
from world_server.records.directory import check_vacant, run_folder
from world_server.records.event_text import EventPrinter, Progress, compilation_told, verdict
from world_server.records.summary import Summary
from world_server.run import Run
from world_server.scenario import units
from world_server.scenario.load import load, parse_setting
from world_server.scenario.schema import Scenario
from world_server.serving.auth import ANY_LOOPBACK_PORT, Sockets, allow_open_files, robot_keys
from world_server.serving.clock import CLOCKS, WallClock
from world_server.serving.loop import run_to_end
from world_server.serving.operators import Operators
from world_server.serving.robot_socket import RobotSocket
from world_server.serving.server import Server, check_seconds
from world_server.serving.signals import exit_on_signals, held_signals

Ending = Callable[[Summary, Path], None]
Vet = Callable[[Scenario], object]  # may refuse a scenario for what only robots' code can tell


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m world_server",
        description="Serve a world to robots that join over ZeroMQ. `swarm run` starts both.",
        epilog="Exit status: 0 every check held; 1 a check failed; 2 bad input; 3 the emulator failed.",
    )
    add = parser.add_argument
    add("scenario", nargs="?", default="case2", metavar="SCENARIO", help="a shipped name or a TOML file")
    add("--strategy", metavar="SPEC", help="the strategy that the robots are asked to run")
    add("--seed", type=int, metavar="N", help="in place of the scenario's seed")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a scenario key; repeatable")
    add("--fault", action="append", default=[], metavar='"KIND KEY=VALUE ..."', help="add a fault; repeatable")
    add("--check", action="append", default=[], metavar="FILE.py:FUNCTION", help="add a check; repeatable")
    add("--ignore", action="append", default=[], metavar="CHECK", help="leave a check out; repeatable")
    add("--clock", type=str.lower, choices=CLOCKS, default="lockstep")
    add("--speed", type=float, metavar="X", help="simulated seconds for each wall second")
    add("--out", type=Path, metavar="DIR", help="the run directory; by default a new folder in runs/")
    add("--json", action="store_true", help="print the summary on stdout")
    add("--bind", default="tcp://127.0.0.1:5555", metavar="ENDPOINT", help="for robots (default %(default)s)")
    sockets = parser.add_mutually_exclusive_group()
    sockets.add_argument("--keys", type=Path, metavar="DIR", help="the `world` folder that `swarm keys` made")
    sockets.add_argument("--insecure", action="store_true", help="admit any robot, beyond loopback too")
    add("--operator", default=ANY_LOOPBACK_PORT, metavar="ENDPOINT", help="for `swarm inject` (default %(default)s)")
    add("--telemetry", metavar="ENDPOINT", help="for the live view (default: a free port beside --operator)")
    add("--wait", type=_seconds, default=300.0, metavar="S", help="begin this soon with hulls empty (default 300)")
    add("--timeout", type=_seconds, metavar="S", help="evict a robot silent this long (default 10; realtime 3)")
    return parser


def _seconds(text: str) -> float:
    try:
        return units.quantity(text, units.TIME)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _serve(flags: argparse.Namespace, runs: Path, ending: Ending, vet: Vet) -> int:
    check_seconds("--wait", flags.wait)
    check_seconds("--timeout", flags.timeout)
    keys = robot_keys(flags.bind, flags.keys, flags.insecure)
    named = {key: value for key in ("strategy", "seed") if (value := getattr(flags, key)) is not None}
    with compilation_told(_say):
        scenario = load(flags.scenario, dict(map(parse_setting, flags.set)) | named, flags.fault)
        scenario = with_checks(scenario, flags.check, flags.ignore)
        vet(scenario)
        wall_clock, count = WallClock(flags.clock, scenario.tick, flags.speed), scenario.robots.count
        allow_open_files(count)
        with run_folder(flags.out, scenario.name, runs) as out, held_signals() as stop:
            check_vacant(out)
            with Sockets() as sockets:
                robot_socket, operators = (
                    RobotSocket(sockets, flags.bind, keys),
                    Operators(sockets, flags.operator, flags.telemetry),
                )
                stop.at_once = True
                run = Run(scenario, out, "processes", flags.clock)
                stop.at_once = False
                run.on_event.append(EventPrinter(_say))
                run.on_tick.append(Progress(_say))
                _say(f"Waiting for {count} robot{'s' * (count != 1)} at {robot_socket.endpoint}; the run goes to {out}")
                summary = run_to_end(
                    run, Server(run, robot_socket, flags.wait, flags.timeout), wall_clock, stop, operators, out
                )
            if words := wall_clock.shortfall():
                _say(words)
            if flags.json:
                print(json.dumps(summary, indent=2), flush=True)
            ending(summary, out)
    return 0 if summary["passed"] else 1


def main(
    arguments: Sequence[str] | None = None,
    runs: Path = Path("runs"),
    ending: Ending = lambda summary, _: _say(verdict(summary)),
    vet: Vet = lambda _: None,
) -> int:
    flags = _parser().parse_args(arguments)
    try:
        with exit_on_signals():
            return _serve(flags, runs, ending, vet)
    except InputError as error:
        _say(f"error: {error}")
        return 2
    except OSError as error:
        _say(f"error: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}")
    except Exception:
        _say(f"{traceback.format_exc()}error: the emulator itself failed; this is a bug in spillswarm")
    return 3


if __name__ == "__main__":
    sys.exit(main())
