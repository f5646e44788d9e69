"""Whether populations share their cointegrating relations."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, islice
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from causetrends.across.pairwise import symmetric
from causetrends.core.arrays import Floats
from causetrends.core.errors import FitError, located
from causetrends.core.frames import by_cell
from causetrends.core.results import Result
from causetrends.core.text import listed
from causetrends.timeseries.restrictions.switching import General, estimate_jointly
from causetrends.timeseries.robust.rank import robust_p_values
from causetrends.timeseries.system.error_correction import System
from causetrends.timeseries.system.reduced_rank import Regression, Subspaces
from causetrends.timeseries.system.resampling import (
    Replicates,
    Testing,
    bootstrap_p_value,
    can_resample,
    shared_signs,
)
from causetrends.timeseries.system.standard_errors import johansen_normalised

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpaceComparison(Result):
    """The long-run relations of several populations compared in pairs, from `compare_spaces`.

    Attributes
    ----------
    table : DataFrame
        A row for each pair. ``p_value`` and ``bootstrap_p`` test that the two cointegration spaces
        are the same or, at different ranks, that the smaller lies in the larger. ``robust_p`` is
        the largest of that test's p-value and the robust p-values of the two ranks, since relations
        can differ only if they exist. ``distance_if_same`` is how large the ``distance`` could be
        from estimation error alone, at the test's level.
    distances : DataFrame
        The distances, with a row and a column for each population: 0 for the same space, and 1 for
        orthogonal ones.
    signs : DataFrame
        Each relation as Johansen normalises it, grouped by its pattern of signs as in Gaille and
        Sherris (2010).
    left_out : tuple of str
        The populations at rank 0 or full rank, which have no relations to compare.
    """

    table: pd.DataFrame
    distances: pd.DataFrame
    signs: pd.DataFrame
    left_out: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def plot(self) -> Figure:
        """The populations clustered by distance, with average linkage.

        The line is the median ``distance_if_same``. Branches that join before it mean nothing.
        """
        from scipy.cluster.hierarchy import dendrogram, linkage

        from causetrends.core.drawing.colours import GREY, PALETTE
        from causetrends.core.drawing.plotting import literal, panels

        size = len(self.distances)
        figure, [ax] = panels(
            [""],
            heading="Populations clustered by their cointegration spaces",
            x="Distance (0: the same space, 1: orthogonal)",
            y="",
            height=0.9 + 0.25 * size,
        )
        figure.subplots_adjust(left=0.22)
        tree = linkage(self.table["distance"].to_numpy(), "average")
        drawn = dendrogram(tree, no_plot=True)
        for heights, places in zip(drawn["dcoord"], drawn["icoord"], strict=True):
            ax.plot(heights, places, color=PALETTE[0])
        if "distance_if_same" in self.table:
            ax.axvline(self.table["distance_if_same"].median(), color=GREY, linestyle="--")
        labels = [literal(self.distances.index[leaf]) for leaf in drawn["leaves"]]
        ax.set_yticks(10 * np.arange(size) + 5, labels)
        ax.set_xticks(np.linspace(0, 1, 6))
        ax.set(xlim=(0, 1), ylim=(0, 10 * size))
        return figure

    def heading(self) -> str:
        return "Do populations share a cointegration space?"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "": self.table.set_index(["first", "second"]),
            "Relations by sign pattern": self.signs,
        }

    def remarks(self) -> list[str]:
        remarks = [
            "The null is that two populations have the same long-run relations; at different "
            "ranks, that the relations of the lower rank hold in both.",
            "Go by robust_p, which is low only if the relations differ and the robust test also "
            "confirms that both populations have them. The asymptotic p_value assumes independent "
            "populations and a long sample; bootstrap_p assumes neither. No p-value is adjusted "
            "for the number of pairs.",
            "A distance under distance_if_same can come from estimation error alone.",
        ]
        if self.left_out:
            remarks.append(
                "These populations have rank 0 or full rank, and so no relations to compare: "
                f"{listed(self.left_out)}."
            )
        return remarks


def space_distance(first: Floats, second: Floats) -> Floats:
    """Of one pair of bases, or of a batch of them."""
    smaller, larger = (
        np.linalg.qr(each).Q for each in sorted((first, second), key=lambda each: each.shape[-1])
    )
    outside = smaller - larger @ (larger.mT @ smaller)
    return np.sqrt((outside**2).sum(axis=(-2, -1)) / smaller.shape[-1])


def sign_patterns(betas: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Relations grouped by their signs (Gaille and Sherris 2010, Tables 7 and 8).

    A relation means the same with all its signs reversed, so each starts with a plus.
    """
    rows = pd.concat(
        {label: beta.T for label, beta in betas.items()}, names=["population", "relation"]
    )
    signs = by_cell(np.sign, rows.round(10).fillna(0))
    leading = signs.replace(0, np.nan).bfill(axis=1).iloc[:, 0]
    symbols = signs.mul(leading, axis=0).map({1: "+", -1: "-", 0: "0"}.get)
    table = rows.mul(leading, axis=0) + 0.0
    table.insert(0, "pattern", "(" + symbols.apply(" ".join, axis=1) + ")", allow_duplicates=True)
    return table.iloc[np.argsort(table.iloc[:, 0].to_numpy(), kind="stable")]


def compare(
    systems: Mapping[str, System], ranks: Mapping[str, int], options: Testing
) -> SpaceComparison:
    labels = [label for label, system in systems.items() if 0 < ranks[label] < len(system.names)]
    if len(labels) < 2:
        raise FitError(
            "Two populations with a rank above 0 and below the number of series are needed, and "
            f"{f'only {labels[0]}' if labels else 'none'} has one. Set rank, or add populations."
        )
    betas, exists, errors, rng = {}, {}, {}, np.random.default_rng(options.seed).spawn(1)[0]
    for label in labels:
        system = systems[label]
        beta = johansen_normalised(system, system.estimate(Subspaces(ranks[label]))).beta[0]
        columns = [f"ec{number + 1}" for number in range(ranks[label])]
        betas[label] = pd.DataFrame(beta[: len(system.names)], system.names, columns)
        exists[label] = np.max(list(islice(robust_p_values(system), ranks[label])))
        if options.bootstrap:
            errors[label] = _estimation_errors(system, ranks[label], options, rng)
    rows = []
    for first, second in combinations(labels, 2):
        pair = {
            "first": first,
            "second": second,
            "first_rank": ranks[first],
            "second_rank": ranks[second],
        }
        with located(f"{first} and {second}"):
            test = _same_space(
                [systems[first], systems[second]], [ranks[first], ranks[second]], options
            )
        distance = space_distance(betas[first].to_numpy(), betas[second].to_numpy())
        if errors:
            reach = np.quantile(errors[first] + errors[second], 1 - options.level)
            test["distance_if_same"] = float(np.minimum(reach, 1))
        p_values = test.get("bootstrap_p", test["p_value"]), exists[first], exists[second]
        rows.append(pair | {"distance": float(distance)} | test | {"robust_p": np.max(p_values)})
    table = pd.DataFrame(rows)
    return SpaceComparison(
        table=table,
        distances=symmetric(labels, table, "distance", 0),
        signs=sign_patterns(betas),
        left_out=tuple(label for label in systems if label not in labels),
    )


def _sharing(systems: Sequence[System], ranks: Sequence[int]) -> list[General]:
    """Models that take their series' rows of beta from one list, and their terms' rows apart."""
    size = len(systems[0].names)
    own = [rank * system.restricted.shape[1] for system, rank in zip(systems, ranks, strict=True)]
    shared = size * max(ranks)
    choose = np.eye(shared + sum(own))
    models = []
    for position, rank in enumerate(ranks):
        terms = shared + sum(own[:position]) + np.arange(own[position])
        places = np.hstack(
            [np.arange(rank * size).reshape(rank, -1), terms.reshape(rank, -1)]
        ).ravel()
        models.append(General(rank, choose[places], np.zeros(len(places)), np.eye(rank * size)))
    return models


def _same_space(
    systems: Sequence[System], ranks: Sequence[int], options: Testing
) -> dict[str, float]:
    """Each population keeps its own loadings, short run, terms and years."""
    models = _sharing(systems, ranks)

    def fit(regressions: Sequence[Regression]) -> tuple[Floats, list[tuple[Floats, Floats]]]:
        parts = list(zip(models, regressions, (system.nobs for system in systems), strict=True))
        estimates = estimate_jointly(parts)
        losses = [
            years * (data.misfit(*estimate) - data.misfit(*data.relations(model.rank)))
            for (model, data, years), estimate in zip(parts, estimates, strict=True)
        ]
        return np.sum(losses, axis=0).clip(0), estimates

    [statistic], estimates = fit([system.regression for system in systems])
    df = min(ranks) * (len(systems[0].names) - max(ranks))
    row = {"statistic": statistic, "df": df, "p_value": chdtrc(df, statistic)}
    if not options.bootstrap:
        return row
    signs = shared_signs(systems, np.random.default_rng(options.seed), options.bootstrap)
    regressions = []
    for system, estimate, flips in zip(systems, estimates, signs, strict=True):
        null = system.given(*estimate)
        if not can_resample(system, null.largest_root()[0]):
            return row | {"bootstrap_p": np.nan}
        regressions.append(Replicates(system, null, flips).regress(flips))
    return row | {"bootstrap_p": bootstrap_p_value(statistic, fit(regressions)[0])}


def _estimation_errors(
    system: System, rank: int, options: Testing, rng: np.random.Generator
) -> Floats:
    """By replicate, how far the estimated space lies from the one that made the sample."""
    fitted, size = system.estimate(Subspaces(rank)), len(system.names)
    if not can_resample(system, fitted.largest_root()[0]):
        return np.full(options.bootstrap, np.nan)
    return Replicates.drawn(system, fitted, "wild", rng, options.bootstrap).measured(
        lambda each: space_distance(fitted.beta[:, :size], each.relations(rank)[1][:, :size])
    )
