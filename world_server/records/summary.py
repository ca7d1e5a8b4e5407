"""The fields of `summary.json`. docs/runs.md describes each."""

from typing import TypedDict

from world_server.beliefs import Trees
from world_server.checks.verdicts import VerdictRecord
from world_server.faults.schedule import FaultRecord
from world_server.links.link import Counts
from world_server.metrics import OilSummary

FORMAT = 1


class Departure(TypedDict):
    tick: int
    robot: int
    reason: str


class ErrorRecord(TypedDict):
    tick: int
    robot: int
    traceback: str


class Summary(OilSummary):
    format: int
    name: str
    seed: int
    strategy: str
    robots: int
    tick: float
    mode: str
    clock: str
    passed: bool
    failures: list[str]
    checks: list[VerdictRecord]
    measures: dict[str, float | None]
    interrupted: bool
    ticks: int
    contacts: int
    groundings: int
    ticks_per_second: float
    trace_digest: str
    rendezvous: Trees
    rejected_cuts: int
    messages: dict[str, Counts]
    broadcasts: dict[str, int]
    faults: list[FaultRecord]
    departures: list[Departure]
    controller_errors: list[ErrorRecord]
    late_commands: int
    late_share: float
    refused: dict[str, int]
    closed_connections: int
