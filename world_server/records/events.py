"""What can happen in a run, as it is logged and recorded. docs/runs.md describes each."""

from typing import Any, Literal, NotRequired, TypedDict


class FaultChanged(TypedDict):
    tick: int
    event: Literal["fault_began", "fault_ended"]
    number: int
    fault: str
    robots: list[int]


class Injected(TypedDict):
    tick: int
    event: Literal["injected"]
    number: int
    fault: dict[str, Any]  # a table of a scenario's `faults`


class Lifted(TypedDict):
    tick: int
    event: Literal["lifted"]
    number: int


class Touched(TypedDict):
    tick: int
    event: Literal["contact", "grounding"]
    robots: list[int]


class ControllerRaised(TypedDict):
    tick: int
    event: Literal["controller_error"]
    robot: int
    traceback: str


class Left(TypedDict):
    tick: int
    event: Literal["left"]
    robot: int
    reason: str
    name: NotRequired[str]


class Joined(TypedDict):
    tick: int
    event: Literal["joined"]
    robot: int
    name: NotRequired[str]


class Refused(TypedDict):
    tick: int
    event: Literal["refused"]
    reason: str
    text: str


class CheckFailed(TypedDict):
    tick: int
    event: Literal["check_failed"]
    check: str
    message: str


Event = FaultChanged | Injected | Lifted | Touched | ControllerRaised | Left | Joined | Refused | CheckFailed
