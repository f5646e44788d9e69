"""A study's comparisons between its populations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import pandas as pd

from causetrends.core.errors import DataError
from causetrends.core.panel import Key
from causetrends.core.parallel import Progress, parallel_map
from causetrends.core.results import format_number
from causetrends.models.across import aligned, label, pooled, ranks_of, side_by_side
from causetrends.study.cointegration import Cointegration
from causetrends.study.settings import Study
from causetrends.study.steps import optional
from causetrends.timeseries.factors import FEWEST_SERIES, CommonFactors, factor_analysis
from causetrends.timeseries.johansen import JohansenTest
from causetrends.timeseries.joint import joint_system, joint_test, labelled_trends, most_series
from causetrends.timeseries.pairwise import PairwiseCointegration, adjusted, pairwise
from causetrends.timeseries.panel_rank import PanelRank, panel_test
from causetrends.timeseries.rank_statistics import tested_rank
from causetrends.timeseries.resampling import Testing
from causetrends.timeseries.robust.rank import robustly_tested
from causetrends.timeseries.sensitivity import Version
from causetrends.timeseries.spaces import SpaceComparison, compare
from causetrends.timeseries.system import System

# Pairs grow with the square of the populations.
MOST_POPULATIONS = 150
# Beyond so many, the bootstraps of each two populations' spaces and trends would take longer than
# all the rest. Only what the robust verdict needs is then computed for those.
_MOST_IN_FULL = 24
# The name of each comparison, and the work.
_Tasks = dict[tuple[str, ...], tuple[str, Callable[[], Any]]]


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
                self.trends.nsmallest(_MOST_IN_FULL, "robust_p")
                if len(self.trends)
                else self.trends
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
    tasks: _Tasks = {}
    if optional("Comparisons between populations are", partial(_comparable, systems), skipped):
        ranks = _ranks(results, systems, study)
        tasks = _of_causes(list(results), systems, study, skipped)
        tasks |= _of_systems(list(results), systems, ranks, study, skipped)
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
    fitted = {label(key): each.fit._system for key, each in results.items()}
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
    more = len(reasons) - _MOST_IN_FULL
    return reasons[:_MOST_IN_FULL] + ([f"So are {more} more comparisons."] if more > 0 else [])


def _of_causes(
    keys: list[Key], systems: dict[str, System], study: Study, skipped: list[str]
) -> _Tasks:
    """The comparisons of one cause at a time, the longest first."""
    terms: dict[str, Any] = {"lags": study.lags, "deterministic": study.deterministic}
    by_sex = {sex: [label(key) for key in keys if key[1] == sex] for _, sex in keys}
    groups = {sex: each for sex, each in by_sex.items() if len(each) > 1} or {"all": list(systems)}
    testing = study.testing if len(keys) <= _MOST_IN_FULL else study.secondary_testing
    pairs: _Tasks = {}
    others: _Tasks = {}
    for cause in next(iter(systems.values())).names:
        series, own = side_by_side({n: (s.y[[cause]], s.terms.dummies) for n, s in systems.items()})
        options: dict[str, Any] = {"dummies": (), "own_dummies": own}
        work = partial(pairwise, series, testing, **terms, **options, correction="bh")
        pairs["pairwise", cause] = f"The pairwise tests of {cause} are", work
        for group, members in groups.items():
            y, subject = series[members], f"of {cause} ({group})"
            if len(members) >= FEWEST_SERIES and study.bootstrap:
                found = partial(
                    factor_analysis, y, study.secondary_testing, factors=None, **options
                )
                others["factors", cause, group] = f"The common factors {subject} are", found
            if len(members) > max(most_series(years := len(y.dropna())), FEWEST_SERIES):
                note = (
                    f"The joint tests ({group}) are left out: {len(members)} series are too many "
                    f"for {years} common years. See the pairs and the common factors."
                )
                skipped += [] if note in skipped else [note]
                continue
            dummies = pooled({name: own[name] for name in members})
            test = partial(joint_test, y, study.testing, **terms, dummies=dummies)
            others["cause", cause, group] = f"The joint test {subject} is", test
    return pairs | others


def _of_systems(
    keys: list[Key],
    systems: dict[str, System],
    ranks: dict[str, int],
    study: Study,
    skipped: list[str],
) -> _Tasks:
    """The comparisons of the populations' whole models."""
    in_full, compared = len(keys) <= _MOST_IN_FULL, ranks
    if not in_full:
        surviving = {name: robustly_tested(s, study.level)[0] for name, s in systems.items()}
        compared = {name: min(rank, surviving[name]) for name, rank in ranks.items()}
        compared |= dict.fromkeys([n for n in compared if compared[n]][_MOST_IN_FULL:], 0)
        skipped.append(
            f"With over {_MOST_IN_FULL} populations, the common trends get only the robust test, "
            f"and spaces are compared only for the first {_MOST_IN_FULL} whose relations "
            "survive it."
        )
    tasks: _Tasks = {
        ("panel",): ("The panel rank test is", partial(panel_test, systems, study.testing)),
        ("spaces",): (
            "The comparison of spaces is",
            partial(compare, systems, compared, study.secondary_testing),
        ),
    }
    trends = {}
    for name, system in systems.items():
        work = partial(labelled_trends, name, system, ranks[name])
        trends[name] = optional(f"The trends of {name} are", work, skipped)
    for first, second in combinations(keys, 2):
        pair = {
            name: (trends[name], systems[name].terms.dummies)
            for name in map(label, (first, second))
        }
        related = first[0] == second[0] or first[1] == second[1]
        if related and all(frame is not None for frame, _ in pair.values()):
            name = f"The test of the trends of {' and '.join(pair)} is"
            test = partial(
                _linked_trends,
                pair,
                study.lags,
                study.deterministic,
                study.secondary_testing,
                in_full,
            )
            tasks["trends", *pair] = name, test
    return tasks


def _linked_trends(
    pair: Mapping[str, Version],
    lags: int | None,
    deterministic: str,
    options: Testing,
    in_full: bool,
) -> dict[str, object]:
    frames, dummies = zip(*pair.values(), strict=True)
    series, events = pd.concat(frames, axis=1).sort_index(), [*dummies[0], *dummies[1]]
    system = joint_system(series, lags if in_full else 1, deterministic, events)
    row: dict[str, object] = dict(zip(("first", "second"), pair, strict=True))
    row["trends"] = len(system.names)
    if in_full:
        row["rank"], row["rank_0_p"] = tested_rank(system, options)
    row["robust_rank"], row["robust_p"] = robustly_tested(system, options.level)
    return row


def _trend_table(rows: list[dict[str, object]]) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    return table.assign(robust_adjusted_p=adjusted(table["robust_p"], "bh")) if rows else table
