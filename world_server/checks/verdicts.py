"""What a check came to, as the summary holds it."""

from typing import Literal, TypedDict

from world_server.checks.definitions import Kind

Outcome = Literal["held", "failed", "undecided", "broken"]


class Disturbance(TypedDict):
    tick: int  # its last, if it went on for several
    cause: str


class Recovery(Disturbance):
    seconds: float | None  # until the check held for good; None if the next disturbance or the end came first


class VerdictRecord(TypedDict):
    name: str
    kind: Kind
    within: float | None
    outcome: Outcome
    tick: int | None
    message: str
    place: str  # the file and line of the assertion or the exception
    last_disturbance: Disturbance | None
    recoveries: list[Recovery]
