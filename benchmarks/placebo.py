"""How often each test of cointegration rejects where there is none, and where there is.

    python benchmarks/placebo.py [FOLDER]

FOLDER has the long tables causes_broad_ages, causes_east and all_causes (.csv.gz), by country,
sex, year, age and cause. Without it only the simulations run.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import causetrends as ct

SAMPLES, FEWER, YEARS, REPLICATES = 500, 200, 50, 199
# The robust test was designed on the first table's causes in these countries, so none is used.
DESIGN = ["AUT", "BEL", "DNK", "FRA", "GBR", "HUN", "IRL"]
TIME = np.arange(YEARS)[:, None]


def shocks(rng, series, correlation=0.0):
    shared, own = rng.standard_normal((YEARS, 1)), rng.standard_normal((YEARS, series))
    return np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own


def walks(rng, series, correlation=0.0):
    return shocks(rng, series, correlation).cumsum(axis=0) - 0.7 * TIME


def slopes(rng, series):
    return 0.2 * shocks(rng, series).cumsum(axis=0).cumsum(axis=0)


def halving(rng, series=1):
    values = shocks(rng, series)
    for year in range(1, YEARS):
        values[year] += values[year - 1] / 2
    return values


def tied(rng, series, trend, gap=1):
    return np.hstack([trend, trend + gap * halving(rng), walks(rng, series - 2)])


def outliers(rng, series):
    return 8 * (rng.random((YEARS, series)) < 0.03) * shocks(rng, series)


SIMULATED = {
    "Independent walks": walks,
    "With noise twice their shocks": lambda r, n: walks(r, n) + 2 * shocks(r, n),
    "With slopes that wander": lambda r, n: walks(r, n) + slopes(r, n),
    "With both": lambda r, n: walks(r, n) + slopes(r, n) + 2 * shocks(r, n),
    "One series bends once": lambda r, n: walks(r, n) - 1.5 * (TIME - 25).clip(0) * np.eye(n)[0],
    "All share one wandering slope": lambda r, n: walks(r, n) + slopes(r, 1),
    "With outliers": lambda r, n: walks(r, n) + outliers(r, n),
    "With noise that they share": lambda r, n: walks(r, n) + 2 * shocks(r, n, 0.7),
    "With noise that halves each year": lambda r, n: walks(r, n) + 2 * halving(r, n),
    "Shocks correlated 0.9": lambda r, n: walks(r, n, 0.9),
    "Shocks correlated 0.5, own noise": lambda r, n: walks(r, n, 0.5) + shocks(r, n),
    "Shocks correlated 0.7, own noise": lambda r, n: walks(r, n, 0.7) + shocks(r, n),
    "Shocks correlated 0.9, own noise": lambda r, n: walks(r, n, 0.9) + shocks(r, n),
    "Power: a gap that halves each year": lambda r, n: tied(r, n, walks(r, 1)),
    "Power: its shocks three times as large": lambda r, n: tied(r, n, walks(r, 1), 3),
    "Power: their trend wanders, each is noisy": lambda r, n: (
        tied(r, n, walks(r, 1) + slopes(r, 1)) + shocks(r, n)
    ),
    "Power: their trend wanders and is noisy": lambda r, n: tied(
        r, n, walks(r, 1) + slopes(r, 1) + shocks(r, 1)
    ),
}


def frame(values):
    return pd.DataFrame(values, 1960 + np.arange(len(values))).add_prefix("s")


def real_series(folder):
    """By source and country, each sex's log standardised rates in their last fifty years."""
    found = {}
    for source in ("causes_broad_ages", "causes_east", "all_causes"):
        for (country, _), m in ct.read(Path(folder, f"{source}.csv.gz")).items():
            y = ct.standardise(ct.harmonise(m), log=True).drop(columns="other", errors="ignore")
            if country not in DESIGN:
                found.setdefault(source, {}).setdefault(country, []).append(y.tail(YEARS))
    return found


def unrelated(countries, cause=None):
    """Series of different countries, every second one run backwards in time."""

    def make(rng, series):
        order, columns = rng.permutation(list(countries)), []
        for place in range(series):
            y = countries[order[place % len(order)]][rng.integers(2)]
            values = y[cause or rng.choice(y.columns)].to_numpy()
            columns.append(values[::-1] if place % 2 else values)
        return np.column_stack([each[: min(map(len, columns))] for each in columns])

    return make


def of_one_system(make, series, seed):
    y = frame(make(np.random.default_rng([series, seed]), series))
    test = ct.johansen(y, lags=ct.select_lags(y).lags, bootstrap=REPLICATES, seed=seed)
    return {
        "robust": test.robust_p[0],
        "given": ct.relation_test(y[["s0", "s1"]]).robust_p if series == 2 else np.nan,
        "bootstrap": test.bootstrap_p[0],
        "asymptotic": test.trace_p[0],
        "EG": ct.engle_granger(y, deterministic="trend").p_value,
        "PO": ct.phillips_ouliaris(y, deterministic="trend").p_value,
    }


def out_of_step(y):
    """Real countries do share shocks, so no two series keep the same years side by side."""
    length = len(y) - 2 * y.shape[1]
    return frame(np.transpose([y[name].iloc[2 * n :][:length] for n, name in enumerate(y)]))


def of_populations(make, seed):
    """Each test's robust and usual p-value, on six unrelated series or three pairs of them."""
    y = frame(make(np.random.default_rng(seed), 6))
    frames = {str(n): y.iloc[:, 2 * n : 2 * n + 2].set_axis(["a", "b"], axis=1) for n in range(3)}
    two, options = dict(list(frames.items())[:2]), {"bootstrap": REPLICATES, "seed": seed}
    pairs, panel = ct.pairwise_cointegration(y, **options).table, ct.panel_rank(frames, **options)
    trends, shared = (
        ct.cointegrate_trends(two, rank=1, **options),
        ct.common_factors(out_of_step(y), **options),
    )
    spaces = ct.compare_spaces(two, rank=1, **options).table.iloc[0]
    departures = ct.common_factors(y, factors=1, **options).table
    return {
        ("Any of 15 pairs", "robust"): pairs["robust_adjusted_p"].min(),
        ("Any of 15 pairs", "usual"): pairs["adjusted_p"].min(),
        ("Any of 15 constant gaps", "robust"): pairs["gap_adjusted_p"].min(),
        ("Panel rank", "robust"): panel.robust_p[0],
        ("Panel rank", "usual"): panel.bootstrap_p[0],
        ("Common trends", "robust"): trends.robust_p[0],
        ("Common trends", "usual"): trends.bootstrap_p[0],
        ("Spaces differ", "robust"): spaces["robust_p"],
        ("Spaces differ", "usual"): spaces["bootstrap_p"],
        ("A shared factor", "robust"): shared.components["robust_p"].iloc[0],
        ("A stationary departure", "robust"): departures["robust_p"].iloc[seed % 6],
        ("A stationary departure", "usual"): departures["p_value"].iloc[seed % 6],
    }


def same_space(make, seed):
    """Two unrelated trends, each with a follower: both populations have the relation (1, -1)."""
    rng = np.random.default_rng(seed)
    trends = make(rng, 2)
    gaps = np.diff(trends, axis=0).std(axis=0) * halving(rng, 2)[: len(trends)] / 2
    frames = {str(n): frame(np.c_[trends[:, n], (trends + gaps)[:, n]]) for n in range(2)}
    row = ct.compare_spaces(frames, rank=1, bootstrap=REPLICATES, seed=seed).table.iloc[0]
    return {
        ("One space is rejected", "robust"): row["robust_p"],
        ("One space is rejected", "usual"): row["bootstrap_p"],
        ("Distance over distance_if_same", ""): float(row["distance"] <= row["distance_if_same"]),
    }


def rejections(work, samples):
    p = pd.DataFrame(Parallel(-1)(delayed(work)(seed) for seed in range(samples)))
    return 100 * (p <= 0.05).where(p.notna()).astype(float).mean()


if __name__ == "__main__":
    cases, placebos = dict(SIMULATED), {}
    for folder in sys.argv[1:]:
        real = real_series(folder)
        placebos = {
            "Placebo: any causes": unrelated(real["causes_broad_ages"]),
            "Placebo: circulatory": unrelated(real["causes_broad_ages"], "circulatory"),
            "Placebo: cancer": unrelated(real["causes_broad_ages"], "cancer"),
            "Placebo: eastern Europe": unrelated(real["causes_east"]),
            "Placebo: all causes": unrelated(real["all_causes"]),
        }
    print(f"Rejections at 5%, in per cent of {SAMPLES} samples. All but placebos are simulated.")
    for n in (2, 5):
        rows = {
            name: rejections(lambda seed, m=make, n=n: of_one_system(m, n, seed), SAMPLES)
            for name, make in (placebos | cases).items()
        }
        print(f"\n{n} series\n{pd.DataFrame(rows).T.round(0).to_string(na_rep='')}", flush=True)
    cases = placebos | {"Noise and wandering slopes": cases["With both"]}
    rows = {
        name: rejections(lambda seed, m=make: of_populations(m, seed) | same_space(m, seed), FEWER)
        for name, make in cases.items()
    }
    print(f"\nAcross populations, {FEWER} samples\n{pd.DataFrame(rows).round(0).to_string()}")
