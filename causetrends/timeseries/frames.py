"""Checking a series frame once, where it comes in."""

import numpy as np
import pandas as pd

from causetrends.core.errors import DataError
from causetrends.core.text import year_spans


def series_frame(y: pd.DataFrame | pd.Series, *, what: str = "series") -> pd.DataFrame:
    """A copy of `y` with plain floats, and an index of consecutive whole years."""
    if isinstance(y, pd.Series):
        y = y.to_frame(what if y.name is None else y.name)
    if not isinstance(y, pd.DataFrame) or y.empty:
        raise DataError(f"Give the {what} as a DataFrame with a row for each year.")
    if "year" in y.columns:
        y = y.set_index("year")
    if y.columns.has_duplicates:
        raise DataError(
            f"Two {what} are named {y.columns[y.columns.duplicated()][0]!r}. Rename one."
        )
    years = _years(y.index, what)
    columns = {}
    for name, cells in y.items():
        values = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        if not np.isfinite(values).all():
            raise DataError(
                f"{name} has no finite value in {year_spans(years[~np.isfinite(values)])}. "
                "Fill it in, or keep only the years that all series have."
            )
        columns[name] = values
    frame = pd.DataFrame(np.column_stack(list(columns.values())), columns=y.columns.to_flat_index())
    return frame.set_axis(pd.Index(years, name="year")).rename_axis(columns=None).sort_index()


def _years(index: pd.Index, what: str) -> np.ndarray:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        index = index.year
    years = pd.to_numeric(pd.Series(list(index), dtype=object), errors="coerce").astype(float)
    if years.isna().any() or (years % 1 != 0).any():
        raise DataError(f"The index of the {what} is not whole years. Index the rows by year.")
    if years.duplicated().any():
        twice = year_spans(years[years.duplicated()])
        raise DataError(f"The {what} have several rows for {twice}. Keep one row a year.")
    ordered = np.sort(years.to_numpy(dtype=int))
    if (gaps := np.flatnonzero(np.diff(ordered) > 1)).size:
        first, last = ordered[gaps[0]] + 1, ordered[gaps[0] + 1] - 1
        raise DataError(
            f"The {what} have no row for {first if first == last else f'{first}-{last}'}. "
            "Add it, or keep the years on one side of the gap."
        )
    return years.to_numpy(dtype=int)
