"""Which leaders a robot has stopped believing."""

PENALTY = 4.0  # each false claim lengthens the distrust by this factor


class Distrust:
    """A container of robot ids. An honest claim can go stale too, so distrust wears off after `term` seconds."""

    def __init__(self, term: float) -> None:
        self._term = term
        self._records: dict[int, tuple[int, float]] = {}  # false claims, and when the last is forgiven
        self.now = 0.0

    def add(self, robot: int) -> None:
        claims = min(self._records.get(robot, (0, 0.0))[0] + 1, 8)
        self._records[robot] = claims, self.now + self._term * PENALTY**claims

    def __contains__(self, robot: object) -> bool:
        return isinstance(robot, int) and robot in self._records and self._records[robot][1] > self.now
