"""The one exception that means the user, not the emulator, has something to fix."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from importlib import import_module
from types import ModuleType


class InputError(ValueError):
    """Bad input. The command line prints the message, with no traceback, and exits with status 2."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word."""
    choices = list(known)
    close = closest(word, choices)
    return f"did you mean {close!r}?" if close else f"choose from {', '.join(choices)}"


def closest(word: str, known: Iterable[str]) -> str | None:
    lowered = {choice.lower(): choice for choice in known}
    close = get_close_matches(word[:100].lower(), lowered, n=1)
    return lowered[close[0]] if close else None


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Put the file or key that is being read before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None


def require_extra(module: str, extra: str) -> ModuleType:
    """Import a module that comes with one of spillswarm's extras, or say which extra to install."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f'this needs {error.name or module}, which comes with the {extra} extra: pip install "spillswarm[{extra}]"'
        ) from None
