"""The package's errors and warnings, and the wording they share."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from sys import _getframe


class InputError(ValueError):
    """Bad input. The message names the file, row, column or station, and what to do."""


class DataUnavailable(InputError):
    """The UK data are neither on this machine nor to be had from the download address."""


class FloodWarning(UserWarning):
    """A result was produced, but with a caveat that its user should know."""


def warn(message: str) -> None:
    """Issue a `FloodWarning` that points at the caller's line, not at the package."""
    package = str(Path(__file__).parents[1])
    frame, level = _getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FloodWarning, stacklevel=level)


@contextmanager
def recorded(category: type[Warning] = FloodWarning) -> Iterator[list[str]]:
    """Hold back a block's warnings of one category. Afterwards the list holds each message once."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", category)
        yield messages
    for warning in caught:
        if not issubclass(warning.category, category):
            warnings.warn(warning.message, stacklevel=3)
        elif str(warning.message) not in messages:
            messages.append(str(warning.message))


def listed(items: Iterable[object], most: int = 10) -> str:
    """Join names for a message, counting those that do not fit.

    >>> listed(range(5), most=3)
    '0, 1, 2 and 2 more'
    """
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def refuse(culprits: Iterable[object], message: str) -> None:
    """Raise an `InputError` if there are any `culprits`. They are listed at the message's %s."""
    if names := list(culprits):
        raise InputError(listed(names).join(message.rsplit("%s", 1)))


def warn_of(culprits: Iterable[object], message: str) -> None:
    """Do as `refuse` does, but only warn."""
    if names := list(culprits):
        warn(listed(names).join(message.rsplit("%s", 1)))
