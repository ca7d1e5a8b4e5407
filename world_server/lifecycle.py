"""A robot's life: off, booting, running, frozen, failed or away.

Each robot is in one state, and every change is a cell of `TRANSITIONS`. Two of its columns are things that happen to
a robot: a reboot, and an exception in its controller. The other four are what holds it, in order of precedence: no
power, no process, a freeze, or nothing. The hold is applied again after anything has changed.

A robot gets ticks only while RUNNING. On its way there from BOOTING it gets a welcome, so only its storage is left.
"""

from collections.abc import Iterable, Sequence
from enum import StrEnum

from world_server.faults.kinds import Crash, Freeze, LateStart, Restart, Rogue
from world_server.faults.schedule import Episode


class Life(StrEnum):
    OFF = "off"
    BOOTING = "booting"
    RUNNING = "running"
    FROZEN = "frozen"
    FAILED = "failed"
    AWAY = "away"


OFF, BOOTING, RUNNING, FROZEN, FAILED, AWAY = Life
REBOOT, EXCEPTION, NO_POWER, NO_PROCESS, FREEZE, NOTHING = range(6)

TRANSITIONS: dict[Life, tuple[Life, ...]] = {
    #         REBOOT   EXCEPTION  NO_POWER  NO_PROCESS  FREEZE   NOTHING
    OFF:     (BOOTING, OFF,       OFF,      AWAY,       BOOTING, BOOTING),
    BOOTING: (BOOTING, BOOTING,   OFF,      AWAY,       BOOTING, RUNNING),
    RUNNING: (BOOTING, FAILED,    OFF,      AWAY,       FROZEN,  RUNNING),
    FROZEN:  (BOOTING, FROZEN,    OFF,      AWAY,       FROZEN,  RUNNING),
    FAILED:  (BOOTING, FAILED,    OFF,      AWAY,       FAILED,  FAILED),
    AWAY:    (BOOTING, AWAY,      OFF,      AWAY,       BOOTING, BOOTING),
}  # fmt: skip


class Lifecycle:
    def __init__(self, count: int) -> None:
        self.states = [BOOTING] * count
        self.running: dict[int, int] = {}  # robot: the tick at which it booted, in the order of ids
        self.booted = [0] * count  # the tick of each robot's last boot
        self.boots = [0] * count
        self.rogues: dict[int, str] = {}
        self.unpowered: dict[int, int] = {}  # robot: the number of the fault that holds it
        self.frozen: dict[int, int] = {}
        self.absent: set[int] = set()
        self._freed: set[tuple[int, int]] = set()  # (fault, robot): a restart has ended that fault for that robot
        self._unsettled = True

    def follow(self, active: Sequence[Episode], began: Sequence[Episode]) -> list[int]:
        """Take in a change of the active faults, and return the robots that lost power, if only for a moment."""
        restarted = {robot for episode in began if isinstance(episode.fault, Restart) for robot in episode.robots}
        holding = [episode for episode in active if isinstance(episode.fault, Crash | LateStart | Freeze)]
        self._freed |= {(episode.number, robot) for episode in holding if episode not in began for robot in restarted}
        self.unpowered, self.frozen = {}, {}
        for episode in holding:
            held = self.frozen if isinstance(episode.fault, Freeze) else self.unpowered
            held.update(dict.fromkeys(self.still_hit_by(episode), episode.number))
        rogues = {i: e.fault.strategy for e in active if isinstance(e.fault, Rogue) for i in e.robots}
        rebooted = restarted | {robot for robot, _ in rogues.items() ^ self.rogues.items()}
        self.rogues = rogues
        self._apply(REBOOT, rebooted)
        return sorted(rebooted.union(self.unpowered))

    def still_hit_by(self, episode: Episode) -> list[int]:
        return [robot for robot in episode.robots if (episode.number, robot) not in self._freed]

    def fail(self, robot: int) -> None:
        self._apply(EXCEPTION, [robot])

    def leave(self, robot: int) -> None:
        self.absent.add(robot)
        self._apply(self._hold(robot), [robot])

    def join(self, robot: int) -> None:
        self.absent.discard(robot)
        self._apply(REBOOT, [robot])

    def begin_tick(self, tick: int) -> list[int]:
        """Settle who runs during this tick, and return those who boot."""
        if not self._unsettled:
            return []
        booting = []
        for robot, state in enumerate(self.states):
            hold = self._hold(robot)
            state = TRANSITIONS[state][hold]
            if self.states[robot] is BOOTING or state is BOOTING:  # a boot takes no time
                state = TRANSITIONS[state][hold]
                booting += [robot] * (state is RUNNING)
            self.states[robot] = state
        for robot in booting:
            self.booted[robot] = tick
            self.boots[robot] += 1
        self.running = {robot: self.booted[robot] for robot, state in enumerate(self.states) if state is RUNNING}
        self._unsettled = False
        return booting

    def has_power(self, robot: int) -> bool:
        """A robot whose process is gone counts as having none: a real kill is a crash."""
        return robot not in self.unpowered and robot not in self.absent

    def _hold(self, robot: int) -> int:
        if robot in self.unpowered:
            return NO_POWER
        return NO_PROCESS if robot in self.absent else FREEZE if robot in self.frozen else NOTHING

    def _apply(self, cause: int, robots: Iterable[int]) -> None:
        self._unsettled = True
        for robot in robots:
            self.states[robot] = TRANSITIONS[self.states[robot]][cause]
            self.running.pop(robot, None)
