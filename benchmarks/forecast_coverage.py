"""How often 95% intervals hold the outcome, on simulated series whose model is known.

python benchmarks/forecast_coverage.py
"""

import numpy as np
import pandas as pd
from simulated import cointegrated

import causetrends as ct

SAMPLES, YEARS, HORIZONS = 1000, 50, [1, 10, 20]

rows = {}
for rank in (0, 1, 2):
    held = {True: [], False: []}
    for seed in range(SAMPLES):
        y = cointegrated(5, YEARS + max(HORIZONS), rank, seed=seed)
        fit, future = ct.vecm(y.iloc[:YEARS], rank=rank), y.iloc[YEARS:]
        for uncertain, results in held.items():
            forecast = fit.forecast(len(future), parameter_uncertainty=uncertain, seed=seed)
            lower, upper = forecast.interval()
            results.append(((lower <= future) & (future <= upper)).mean(axis=1))
    for uncertain, results in held.items():
        rows[rank, "default" if uncertain else "shocks only"] = np.mean(results, axis=0)

table = pd.DataFrame(rows, index=range(1, max(HORIZONS) + 1)).loc[HORIZONS].T
print(f"Simulated: 5 series, {YEARS} years, {SAMPLES} samples. Coverage in % by horizon.")
print((100 * table).round(1).rename_axis(["rank", "paths"]))
