"""P-values of the robust statistics, from a table that `scripts/robust_quantiles.py` makes."""

from functools import cache, lru_cache
from importlib.resources import files

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from causetrends.core.arrays import Floats

# In place of the number of series, for the test of a given relation.
GIVEN = 0
# The table starts at so many more waves than series.
FEWEST_SPARE_WAVES = 3
# The tails go on with the slope of the table's last so many steps.
_TAIL_STEPS = 4


@cache
def _table() -> pd.DataFrame:
    with files("causetrends.timeseries.robust").joinpath("quantiles.csv").open() as stream:
        return pd.read_csv(stream, index_col=[0, 1]).rename(columns=float)


@lru_cache(maxsize=1024)
def _curve(series: int, waves: int) -> tuple[Floats, Floats]:
    """Quantiles, and the log odds of their probabilities, with a far point at each end."""
    rows = _table().loc[series]
    spare = np.log([waves - (series or 2), *rows.index])
    quantiles = np.array([np.interp(spare[0], spare[1:], column) for column in rows.to_numpy().T])
    points = np.array([quantiles, logit(rows.columns.to_numpy())]).T
    low, high = (
        points[end] + 100 * (points[end] - points[inner])
        for end, inner in ((0, _TAIL_STEPS), (-1, -1 - _TAIL_STEPS))
    )
    return tuple(np.array([low, *points, high]).T)


def p_values(statistics: Floats, series: int, waves: int) -> Floats:
    return expit(-np.interp(statistics, *_curve(series, waves)))
