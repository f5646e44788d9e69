"""One test of the cointegration rank for several populations that depend on each other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from causetrends.core.errors import FitError, check_count
from causetrends.core.results import Result
from causetrends.timeseries.rank.statistics import (
    bootstrap_traces,
    first_accepted,
    rank_statistics,
)
from causetrends.timeseries.robust.rank import rejected_ranks, robust_p_values
from causetrends.timeseries.system.error_correction import EXPLOSIVE, System
from causetrends.timeseries.system.reduced_rank import Subspaces
from causetrends.timeseries.system.resampling import (
    Replicates,
    Testing,
    bootstrap_p_value,
    can_resample,
    shared_signs,
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PanelRank(Result):
    """Tests that no population's cointegration rank exceeds a given one, from `panel_rank`.

    The Series and frames are indexed by that null rank.

    Attributes
    ----------
    robust_p : Series
        The populations' robust p-values, combined by the rule of Simes (1986).
    robust_rank : int
        The first rank that `robust_p` does not reject. This is the result to report.
    mean_trace, bootstrap_p : Series
        The mean trace statistic of Larsson, Lyhagen and Löthgren (2001), and its bootstrap p-value.
    rank : int
        The first rank that `bootstrap_p` does not reject. It estimates the highest rank in the
        panel.
    simes_p : Series
        Simes's combination of the populations' bootstrap p-values (Arsova and Örsal 2021). It has
        more power than the mean when only one or two populations have a higher rank.
    individual_robust_p, individual_p : DataFrame
        The robust and the bootstrap p-values, with a column for each population.
    largest_root : Series
        The largest root of any population's model. Above 1 that model is explosive.
    """

    mean_trace: pd.Series
    bootstrap_p: pd.Series
    simes_p: pd.Series
    individual_p: pd.DataFrame
    largest_root: pd.Series
    rank: int
    robust_p: pd.Series
    individual_robust_p: pd.DataFrame
    robust_rank: int
    level: float

    def to_frame(self) -> pd.DataFrame:
        names = ("mean_trace", "bootstrap_p", "simes_p", "largest_root", "robust_p")
        return pd.DataFrame({name: getattr(self, name) for name in names})

    def heading(self) -> str:
        return f"Panel rank test of {self.individual_p.shape[1]} populations"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "": self.to_frame(),
            "Each population's own robust p-values": self.individual_robust_p.T,
        }

    def remarks(self) -> list[str]:
        remarks = [
            "The null of each row is that no population has a higher rank; the alternative is that "
            f"some do. By the robust test at the {100 * self.level:g}% level, the highest rank is "
            f"{self.robust_rank}. That test often misses relations among many series. By the "
            "bootstrap of the mean trace statistic, which also takes noise and bending trends for "
            f"relations, the highest rank is {self.rank}."
        ]
        if (self.largest_root > EXPLOSIVE).any():
            remarks.append(
                "Where largest_root is above 1, some population's model is explosive, which the "
                "bootstrap's theory excludes. Go by robust_p there."
            )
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
        mean = observed[:, rank].mean()
        rows.append(
            (mean, bootstrap_p_value(mean, np.mean(draws, axis=0)), _simes(own[-1]), max(roots))
        )
    index = pd.RangeIndex(len(rows), name="null_rank")
    table = pd.DataFrame(rows, index, ["mean_trace", "bootstrap_p", "simes_p", "largest_root"])
    robust = pd.DataFrame({label: list(robust_p_values(s)) for label, s in systems.items()}, index)
    robust_p = robust.apply(lambda row: _simes(row.dropna()), axis=1).rename("robust_p")
    return PanelRank(
        **{name: table[name] for name in table.columns},
        individual_p=pd.DataFrame(own, index, list(systems)),
        rank=first_accepted(table["bootstrap_p"], options.level),
        robust_p=robust_p,
        individual_robust_p=robust,
        robust_rank=rejected_ranks(iter(robust_p), options.level),
        level=options.level,
    )


def _simes(p_values: Sequence[float]) -> float:
    count = len(p_values)
    return float((np.sort(p_values) * count / np.arange(1, count + 1)).min()) if count else np.nan
