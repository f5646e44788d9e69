"""The pieces of a report. Every `Table` also becomes a CSV file."""

from __future__ import annotations

import io
from collections.abc import Callable
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Heading:
    kind: ClassVar[str] = "heading"
    text: str


@dataclass(frozen=True)
class Paragraph:
    kind: ClassVar[str] = "paragraph"
    text: str


@dataclass(frozen=True)
class Points:
    """A list of sentences. `alert` sets it apart, and `about` has each line's populations."""

    kind: ClassVar[str] = "points"
    lines: tuple[str, ...]
    title: str = ""
    alert: bool = False
    folded: bool = False
    about: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True)
class Facts:
    kind: ClassVar[str] = "facts"
    facts: dict[str, str]


@dataclass(frozen=True)
class Fold:
    """The rest of the section opens on a click."""

    kind: ClassVar[str] = "fold"
    title: str


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "picture"
    svg: bytes
    description: str
    size: tuple[int, int]

    @classmethod
    def of(cls, figure: Figure, description: str) -> Picture:
        import matplotlib

        buffer = io.BytesIO()
        # Text stays text, and a fixed salt and no date make the same bytes on every run.
        with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "causetrends"}):
            figure.savefig(buffer, format="svg", metadata={"Date": None})
        width, height = figure.get_size_inches()
        return cls(buffer.getvalue(), description, (round(72 * width), round(72 * height)))


@dataclass(frozen=True)
class Answer:
    question: str
    headline: str
    sentence: str
    picture: Picture | None = None


@dataclass(frozen=True)
class Answers:
    kind: ClassVar[str] = "answers"
    answers: tuple[Answer, ...]


@dataclass(frozen=True)
class Table:
    """`data` goes to ``tables/<name>.csv``. `shown` is the page's view of it, if it has one."""

    name: str
    caption: str
    data: pd.DataFrame
    shown: pd.DataFrame | None = None
    note: str = ""
    folded: bool = False


@dataclass(frozen=True)
class PrintedTable:
    """A `Table` as the page shows it. The first of the `rows` is the heading."""

    kind: ClassVar[str] = "table"
    name: str
    caption: str
    rows: list[list[str]]
    note: str
    folded: bool

    @property
    def html(self) -> str:
        heading = "".join(f"<th>{escape(name)}</th>" for name in self.rows[0])
        rows = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in self.rows[1:])
        body = "\n".join(f"<tr>{row}</tr>" for row in rows)
        return f"<table><thead><tr>{heading}</tr></thead><tbody>\n{body}</tbody></table>"


def text_rows(frame: pd.DataFrame, *, index: bool = True) -> list[list[str]]:
    """The heading, and then the rows as they are printed."""
    flat = frame.reset_index(allow_duplicates=True) if index and any(frame.index.names) else frame
    columns = [_readable(column) for _, column in flat.items()]
    return [[str(name).replace("_", " ") for name in flat], *map(list, zip(*columns, strict=True))]


_AsPrinted = Heading | Paragraph | Points | Facts | Fold | Picture | Answers
Block = _AsPrinted | Table
Printed = _AsPrinted | PrintedTable


@dataclass(frozen=True, eq=False)
class Section:
    """`keys` are put in front of the section's rows in the CSV files. `subject` names the
    populations, where the title does not. `real` marks real data in a report on simulated ones.
    """

    title: str
    blocks: list[Block]
    keys: dict[str, str] = field(default_factory=dict)
    subject: str = ""
    real: bool = False


def starred(level: float) -> str:
    return f"* Rejected at {100 * level:g}%."


def p_values(frame: pd.DataFrame, level: float, columns: list[str] | None = None) -> pd.DataFrame:
    """P-values as text, with a star where the null is rejected."""

    def text(p: float) -> str:
        if np.isnan(p):
            return ""
        return ("<0.001" if p < 0.001 else f"{p:.3f}") + ("*" if p <= level else "\u2007")

    return frame.assign(**{name: frame[name].map(text) for name in columns or frame.columns})


def with_interval(frame: pd.DataFrame, centre: str, decimals: int = 1) -> pd.Series:
    """Cells such as ``81.2 (79.9 to 82.4)``, from the columns `centre`, lower and upper."""
    number: Callable[[float], str] = f"{{:,.{decimals}f}}".format
    low, high = frame["lower"].map(number), frame["upper"].map(number)
    return frame[centre].map(number) + " (" + low + " to " + high + ")"


def every_fifth_year(frame: pd.DataFrame) -> pd.DataFrame:
    years = frame.index
    return frame[(years % 5 == 0) | (years == years[0]) | (years == years[-1])]


def _readable(column: pd.Series) -> list[str]:
    """One number of decimals down a column, enough for its typical value."""
    pattern = "{}"
    if pd.api.types.is_float_dtype(column):
        values = column.to_numpy()[np.isfinite(column)]
        typical = np.median(np.abs(values[values != 0])) if values.any() else 1.0
        decimals = int(np.clip(2 - np.floor(np.log10(typical)), 1, 6)) if (values % 1).any() else 0
        pattern = "{:.2e}" if typical < 1e-5 else f"{{:z,.{decimals}f}}"
    cells = zip(column.tolist(), column.isna().tolist(), strict=True)
    return ["" if blank else pattern.format(cell) for cell, blank in cells]
