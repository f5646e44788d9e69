"""What every result can do: become a table, a text summary or a notebook view."""

import inspect
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Collection
from html import escape

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked


def format_number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.4g}"


def product_index(**levels: Collection[object]) -> pd.MultiIndex:
    """Every combination, with the labels in the order given and not in that of the alphabet."""
    codes = np.indices([len(labels) for labels in levels.values()]).reshape(len(levels), -1)
    flat = [pd.Index(list(labels), tupleize_cols=False) for labels in levels.values()]
    # The stubs do not allow an Index as a level.
    return pd.MultiIndex(flat, list(codes), names=list(levels))  # type: ignore[arg-type]


def in_order_of_appearance(table: pd.DataFrame) -> pd.DataFrame:
    """Sorted by its index, with numbers rising and names as they first appear.

    Pandas warns on each look-up in an index that is not sorted in its own terms.
    """
    columns = map(table.index.get_level_values, range(table.index.nlevels))
    codes, levels = zip(*(pd.factorize(c, sort=c.dtype.kind == "i") for c in columns), strict=True)
    index = pd.MultiIndex(levels, codes, names=table.index.names)
    return table.set_axis(index).iloc[np.lexsort(codes[::-1])]


class Result(ABC):
    """The base class of the tests, fits and forecasts that functions return.

    A result cannot be changed. Printing it shows its `summary`, a notebook shows the same as
    HTML, and `to_frame` gives its numbers as a DataFrame.
    """

    def __init_subclass__(cls) -> None:
        # The public methods of the package's own results check their arguments.
        super().__init_subclass__()
        own = cls.__module__.startswith("causetrends.")
        for name, method in list(vars(cls).items()) if own else ():
            if inspect.isfunction(method) and not name.startswith("_"):
                setattr(cls, name, checked(method))

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The result as one table."""

    @abstractmethod
    def heading(self) -> str:
        """The first line of the summary."""

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables of the summary, by caption."""
        return {"": self.to_frame()}

    def remarks(self) -> list[str]:
        """The sentences under the tables of the summary."""
        return []

    def summary(self) -> str:
        """The result as text, with its hypotheses and warnings."""
        parts = [self.heading()]
        for caption, table in self.tables().items():
            text = table.to_string(float_format=format_number, na_rep="", max_rows=80)
            parts.append(f"{caption}\n{text}" if caption else text)
        if remarks := self.remarks():
            parts.append("\n".join(textwrap.fill(remark, 100) for remark in remarks))
        return "\n\n".join(parts)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        parts = [f"<p><strong>{escape(self.heading())}</strong></p>"]
        for caption, table in self.tables().items():
            if caption:
                parts.append(f"<p><em>{escape(caption)}</em></p>")
            parts.append(table.to_html(float_format=format_number, na_rep="", max_rows=80))
        parts += [f"<p>{escape(remark)}</p>" for remark in self.remarks()]
        return "\n".join(parts)
