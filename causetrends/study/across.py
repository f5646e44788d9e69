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
from causetrends.models.across import aligned, label, ranks_of, side_by_side
from causetrends.study.cointegration import Cointegration
from causetrends.study.settings import Study
from causetrends.study.steps import optional
from causetrends.timeseries.johansen import JohansenTest
from causetrends.timeseries.joint import joint_system, joint_test, stacked_trends
from causetrends.timeseries.pairwise import PairwiseCointegration, pairwise
from causetrends.timeseries.panel_rank import PanelRank, panel_test
from causetrends.timeseries.rank_statistics import tested_rank
from causetrends.timeseries.sensitivity import Version
from causetrends.timeseries.spaces import SpaceComparison, compare
from causetrends.timeseries.system import System

# Pairs grow with the square of the populations, and their tables soon cannot be read.
MOST_POPULATIONS = 24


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
    trends
        The rank among the common trends of each two populations of one sex or one country.
    """

    by_cause: dict[tuple[str, str], JohansenTest]
    pairwise: dict[str, PairwiseCointegration]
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
            )
            for key, test in self.by_cause.items()
        ]
        names = "cause group series first_year last_year lags rank asymptotic_rank"
        return pd.DataFrame(rows, columns=names.split())

    def summary(self) -> str:
        tables = {
            "One cause across populations": self.cause_table(),
            "Relations among two populations' common trends": self.trends,
        }
        parts = [
            f"{name}\n\n{table.to_string(index=False)}"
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
    tasks: dict[tuple[str, ...], tuple[str, Callable[[], Any]]] = {}
    if optional("Comparisons between populations are", partial(_comparable, systems), skipped):
        tasks = _tasks(list(results), systems, _ranks(results, systems, study), study)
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
        spaces=done.get(("spaces",)),
        trends=pd.DataFrame([value for key, value in done.items() if key[0] == "trends"]),
        panel=done.get(("panel",)),
        skipped=(*skipped, *(reason for _, reasons in outcomes for reason in reasons)),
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


def _tasks(
    keys: list[Key], systems: dict[str, System], ranks: dict[str, int], study: Study
) -> dict[tuple[str, ...], tuple[str, Callable[[], Any]]]:
    """The name of each comparison and the work, the longest first."""
    terms: dict[str, Any] = {"lags": study.lags, "deterministic": study.deterministic}
    tasks: dict[tuple[str, ...], tuple[str, Callable[[], Any]]] = {
        ("spaces",): (
            "The comparison of spaces is",
            partial(compare, systems, ranks, study.secondary_testing),
        ),
        ("panel",): ("The panel rank test is", partial(panel_test, systems, study.testing)),
    }
    by_sex = {sex: [key for key in keys if key[1] == sex] for _, sex in keys}
    groups = {sex: members for sex, members in by_sex.items() if len(members) > 1} or {"all": keys}

    def one_cause(cause: str, members: list[Key]) -> Version:
        chosen = {label(key): systems[label(key)] for key in members}
        return side_by_side({name: (s.y[[cause]], s.terms.dummies) for name, s in chosen.items()})

    for cause in next(iter(systems.values())).names:
        series, dummies = one_cause(cause, keys)
        work = partial(pairwise, series, study.testing, **terms, dummies=dummies, correction="bh")
        tasks["pairwise", cause] = f"The pairwise tests of {cause} are", work
        for group, members in groups.items():
            series, dummies = one_cause(cause, members)
            test = partial(joint_test, series, study.testing, **terms, dummies=dummies)
            tasks["cause", cause, group] = f"The joint test of {cause} ({group}) is", test
    for first, second in combinations(keys, 2):
        if first[0] == second[0] or first[1] == second[1]:
            pair = {label(key): systems[label(key)] for key in (first, second)}
            name = f"The test of the trends of {' and '.join(pair)} is"
            tasks["trends", *pair] = name, partial(_linked_trends, pair, ranks, study)
    return tasks


def _linked_trends(
    pair: dict[str, System], ranks: dict[str, int], study: Study
) -> dict[str, object]:
    dummies = [dummy for system in pair.values() for dummy in system.terms.dummies]
    system = joint_system(stacked_trends(pair, ranks), study.lags, study.deterministic, dummies)
    rank, first_p = tested_rank(system, study.secondary_testing)
    first, second = pair
    return {
        "first": first,
        "second": second,
        "trends": len(system.names),
        "rank": rank,
        "rank_0_p": first_p,
    }
