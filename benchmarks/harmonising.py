"""How well each method recovers the ICD steps and the trends of the simulated countries.

python benchmarks/harmonising.py
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import causetrends as ct
from causetrends.demo.countries import (
    COUNTRIES,
    TRUE_RATIOS,
    YEARS,
    recorded_deaths,
    true_population,
)

SAMPLES = 50


def total_change(m):
    rates = ct.standardise(m, log=True).drop(columns="other")
    return (rates.iloc[-1] - rates.iloc[0]).to_numpy()


rows = []
for seed in range(SAMPLES):
    rng = np.random.default_rng(seed)
    for country in COUNTRIES:
        truth = true_population(country, "male", rng)
        icd = 7 + np.searchsorted(country.changes, YEARS, side="right")
        recorded = replace(truth, deaths=recorded_deaths(truth, country, rng), icd=icd)
        for method in ("trend", "two-year"):
            found = ct.comparability(recorded, method=method)
            ratio, se = found.overall.drop("other", level="cause").to_numpy().T
            error = np.log(ratio / TRUE_RATIOS.ravel())
            drift = total_change(found.harmonised) - total_change(truth)
            held = np.where(np.isnan(se), np.nan, np.abs(error) < 1.96 * se / ratio)
            rows.append((method, error.mean(), np.abs(error).mean(), held.mean(), drift.mean()))

columns = ["method", "ratio bias", "ratio error", "95% limits hold", "bias of 69-year change"]
print(f"Simulated: {SAMPLES * len(COUNTRIES)} populations. All figures in %.")
print((100 * pd.DataFrame(rows, columns=columns).groupby("method").mean()).round(1).to_string())
