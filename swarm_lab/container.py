"""The image's entry point: turns the SWARM_* variables of docker-compose.yml into a command line.

python -m swarm_lab.container world | robot | viewer | COMMAND [ARGUMENT]...
"""

import os
import re
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import IO, Any

from world_server.errors import InputError
from world_server.scenario.units import TIME, quantity

RUNS, FILES = Path("/runs"), Path("/files")
ROBOTS_FILES = Path("/robots-files")  # in the world's container; robots have this volume as their /files
WATCHABLE = "5"  # simulated seconds for each wall second
WAIT_SECONDS = 180  # for the other services to start


def world_flags(env: Mapping[str, str]) -> list[str]:
    clock = env.get("SWARM_CLOCK") or "lockstep"
    speed = env.get("SWARM_SPEED") or (WATCHABLE if clock.lower() == "lockstep" else "1")
    flags = [
        env.get("SWARM_SCENARIO") or "case2",
        f"--clock={clock}",
        *([] if speed.lower() == "max" else [f"--speed={speed}"]),
        *(f"--{key}={env[name]}" for key in ("seed", "strategy", "timeout") if env.get(name := f"SWARM_{key.upper()}")),
        *(f"--fault={fault}" for fault in _items(env, "SWARM_FAULTS")),
        *(f"--set={setting}" for setting in _items(env, "SWARM_SET")),
        f"--set=robots.count={env.get('SWARM_ROBOTS') or 40}",
    ]
    # No keys for robots: only the containers of this project's own networks can reach the port.
    return [
        *flags,
        "--bind=tcp://0.0.0.0:5555",
        "--insecure",
        "--operator=tcp://0.0.0.0:5556",
        f"--wait={WAIT_SECONDS}",
    ]


def robot_flags(env: Mapping[str, str]) -> list[str]:
    return [
        "--connect=tcp://world:5555",
        f"--badge={Path(tempfile.gettempdir(), 'badge')}",  # outlives a restart of the container
        f"--wait={WAIT_SECONDS}",
        f"--patience={WAIT_SECONDS}",
        *([f"--timeout={timeout}"] if (timeout := _command_timeout(env)) else []),
        *(f"--allow={spec}" for spec in _allowed(env)),
    ]


def with_host_paths(value: Any) -> Any:
    """A recorded scenario's values, with code that a container had under /files taken from the working directory."""
    if isinstance(value, dict):
        return {key: with_host_paths(item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_host_paths(item) for item in value]
    code = isinstance(value, str) and re.fullmatch(r"/files/(.+\.py)(:\w+)", value)
    if code and not os.path.exists(FILES / code[1]) and os.path.isfile(code[1]):
        return os.path.abspath(code[1]) + code[2]
    return value


def _command_timeout(env: Mapping[str, str]) -> float | None:
    try:
        return max(quantity(env.get("SWARM_TIMEOUT", ""), TIME), 1.0)
    except InputError:  # unset, or the world will say what is wrong with it
        return None


def _allowed(env: Mapping[str, str]) -> list[str]:
    return [env.get("SWARM_STRATEGY") or "resilient", *_items(env, "SWARM_ALLOW")]


def _robots_need_files(env: Mapping[str, str]) -> bool:
    return any(":" in spec for spec in _allowed(env))


def _share_files(env: Mapping[str, str]) -> IO[bytes]:
    from swarm_lab.running import robot_files
    from world_server.scenario.syntax import parse_setting

    settings = dict(map(parse_setting, _items(env, "SWARM_SET")))
    return robot_files.share(FILES, ROBOTS_FILES, RUNS, env.get("SWARM_SCENARIO") or "case2", settings)


def _items(env: Mapping[str, str], name: str) -> list[str]:
    return [item.strip() for item in env.get(name, "").split(";") if item.strip()]


def _become_the_user() -> None:
    """Give up root for the host's user, who owns the mounts, so that what is written there is theirs."""
    if sys.platform == "win32" or os.getuid() != 0 or not RUNS.is_dir():
        return
    owner = RUNS.stat()
    if owner.st_uid == 0 and FILES.is_dir():  # Docker makes a missing folder as root
        owner = FILES.stat()
        if not any(RUNS.iterdir()):
            os.chown(RUNS, owner.st_uid, owner.st_gid)
    os.setgroups([])
    os.setgid(owner.st_gid)
    os.setuid(owner.st_uid)


def _world() -> int:
    from swarm_lab.cli.terminal import show_result
    from swarm_lab.report import write_report
    from swarm_lab.running.inline import strategies_of
    from world_server.__main__ import main
    from world_server.records.summary import Summary

    def ending(summary: Summary, folder: Path) -> None:
        write_report(folder)
        show_result(summary, folder)

    allowed = _allowed(os.environ)
    return main(world_flags(os.environ), RUNS, ending, lambda scenario: strategies_of(scenario.allowing(allowed)))


def _viewer() -> int:
    from swarm_lab.running.operator_client import Remote
    from swarm_lab.view.__main__ import main

    def end_with_the_run(began: float) -> None:
        """The server ends with a run it has seen. This ends it after one that it missed, or that never began."""
        while time.time() < began + WAIT_SECONDS or Remote(RUNS).tickets():
            time.sleep(2.0)
            if not Remote(RUNS).tickets() and any(path.stat().st_mtime > began for path in RUNS.glob("*/report.html")):
                break
        os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=end_with_the_run, args=(time.time(),), daemon=True).start()
    sys.argv[1:] = [str(RUNS), "--host=0.0.0.0", "--port=8765"]
    main()
    return 0


def main() -> int:
    with suppress(OSError):
        os.chdir(FILES)
    if sys.argv[1:] == ["world"]:
        try:
            with _share_files(os.environ) if _robots_need_files(os.environ) else nullcontext():
                _become_the_user()
                return _world()
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            return 2
    _become_the_user()
    match sys.argv[1:]:
        case ["viewer"]:
            return _viewer()
        case ["robot"]:
            from swarm_lab.running import robot_files

            signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))  # process 1 has no default handler
            if _robots_need_files(os.environ) and not robot_files.wait_for(FILES, WAIT_SECONDS):
                print(f"error: the world has not shared SWARM_FILES within {WAIT_SECONDS} s", file=sys.stderr)
                return 3
            command = ["python", "-m", "robot_proc", *robot_flags(os.environ)]
        case _:
            command = sys.argv[1:] or ["swarm", "--help"]
    try:
        os.execvp(command[0], command)
    except OSError as error:
        print(f"error: {command[0]}: {error.strerror}; give world, robot, viewer or a command", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
