"""The errors that users see, and the checks of arguments that raise them."""

import difflib
import inspect
import numbers
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType


class CauseTrendsError(Exception):
    """The base class of `DataError` and `FitError`. Catch it to handle both.

    The message says where the problem is and what to do about it.
    """


class DataError(CauseTrendsError, ValueError):
    """A file, a table or an argument cannot be used as it was given.

    The message names the file and line, the population or the argument, and then the remedy. The
    error is also a ``ValueError``.
    """


class FitError(CauseTrendsError, RuntimeError):
    """The data and the arguments are valid, but the model cannot be fitted to them.

    The error is also a ``RuntimeError``.
    """


class CauseTrendsWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it or the call that made it.

    To make such warnings stop a script, call
    ``warnings.simplefilter("error", ct.CauseTrendsWarning)``.
    """


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any of our errors raised inside the block."""
    try:
        yield
    except CauseTrendsError as error:
        named = str(error).startswith((f"{place}: ", f"{place}, line ", f"{place}, row "))
        raise type(error)(str(error) if named else f"{place}: {error}") from None


def warn(text: str) -> None:
    """At the user's own line, however deep in the package the doubt arises."""
    frame, level = inspect.currentframe(), 1
    while frame and is_internal(frame):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, CauseTrendsWarning, stacklevel=level)


def warn_of(label: str, doubts: Iterable[str]) -> None:
    for doubt in dict.fromkeys(doubts):
        warn(f"{label}: {doubt}")


@contextmanager
def without_warnings() -> Iterator[None]:
    """For a caller that puts the results' own notes into its output."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CauseTrendsWarning)
        yield


def suggestion(name: object, valid: Iterable[object]) -> str:
    """A sentence with the nearest valid name, or with all of them."""
    names = {str(option).lower(): str(option) for option in valid}
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1)
    if nearest:
        return f"Did you mean {names[nearest[0]]!r}?"
    shown = list(names.values())
    return f"Choose from {', '.join(shown[:25])}{', ...' if len(shown) > 25 else ''}."


def check_choice(what: str, value: object, valid: Iterable[object]) -> None:
    options = list(valid)
    if value not in options:
        raise DataError(f"Unknown {what} {value!r}. {suggestion(value, options)}")


def check_count(what: str, value: object, low: int, high: int | None = None) -> None:
    whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not whole or value < low or (high is not None and value > high):  # type: ignore[operator]
        limits = f"of at least {low}" if high is None else f"from {low} to {high:,}"
        raise DataError(f"{what} must be a whole number {limits}, not {value!r}.")


def check_probability(what: str, value: float) -> None:
    if not 0 < value < 1:
        raise DataError(f"{what} must lie between 0 and 1, not {value!r}: write 5% as 0.05.")


def warn_of_level(place: str, level: float, usual: float) -> None:
    """`level` is a test's size or an interval's coverage, whichever its `usual` value is."""
    if 0 < level < 1 and (level - 0.5) * (usual - 0.5) < 0:
        meaning = "the size of a test" if usual < 0.5 else "the coverage of an interval"
        warn(
            f"{place}: level is {meaning}, usually {usual:g}, and {level:g} is used as such. "
            f"Did you mean {1 - level:g}?"
        )


def is_internal(frame: FrameType) -> bool:
    return frame.f_globals.get("__name__", "").startswith("causetrends.")
