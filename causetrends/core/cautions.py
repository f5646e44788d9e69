"""Notes that put a result in doubt."""

from __future__ import annotations

from collections.abc import Callable
from enum import IntEnum
from typing import TypeVar

from causetrends.core.errors import CauseTrendsError

Part = TypeVar("Part")


class Severity(IntEnum):
    """A serious caution puts the main results in doubt, and whatever is computed from them."""

    MINOR = 0
    SERIOUS = 1


class Caution(str):
    """A note on a result: what was found, and what to do about it.

    A caution is also its own text, the finding followed by the advice. It can therefore stand
    among the `notes` of a result, which programs join and search.

    Parameters
    ----------
    text : str
        What was found, in whole sentences.
    topic : str
        What like cautions have in common, as a sentence without their details. A report groups
        its cautions by it. The default is `text`.
    severity : Severity
        ``SERIOUS`` if the main results are in doubt.
    advice : str
        What to do, in whole sentences. It must fit every caution of the topic.

    Attributes
    ----------
    finding : str
        The text without the advice.

    Examples
    --------
    >>> import causetrends as ct
    >>> caution = ct.Caution("2003 has few deaths.", advice="Check that the year is complete.")
    >>> print(caution)
    2003 has few deaths. Check that the year is complete.
    >>> caution.severity.name
    'MINOR'
    """

    finding: str
    topic: str
    severity: Severity
    advice: str

    def __new__(
        cls, text: str, *, topic: str = "", severity: Severity = Severity.MINOR, advice: str = ""
    ) -> Caution:
        caution = super().__new__(cls, f"{text} {advice}" if advice else text)
        caution.finding, caution.topic = str(text), topic or str(text)
        caution.severity, caution.advice = severity, advice
        return caution

    @classmethod
    def of(cls, note: str) -> Caution:
        """Any note as a caution.

        Parameters
        ----------
        note : str
            One of a result's `notes`. A plain string is minor, and its own topic.

        Returns
        -------
        Caution
        """
        return note if isinstance(note, Caution) else cls(note)

    @classmethod
    def detailed(
        cls, topic: str, details: str, severity: Severity = Severity.MINOR, *, advice: str = ""
    ) -> Caution:
        """:meta private:"""
        return cls(f"{topic}: {details}", topic=f"{topic}.", severity=severity, advice=advice)

    def labelled(self, label: str) -> Caution:
        """:meta private:"""
        text = f"{label}: {self.finding}"
        return Caution(text, topic=self.topic, severity=self.severity, advice=self.advice)


def serious(text: str, *, advice: str = "", topic: str = "") -> Caution:
    return Caution(text, topic=topic, severity=Severity.SERIOUS, advice=advice)


def made_serious(note: str) -> Caution:
    own = Caution.of(note)
    return serious(own.finding, topic=own.topic, advice=own.advice)


def is_serious(note: str) -> bool:
    return Caution.of(note).severity == Severity.SERIOUS


def optional(name: str, work: Callable[[], Part], skipped: list[str]) -> Part | None:
    """A part that may fail without costing the rest."""
    try:
        return work()
    except CauseTrendsError as error:
        advice = "The other results stand. To get this one, mend what the reason names."
        skipped.append(Caution.detailed(f"{name} left out", str(error), advice=advice))
        return None
