"""One test of the cointegration rank for several populations that depend on each other."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from causetrends.core.errors import FitError, check_count
from causetrends.core.results import Result
from causetrends.timeseries.rank_statistics import (
    bootstrap_traces,
    first_accepted,
    rank_statistics,
)
from causetrends.timeseries.reduced_rank import Subspaces
from causetrends.timeseries.resampling import (
    Replicates,
    Testing,
    bootstrap_p_value,
    can_resample,
    shared_signs,
)
from causetrends.timeseries.system import EXPLOSIVE, System


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PanelRank(Result):
    """Tests that no population's rank exceeds the null rank, by which the Series are indexed.

    Attributes
    ----------
    mean_trace, bootstrap_p
        The mean trace statistic of Larsson, Lyhagen and Löthgren (2001), and its p-value.
    simes_p
        Simes's combination of the populations' own p-values (Arsova and Örsal 2021). It has more
        power when only one or two populations have a higher rank.
    individual_p
        The populations' own bootstrap p-values, null rank by population.
    rank
        The first rank that `bootstrap_p` accepts: an estimate of the highest rank in the panel.
    """

    mean_trace: pd.Series
    bootstrap_p: pd.Series
    simes_p: pd.Series
    individual_p: pd.DataFrame
    largest_root: pd.Series
    rank: int
    level: float

    def to_frame(self) -> pd.DataFrame:
        names = ("mean_trace", "bootstrap_p", "simes_p", "largest_root")
        return pd.DataFrame({name: getattr(self, name) for name in names})

    def _title(self) -> str:
        return f"Panel rank test of {self.individual_p.shape[1]} populations"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"": self.to_frame(), "Each population's own p-values": self.individual_p}

    def _remarks(self) -> list[str]:
        remarks = [
            "The null is that no population has a higher rank; the alternative is that some do. "
            f"The highest rank is {self.rank} at {self.level:.3g}. The bootstrap keeps the "
            "dependence between the populations' shocks in each year."
        ]
        if (self.largest_root > EXPLOSIVE).any():
            remarks.append("Where the largest root is above 1, a population's model is explosive.")
        return remarks


def panel_test(systems: Mapping[str, System], options: Testing) -> PanelRank:
    """Each population is resampled under the null rank, with one sign a year for all of them."""
    check_count("For this test, bootstrap", options.bootstrap, 1)
    members = list(systems.values())
    observed = np.array([rank_statistics(each.regression, each.nobs)[0][0] for each in members])
    rows, own = [], []
    for rank, rng in enumerate(np.random.default_rng(options.seed).spawn(observed.shape[1])):
        draws, roots = [], []
        signs = shared_signs(members, rng, options.bootstrap)
        for (label, system), flips in zip(systems.items(), signs, strict=True):
            fitted = system.estimate(Subspaces(rank))
            roots.append(fitted.largest_root()[0])
            if not can_resample(system, roots[-1]):
                raise FitError(
                    f"{label} is too explosive to resample at rank {rank}. Leave it out."
                )
            draws.append(bootstrap_traces(Replicates(system, fitted, flips)))
        own.append(list(map(bootstrap_p_value, observed[:, rank], draws)))
        simes = (np.sort(own[-1]) * len(members) / np.arange(1, len(members) + 1)).min()
        mean = observed[:, rank].mean()
        rows.append((mean, bootstrap_p_value(mean, np.mean(draws, axis=0)), simes, max(roots)))
    index = pd.RangeIndex(len(rows), name="null_rank")
    table = pd.DataFrame(rows, index, ["mean_trace", "bootstrap_p", "simes_p", "largest_root"])
    return PanelRank(
        **dict(table.items()),
        individual_p=pd.DataFrame(own, index, list(systems)),
        rank=first_accepted(table["bootstrap_p"], options.level),
        level=options.level,
    )
