"""How often the other 5% tests reject a true null, and how often 95% bands miss.

python benchmarks/other_tests_size.py
"""

from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from simulated import cointegrated

import causetrends as ct

SAMPLES, YEARS, REPLICATES = 500, 50, 199


def rank_with_breaks(seed):
    y = cointegrated(5, YEARS, 0, seed=seed)
    years = y.index.to_numpy()[:, None]
    y += 0.2 * (years >= 1970) + 0.3 * (years == 1995) + 0.02 * (years - 1980).clip(0)
    dummies = [ct.Step(1970), ct.Impulse(1995), ct.TrendBreak(1980)]
    options = {"deterministic": "restricted_trend", "bootstrap": REPLICATES, "seed": seed}
    test = ct.johansen(y, dummies=dummies, **options)
    return test.bootstrap_p[0], test.trace_p[0]


def rank_with_regressor(seed):
    y = cointegrated(5, YEARS, 0, seed=seed)
    x = pd.DataFrame({"x": np.random.default_rng([seed, 1]).standard_normal(YEARS)}, y.index)
    test = ct.johansen(
        y + 0.03 * x.to_numpy().cumsum()[:, None], exog=x, bootstrap=REPLICATES, seed=seed
    )
    return test.bootstrap_p[0], test.trace_p[0]


def restriction(rule, seed, stationary=False):
    y = cointegrated(5, YEARS, 2, seed=seed)
    if stationary:
        y["s0"] -= y["s4"]
    test = ct.vecm(y, rank=2).test(rule, bootstrap=REPLICATES, seed=seed)
    return test.bootstrap_p, test.p_value


def populations(count, rank, seed):
    """Their shocks have a correlation of 0.5."""
    shared, *own = (cointegrated(5, YEARS, rank, seed=[seed, n]) for n in range(count + 1))
    return {f"p{n}": shared + each for n, each in enumerate(own)}


def same_space(seed):
    found = ct.compare_spaces(
        populations(2, 1, seed), rank=1, lags=1, bootstrap=REPLICATES, seed=seed
    )
    return tuple(found.table.loc[0, ["bootstrap_p", "p_value"]])


def panel(seed):
    found = ct.panel_rank(populations(6, 0, seed), lags=1, bootstrap=REPLICATES, seed=seed)
    return found.bootstrap_p[0], np.nan


def any_false_pair(seed):
    y = cointegrated(6, YEARS, 0, seed=seed)
    found = ct.pairwise_cointegration(y, lags=1, bootstrap=REPLICATES, seed=seed)
    return found.table["adjusted_p"].min(), np.nan


def coefficient(block, seed, lags=1):
    """A true zero in beta or alpha, at rank 1."""
    fit = ct.vecm(cointegrated(5, YEARS, 1, seed=seed, lags=lags), rank=1, lags=lags)
    row = fit.to_frame().query("block == @block and (term == 's2' or equation == 's2')").iloc[0]
    return row["bootstrap_p"], row["p_value"]


def single_equation(test, seed):
    found = test(cointegrated(5, YEARS, 0, seed=seed), deterministic="trend")
    return found.p_value, found.asymptotic_p


def unit_root(test, seed, events=False):
    """With `events`, the walk has two declared outliers and a declared step."""
    y, dummies = cointegrated(1, YEARS, 0, seed=seed), []
    if events:
        y["s0"] += 1.0 * y.index.isin([1970, 1985]) + (y.index >= 1978)
        dummies = [ct.Impulse(1970), ct.Impulse(1985), ct.Step(1978)]
    table = ct.unit_roots(y, dummies=dummies, extra=["DF-GLS", "Zivot-Andrews"]).table
    p = table.query("form == 'level' and test == @test")["p_value"].item()
    return (p, np.nan) if events else (np.nan, p)


def bands_miss(seed):
    """For each response after five years, whether its band misses the truth."""
    y = cointegrated(5, YEARS, 1, seed=seed)
    found = ct.vecm(y, rank=1).impulse_responses(5, bootstrap=REPLICATES, seed=seed)
    transition = np.eye(5)
    transition[0, [0, 4]] = 0.5
    impact = 0.03 * np.linalg.cholesky(0.3 + 0.7 * np.eye(5))
    true = (np.linalg.matrix_power(transition, 5) @ impact).T
    lower, upper = (end.xs(5, level="step").to_numpy() for end in (found.lower, found.upper))
    return (true < lower) | (true > upper)


CASES = {
    "rank 0, with a step, an impulse and a trend break": rank_with_breaks,
    "rank 0, with an exogenous regressor": rank_with_regressor,
    "exclusion": lambda seed: restriction("beta[s2] = 0", seed),
    "weak exogeneity": lambda seed: restriction("alpha[s2] = 0", seed),
    "stationarity": lambda seed: restriction("stationary[s0]", seed, stationary=True),
    "one space in two populations": same_space,
    "panel rank 0, six populations": panel,
    "any discovery among 15 unrelated pairs": any_false_pair,
    "a zero in beta": partial(coefficient, "beta"),
    "a zero in beta, lags=2": partial(coefficient, "beta", lags=2),
    "a zero in alpha": partial(coefficient, "alpha"),
    "Engle-Granger": partial(single_equation, ct.engle_granger),
    "Phillips-Ouliaris": partial(single_equation, ct.phillips_ouliaris),
    **{test: partial(unit_root, test) for test in ("ADF", "PP", "DF-GLS", "Zivot-Andrews")},
    **{f"{test}, with events": partial(unit_root, test, events=True) for test in ("ADF", "PP")},
}

if __name__ == "__main__":
    rows = {}
    for name, case in CASES.items():
        p = np.array(Parallel(-1)(delayed(case)(seed) for seed in range(SAMPLES)), dtype=float)
        rows[name] = np.where(np.isnan(p), np.nan, 100 * (p <= 0.05)).mean(axis=0)
    print(f"Simulated: {YEARS} years, {SAMPLES} samples, {REPLICATES} replicates. Rates in %.")
    print(pd.DataFrame(rows, index=["bootstrap", "asymptotic"]).T.round(1).to_string(na_rep=""))
    misses = 100 * np.mean([bands_miss(seed) for seed in range(SAMPLES)], axis=0)
    print(f"95% impulse-response bands miss {misses.mean():.1f}, and the worst {misses.max():.1f}")
