"""Shows on stderr how far a batch has come: a bar on a terminal, and a line for each tenth in a log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn


@contextmanager
def progress(title: str, total: int | None) -> Iterator[Callable[[], None]]:
    """Gives the function to call after each run."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task, done = bar.add_task(title, total=total), 0

    def advance() -> None:
        nonlocal done
        done += 1
        bar.advance(task)
        if total and not console.is_terminal and 10 * done // total > 10 * (done - 1) // total:
            console.out(f"{title}: {done} of {total} runs", highlight=False)

    if console.is_terminal:
        with bar:
            yield advance
    else:
        yield advance
