"""Simulated series for the benchmarks."""

import numpy as np
import pandas as pd


def cointegrated(series, years, rank, *, seed, lags=1, adjustment=0.5):
    """Drifting series of which the first `rank` are drawn towards the last.

    Shocks have a deviation of 0.03 and a correlation of 0.3. With `lags=2` each change carries
    0.3 of the one before.
    """
    rng = np.random.default_rng(seed)
    count = years + 20
    common, own = rng.standard_normal((count, 1)), rng.standard_normal((count, series))
    shocks = 0.03 * (np.sqrt(0.3) * common + np.sqrt(0.7) * own)
    y = np.zeros((count, series))
    for t in range(2, count):
        change = -0.015 + shocks[t] + 0.3 * (lags - 1) * (y[t - 1] - y[t - 2])
        change[:rank] -= adjustment * (y[t - 1, :rank] - y[t - 1, -1])
        y[t] = y[t - 1] + change
    index = pd.RangeIndex(1950, 1950 + years, name="year")
    return pd.DataFrame(y[-years:] - 6, index, [f"s{number}" for number in range(series)])
