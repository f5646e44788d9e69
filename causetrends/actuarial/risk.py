"""Value at risk, expected shortfall, and whether values are normal."""

from collections.abc import Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from causetrends.core.arguments import as_floats, checked
from causetrends.core.arrays import Floats
from causetrends.core.errors import DataError, check_probability

LEVELS = (0.9, 0.95, 0.99, 0.995)
# The p-value of Shapiro and Wilk's test is not accurate for more.
_MOST_FOR_SHAPIRO, _FEWEST_TESTED = 5000, 8


@checked
def risk_measures(values: ArrayLike, levels: Sequence[float] = LEVELS) -> pd.DataFrame:
    """Value at risk and expected shortfall in the upper tail of a liability's values.

    The value at risk at a level is that quantile of the values. The expected shortfall is the mean
    of the tail beyond it.

    Parameters
    ----------
    values : array-like
        At least two simulated values, such as `Annuity.values`.
    levels : list of float, default (0.9, 0.95, 0.99, 0.995)
        The probabilities of the quantiles.

    Returns
    -------
    DataFrame
        By level, it has ``var`` and ``es`` of the sample itself, and ``normal_var`` and
        ``normal_es`` of a normal distribution with the same mean and standard deviation.

    Examples
    --------
    >>> import causetrends as ct
    >>> print(ct.risk_measures(range(1, 101), [0.9, 0.99]).round(1))
            var     es  normal_var  normal_es
    level
    0.90   90.0   95.5        87.7      101.4
    0.99   99.0  100.0       118.0      127.8
    """
    ordered = np.sort(as_floats("values", values).ravel())
    if len(ordered) < 2 or not np.isfinite(ordered).all():
        raise DataError("Give at least two values, and only finite ones.")
    mean, deviation, rows = ordered.mean(), ordered.std(ddof=1), []
    for level in (chosen := np.atleast_1d(levels).tolist()):
        check_probability("level", level)
        var, z = np.quantile(ordered, level, method="inverted_cdf"), NormalDist().inv_cdf(level)
        es = var + (ordered - var).clip(0).mean() / (1 - level)
        rows.append(
            [var, es, mean + deviation * z, mean + deviation * NormalDist().pdf(z) / (1 - level)]
        )
    columns = ["var", "es", "normal_var", "normal_es"]
    return pd.DataFrame(rows, pd.Index(chosen, name="level"), columns)


def normality_tests(values: Floats) -> pd.DataFrame:
    from scipy import stats

    found = np.full((2, 2), np.nan)
    if len(values) >= _FEWEST_TESTED and np.ptp(values) > 1e-9 * np.abs(values).max():
        found = np.array([stats.shapiro(values[:_MOST_FOR_SHAPIRO]), stats.jarque_bera(values)])
    tests = pd.Index(["Shapiro-Wilk", "Jarque-Bera"], name="test")
    return pd.DataFrame(found, tests, ["statistic", "p_value"])
