"""The whole bootstrap rank test against as many calls of statsmodels' coint_johansen.

python benchmarks/bootstrap_speed.py
"""

import timeit
from functools import partial

from simulated import cointegrated
from statsmodels.tsa.vector_ar.vecm import coint_johansen

import causetrends as ct

SERIES, YEARS, REPLICATES = 5, 55, 999

print(f"Simulated: {SERIES} series, {YEARS} years, {REPLICATES} replicates for each rank.")
for lags in (1, 2):
    y = cointegrated(SERIES, YEARS, 1, seed=0, lags=lags)
    ours = partial(ct.johansen, y, lags=lags, bootstrap=REPLICATES)
    # The loop is spared the making of its samples, which is part of our time.
    theirs = partial(coint_johansen, y.to_numpy(), 0, lags - 1)
    batch = min(timeit.repeat(ours, number=1, repeat=7))
    loop = min(timeit.repeat(theirs, number=SERIES * REPLICATES, repeat=3))
    print(f"lags={lags}: {batch:.3f} s against {loop:.2f} s, {loop / batch:.0f} times faster")
