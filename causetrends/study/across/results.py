"""A study's comparisons between its populations: running them, and their results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from causetrends.across.factors import CommonFactors
from causetrends.across.pairwise import PairwiseCointegration, adjusted
from causetrends.across.panel_rank import PanelRank
from causetrends.across.populations import aligned, label, ranks_of
from causetrends.across.spaces import SpaceComparison
from causetrends.core.cautions import optional
from causetrends.core.errors import DataError
from causetrends.core.machine.parallel import Progress, parallel_map
from causetrends.core.panel import Key
from causetrends.core.results import format_number
from causetrends.study.across.comparisons import Tasks, cause_tasks, model_tasks
from causetrends.study.settings.study import Study
from causetrends.timeseries.analysis import Cointegration
from causetrends.timeseries.rank.johansen import JohansenTest
from causetrends.timeseries.system.error_correction import System

# Pairs grow with the square of the populations.
MOST_POPULATIONS = 150
# Text shows so many rows of a long table, and so many reasons.
_MOST_SHOWN = 20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Across:
    """Comparisons between populations. `skipped` gives the reason for each that is absent.

    Attributes
    ----------
    by_cause
        Johansen's tests of one cause across countries, by cause and sex; with a single country,
        across its sexes.
    pairwise
        By cause.
    factors
        The common factors of one cause across countries, by cause and sex.
    trends
        The rank among the common trends of each two populations of one sex or one country.
    """

    by_cause: dict[tuple[str, str], JohansenTest]
    pairwise: dict[str, PairwiseCointegration]
    factors: dict[tuple[str, str], CommonFactors]
    spaces: SpaceComparison | None
    trends: pd.DataFrame
    panel: PanelRank | None
    skipped: tuple[str, ...]

    def cause_table(self) -> pd.DataFrame:
        """One row for each test of `by_cause`."""
        rows = [
            (
                *key,
                len(test.names),
                *test.years,
                test.lags,
                test.rank,
                test.ranks["asymptotic trace"],
                test.robust_rank,
                test.robust_p[0],
                test.robust_power,
            )
            for key, test in self.by_cause.items()
        ]
        names = "cause group series first_year last_year lags rank asymptotic_rank robust_rank "
        return pd.DataFrame(rows, columns=f"{names} robust_p robust_power".split())

    def factor_table(self) -> pd.DataFrame:
        """One row for each analysis of `factors`."""
        rows = [
            (
                *key,
                len(found.table),
                *found.departures.index[[0, -1]],
                found.factors.shape[1],
                found.trends,
                found.table["share"].mean(),
                found.components["robust_p"].iloc[0],
                found.table["stationary"].sum(),
            )
            for key, found in self.factors.items()
        ]
        names = "cause group series first_year last_year factors trends share robust_p stationary"
        return pd.DataFrame(rows, columns=names.split())

    def summary(self) -> str:
        tables = {
            "One cause across populations": self.cause_table(),
            "Common factors of one cause, and the stationary departures": self.factor_table(),
            "Relations among two populations' common trends, the lowest robust p first": (
                self.trends.nsmallest(_MOST_SHOWN, "robust_p") if len(self.trends) else self.trends
            ),
        }
        parts = [
            f"{name}\n\n{table.to_string(index=False, float_format=format_number)}"
            for name, table in tables.items()
            if len(table)
        ]
        parts += [f"{cause}. {result.summary()}" for cause, result in self.pairwise.items()]
        parts += [result.summary() for result in (self.spaces, self.panel) if result is not None]
        return "\n\n\n".join([*parts, *self.skipped])

    def __repr__(self) -> str:
        return self.summary()


def compare_populations(
    results: Mapping[Key, Cointegration], study: Study, jobs: int | None, progress: Progress
) -> Across:
    systems = _as_tested(results, study)
    without_exog = "The joint, pairwise and common-trend tests leave the exogenous regressors out."
    skipped = [without_exog] if study.exog else []
    tasks: Tasks = {}
    if optional("Comparisons between populations are", partial(_comparable, systems), skipped):
        ranks = _ranks(results, systems, study)
        tasks = cause_tasks(list(results), systems, study, skipped)
        tasks |= model_tasks(list(results), systems, ranks, study, skipped)
    outcomes = list(
        parallel_map(
            _attempt, list(tasks.values()), jobs=jobs, stage="Comparing", progress=progress
        )
    )
    done = {
        key: value for key, (value, _) in zip(tasks, outcomes, strict=True) if value is not None
    }
    return Across(
        by_cause={(key[1], key[2]): value for key, value in done.items() if key[0] == "cause"},
        pairwise={key[1]: value for key, value in done.items() if key[0] == "pairwise"},
        factors={(key[1], key[2]): value for key, value in done.items() if key[0] == "factors"},
        spaces=done.get(("spaces",)),
        trends=_trend_table([value for key, value in done.items() if key[0] == "trends"]),
        panel=done.get(("panel",)),
        skipped=(*skipped, *_briefly([reason for _, reasons in outcomes for reason in reasons])),
    )


def _attempt(task: tuple[str, Callable[[], Any]]) -> tuple[Any, list[str]]:
    skipped: list[str] = []
    return optional(*task, skipped), skipped


def _comparable(systems: Mapping[str, System]) -> bool:
    if len(systems) > MOST_POPULATIONS:
        raise DataError(f"They take up to {MOST_POPULATIONS} populations. Choose fewer countries.")
    aligned(systems)
    return True


def _as_tested(results: Mapping[Key, Cointegration], study: Study) -> dict[str, System]:
    """Every population with the study's own case, which a mixed VAR may have changed."""
    fitted = {label(key): each.fit.system for key, each in results.items()}
    return {
        name: System.build(s.y, s.lags, study.deterministic, s.terms.dummies, s.terms.exog)
        for name, s in fitted.items()
    }


def _ranks(
    results: Mapping[Key, Cointegration], systems: dict[str, System], study: Study
) -> dict[str, int]:
    """As selected, unless that test left the stationary series out."""
    if study.stationary == "excluded":
        return ranks_of(systems, study.rank, study.testing)
    return {label(key): each.selection.rank for key, each in results.items()}


def _briefly(reasons: list[str]) -> list[str]:
    more = len(reasons) - _MOST_SHOWN
    return reasons[:_MOST_SHOWN] + ([f"So are {more} more comparisons."] if more > 0 else [])


def _trend_table(rows: list[dict[str, object]]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    return table.assign(robust_adjusted_p=adjusted(table["robust_p"], "bh")) if rows else table
