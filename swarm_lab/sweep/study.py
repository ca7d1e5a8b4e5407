"""Makes the runs of a sweep that its journal lacks."""

from collections.abc import Sequence

from swarm_lab.batch import Batch, Job
from swarm_lab.batch.job import RunRefusedError
from swarm_lab.batch.progress import progress
from swarm_lab.sweep.grid import Grid, Point, label
from swarm_lab.sweep.journal import Journal
from swarm_lab.sweep.rows import Row, row_of
from world_server.errors import InputError


class Study:
    """`points` holds every point asked for so far."""

    def __init__(self, grid: Grid, journal: Journal, batch: Batch) -> None:
        self.grid, self._journal, self._batch = grid, journal, batch
        self.points: list[Point] = []

    def measure(self, points: Sequence[Point], title: str = "sweep") -> None:
        journal = self._journal
        # Seed by seed, so that an interrupted sweep already covers every point.
        due = [(point, seed) for seed in self.grid.seeds for point in points if not journal.get(point, seed)]
        if due and journal.made_by:
            raise InputError(
                f"{journal.folder}: cannot be resumed, as {journal.made_by} made it, and one table must not mix the "
                "runs of two releases. It is left as it is: finish it with that release, or choose another --out"
            )
        self.points += points
        jobs = (Job(self.grid.scenario(point).model_copy(update={"seed": seed})) for point, seed in due)
        with progress(title, len(due)) as advance:
            try:
                for index, outcome in self._batch.as_completed(jobs):
                    point, seed = due[index]
                    journal.add(point, seed, row_of(outcome, self.grid.scenario(point)))
                    advance()
            except RunRefusedError as error:
                point, seed = due[error.index]
                raise InputError(f"with {label(point | {'seed': seed})}: {error}") from None

    def by_seed(self, point: Point) -> dict[int, Row]:
        """The point's finished runs."""
        return {seed: row for seed in self.grid.seeds if (row := self._journal.get(point, seed))}

    def rows(self, point: Point) -> list[Row]:
        return list(self.by_seed(point).values())

    def all_rows(self) -> list[Row]:
        return [row for point in self.points for row in self.rows(point)]
