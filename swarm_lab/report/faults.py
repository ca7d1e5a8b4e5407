"""Follows a recording's events: which faults fired when, and which robots are out of action."""

from world_server.records.drawing import Stage, describe_fault
from world_server.records.timelines import MOST_FAULTS, Record

_OUTAGES = {"crash": "crashed", "late_start": "crashed", "freeze": "frozen"}


class FaultLog:
    def __init__(self, faults: list[Record]) -> None:
        self._tables = dict(enumerate(faults))
        self._fired: dict[int, Record] = {}
        self._outages: dict[int, tuple[int, str, set[int]]] = {}  # fault number: since when, what, whom
        self._gone: dict[int, str] = {}

    def take(self, event: Record) -> None:
        match event["event"]:
            case "injected":
                self._tables[event["number"]] = event["fault"]
            case "fault_began":
                self._begin(event)
            case "fault_ended":
                self._outages.pop(event["number"], None)
                self._fired.get(event["number"], {})["ended"] = event["tick"]
            case "left":
                self._gone[event["robot"]] = "away"
            case "controller_error":
                self._gone[event["robot"]] = "failed"
            case "joined":
                self._gone.pop(event["robot"], None)

    def down(self) -> dict[str, str]:
        outages = {robot: why for _, why, robots in self._outages.values() for robot in robots}
        return {str(robot): why for robot, why in (self._gone | outages).items()}

    def fired(self, stage: Stage) -> list[Record]:
        return [
            describe_fault(number, self._tables[number], event["fault"], event["robots"], stage)
            | {"began": event["tick"], "ended": event.get("ended")}
            for number, event in self._fired.items()
        ]

    def _begin(self, event: Record) -> None:
        number, robots = event["number"], set(event["robots"])
        kind = self._tables.setdefault(number, {"kind": "unknown"})["kind"]  # a damaged recording may lack its table
        if len(self._fired) < MOST_FAULTS:
            self._fired[number] = event
        if kind in _OUTAGES:
            self._outages[number] = event["tick"], _OUTAGES[kind], robots
        if kind == "restart":
            for since, _, victims in self._outages.values():
                if since < event["tick"]:
                    victims -= robots
        if kind in ("crash", "restart", "rogue"):  # a reboot revives a controller that had raised
            self._gone = {robot: why for robot, why in self._gone.items() if why == "away" or robot not in robots}
