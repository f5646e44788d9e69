"""The pieces of a report. Every `Table` also becomes a CSV file."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

import matplotlib
import numpy as np
import pandas as pd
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
    """A list of sentences; `alert` sets it apart."""

    kind: ClassVar[str] = "points"
    lines: tuple[str, ...]
    title: str = ""
    alert: bool = False


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "picture"
    address: str
    description: str

    @classmethod
    def of(cls, figure: Figure, description: str) -> "Picture":
        buffer = io.BytesIO()
        # Text stays text, and a fixed salt and no date make the same bytes on every run.
        with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "causetrends"}):
            figure.savefig(buffer, format="svg", metadata={"Date": None})
        encoded = base64.b64encode(buffer.getvalue()).decode()
        return cls(f"data:image/svg+xml;base64,{encoded}", description)


@dataclass(frozen=True)
class Table:
    """`data` goes to ``tables/<name>.csv``. `shown` is the page's view of it, if it has one."""

    kind: ClassVar[str] = "table"
    name: str
    caption: str
    data: pd.DataFrame
    shown: pd.DataFrame | None = None
    note: str = ""
    folded: bool = False

    def html(self) -> str:
        """The shown table, escaped."""
        if self.shown is None:
            return ""
        cells = self.shown.apply(_readable).astype(object)
        named = any(cells.index.names)
        flat = cells.reset_index(allow_duplicates=True) if named else cells
        return flat.rename_axis(columns=None).to_html(index=False, border=0)


Block = Heading | Paragraph | Points | Picture | Table


@dataclass(frozen=True)
class Section:
    """`keys` are put in front of the section's rows in the CSV files."""

    title: str
    blocks: list[Block]
    keys: dict[str, str] = field(default_factory=dict)


def p_values(frame: pd.DataFrame, level: float, columns: list[str] | None = None) -> pd.DataFrame:
    """P-values as text, with a star where the null is rejected."""

    def text(p: float) -> str:
        if np.isnan(p):
            return ""
        return ("<0.001" if p < 0.001 else f"{p:.3f}") + ("*" if p <= level else "\u2007")

    return frame.assign(**{name: frame[name].map(text) for name in columns or frame})


def with_interval(frame: pd.DataFrame, centre: str, decimals: int = 1) -> pd.Series:
    """Cells such as ``81.2 (79.9 to 82.4)``, from the columns `centre`, lower and upper."""
    number: Callable[[float], str] = f"{{:,.{decimals}f}}".format
    low, high = frame["lower"].map(number), frame["upper"].map(number)
    return frame[centre].map(number) + " (" + low + " to " + high + ")"


def every_fifth_year(frame: pd.DataFrame) -> pd.DataFrame:
    years = frame.index
    return frame[(years % 5 == 0) | (years == years[0]) | (years == years[-1])]


def _readable(column: pd.Series) -> pd.Series:
    """One number of decimals down a column, enough for its typical value."""
    if not pd.api.types.is_float_dtype(column):
        return column.astype(object).where(column.notna(), "")
    sizes = column.abs()[column.abs() > 1e-300]
    typical = sizes.median() if len(sizes) else 1.0
    decimals = (
        0
        if (column.dropna() % 1 == 0).all()
        else int(np.clip(2 - np.floor(np.log10(typical)), 1, 6))
    )
    pattern = "{:.2e}" if typical < 1e-5 else f"{{:,.{decimals}f}}"
    return column.map(lambda value: "" if np.isnan(value) else pattern.format(value))
