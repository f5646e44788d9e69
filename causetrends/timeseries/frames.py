"""Checking a series frame once, where it comes in."""

import numpy as np
import pandas as pd

from causetrends.core.arrays import Mask
from causetrends.core.errors import DataError, FitError
from causetrends.core.text import year_spans
from causetrends.timeseries.clock import Clock, dated_index, regular_index

_FEWEST_TO_JUDGE = 8


def series_frame(y: pd.DataFrame | pd.Series, *, what: str = "series") -> pd.DataFrame:
    """A copy of `y` with plain floats, and an index of consecutive whole years."""
    y = regular_frame(y, what=what)
    if not Clock.of(y.index).is_yearly:
        raise DataError(
            f"This needs a row for every year, and the {what} go from {y.index[0]} to "
            f"{y.index[1]}. Give yearly rows, or use vecm or var, which take any regular index."
        )
    return y


def regular_frame(y: pd.DataFrame | pd.Series, *, what: str = "series") -> pd.DataFrame:
    """A copy of `y` with plain floats, and evenly spaced whole years or periods in order."""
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
    return _finite(y.set_axis(regular_index(y.index, what)).sort_index())


def ragged_frame(series: pd.DataFrame) -> pd.DataFrame:
    """As `regular_frame`, for two or more series that may each lack some years, which are NaN."""
    if not isinstance(series, pd.DataFrame) or series.shape[1] < 2 or series.columns.has_duplicates:
        raise DataError("Give a Panel, or a DataFrame with two or more differently named series.")
    series = series.set_index("year") if "year" in series else series
    series = series.dropna(how="all")
    series = series.set_axis(dated_index(series.index, "series")).sort_index()
    return _finite(series, series.isna().to_numpy())


def _finite(y: pd.DataFrame, blank: Mask | bool = False) -> pd.DataFrame:
    """Plain floats. Only the `blank` cells may be anything else."""
    if not all(map(pd.api.types.is_float_dtype, y.dtypes)):
        y = y.apply(pd.to_numeric, errors="coerce")
    values = y.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if (bad := ~(np.isfinite(values) | blank)).any():
        column = bad.any(axis=0).argmax()
        raise DataError(
            f"{y.columns[column]} has no finite value in {year_spans(y.index[bad[:, column]])}. "
            "Fill it in, or keep only the years that all series have."
        )
    return pd.DataFrame(values, y.index, y.columns.to_flat_index().rename(None))


def refuse_fitted_paths(y: pd.DataFrame, lead: str = "") -> None:
    """Tests and models of stochastic trends mean nothing for a series without noise."""
    for name, column in zip(y.columns, y.to_numpy().T, strict=True):
        if _is_piecewise_smooth(column):
            raise FitError(
                f"{lead}{name} is constant or an exact trend between breaks, as a fitted path is. "
                "It has no stochastic trend to test or model. Leave it out, pass it as exog, or "
                "use the observed series' departures from it."
            )


def _is_piecewise_smooth(values: np.ndarray) -> bool:
    """Differencing amplifies noise, but shrinks a straight line or a sum of exponentials."""
    if len(values) < _FEWEST_TO_JUDGE:
        return False
    second, fourth = (np.sort(np.abs(np.diff(values, order))) for order in (2, 4))
    if second[len(second) // 2] <= 1e-10 * np.abs(values).max():
        return True
    # The lower quartile, because each break spoils four differences.
    quartile = max(len(fourth) // 4, 2)
    return bool(fourth[quartile] < 0.05 * second[quartile])
