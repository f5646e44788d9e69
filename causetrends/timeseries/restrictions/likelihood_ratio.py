"""Likelihood-ratio tests of restrictions on alpha and beta."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from causetrends.core.arrays import Floats, Seed
from causetrends.core.errors import DataError, check_choice
from causetrends.core.results import Result, product_index
from causetrends.core.text import listed
from causetrends.timeseries.restrictions.rules import estimator_for, free_parameters
from causetrends.timeseries.system.error_correction import EXPLOSIVE, System
from causetrends.timeseries.system.reduced_rank import Estimator, Regression
from causetrends.timeseries.system.resampling import (
    Replicates,
    bootstrap_p_value,
    can_resample,
    check_bootstrap,
)

HYPOTHESES = {
    "exclusion": ("beta[{}] = 0", "the series is in no relation"),
    "stationarity": ("stationary[{}]", "the series is a relation by itself"),
    "weak_exogeneity": ("alpha[{}] = 0", "the series adjusts to no relation"),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SeriesTests(Result):
    """The same hypotheses for each series in turn; `table` is by hypothesis and series."""

    table: pd.DataFrame
    rank: int

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def heading(self) -> str:
        return f"Likelihood-ratio tests of each series, at rank {self.rank}"

    def remarks(self) -> list[str]:
        tested = self.table.index.unique("hypothesis")
        remarks = [f"The null of {name}: {HYPOTHESES[name][1]}." for name in tested]
        if len(explosive := self.table.index[self.table["largest_root"] > EXPLOSIVE]):
            nulls = listed(f"{hypothesis} of {name}" for hypothesis, name in explosive)
            remarks.append(
                f"The model is explosive under {nulls}, which the theory of these tests excludes. "
                "Treat those p-values as rough."
            )
        return remarks


def likelihood_ratio(
    system: System, wider: Estimator, null: Estimator, bootstrap: int, resampling: str, seed: Seed
) -> dict[str, float]:
    """The bootstrap draws from the restricted model (Boswijk and others 2016)."""
    check_bootstrap(bootstrap, resampling)
    df = free_parameters(system, wider) - free_parameters(system, null)
    if df <= 0:
        raise DataError(
            "These restrictions only normalise or identify the relations, so there is nothing "
            "to test. Impose them with restrict."
        )

    def statistics(regression: Regression, null: Estimator) -> Floats:
        tight, loose = (regression.misfit(*each.estimate(regression)) for each in (null, wider))
        return (system.nobs * (tight - loose)).clip(0)

    fitted = system.estimate(null)
    statistic, root = float(statistics(system.regression, null)[0]), float(fitted.largest_root()[0])
    row = {"statistic": statistic, "df": df, "p_value": float(chdtrc(df, statistic))}
    if bootstrap and can_resample(system, root):
        rng, warm = np.random.default_rng(seed), null.starting_at(fitted.beta)
        replicates = Replicates.drawn(system, fitted, resampling, rng, bootstrap)
        draws = replicates.measured(lambda regression: statistics(regression, warm))
        row["bootstrap_p"] = bootstrap_p_value(statistic, draws)
    elif bootstrap:
        row["bootstrap_p"] = np.nan
    return row | {"largest_root": root}


def each_series(
    system: System,
    rank: int,
    hypotheses: Sequence[str],
    bootstrap: int,
    resampling: str,
    seed: Seed,
) -> SeriesTests:
    if not 0 < rank < len(system.names):
        raise DataError(f"These tests need a rank from 1 to {len(system.names) - 1}, not {rank}.")
    wider, rows = estimator_for(system, rank, ()), {}
    for hypothesis in hypotheses:
        check_choice("hypothesis", hypothesis, HYPOTHESES)
        for name in system.names:
            null = estimator_for(system, rank, [HYPOTHESES[hypothesis][0].format(name)])
            rows[hypothesis, name] = likelihood_ratio(
                system, wider, null, bootstrap, resampling, seed
            )
    table = pd.DataFrame(rows.values(), product_index(hypothesis=hypotheses, series=system.names))
    return SeriesTests(table=table, rank=rank)
