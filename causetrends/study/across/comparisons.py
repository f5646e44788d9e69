"""Which comparisons a study makes between its populations."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import combinations
from typing import Any

import pandas as pd

from causetrends.across.factors import FEWEST_SERIES, factor_analysis
from causetrends.across.joint import joint_system, joint_test, labelled_trends, most_series
from causetrends.across.pairwise import pairwise
from causetrends.across.panel_rank import panel_test
from causetrends.across.populations import label, pooled, side_by_side
from causetrends.across.spaces import compare
from causetrends.core.cautions import optional
from causetrends.core.panel import Key
from causetrends.core.text import counted
from causetrends.study.settings.study import Study
from causetrends.timeseries.rank.sensitivity import Version
from causetrends.timeseries.rank.statistics import tested_rank
from causetrends.timeseries.robust.rank import robustly_tested
from causetrends.timeseries.system.error_correction import System
from causetrends.timeseries.system.resampling import Testing

# Beyond so many, the bootstraps of each two populations' spaces and trends would take longer than
# all the rest. Only what the robust verdict needs is then computed for those.
MOST_IN_FULL = 24
# The name of each comparison, and the work.
Tasks = dict[tuple[str, ...], tuple[str, Callable[[], Any]]]


def cause_tasks(
    keys: list[Key], systems: dict[str, System], study: Study, skipped: list[str]
) -> Tasks:
    """The comparisons of one cause at a time, the longest first."""
    terms: dict[str, Any] = {"lags": study.lags, "deterministic": study.deterministic}
    by_sex = {sex: [label(key) for key in keys if key[1] == sex] for _, sex in keys}
    groups = {sex: each for sex, each in by_sex.items() if len(each) > 1} or {"all": list(systems)}
    testing = study.testing if len(keys) <= MOST_IN_FULL else study.secondary_testing
    pairs: Tasks = {}
    others: Tasks = {}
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


def model_tasks(
    keys: list[Key],
    systems: dict[str, System],
    ranks: dict[str, int],
    study: Study,
    skipped: list[str],
) -> Tasks:
    """The comparisons of the populations' whole models."""
    tasks: Tasks = {
        ("panel",): ("The panel rank test is", partial(panel_test, systems, study.testing))
    }
    in_full = len(keys) <= MOST_IN_FULL
    compared = ranks if in_full else _surviving(systems, ranks, study.level, skipped)
    if in_full or len(compared) > 1:
        chosen = {name: systems[name] for name in compared}
        spaces = partial(compare, chosen, compared, study.secondary_testing)
        tasks["spaces",] = "The comparison of spaces is", spaces
    trends = {}
    for name, system in systems.items():
        work = partial(labelled_trends, name, system, ranks[name])
        trends[name] = optional(f"The trends of {name} are", work, skipped)
    for first, second in combinations(keys, 2):
        pair = {
            name: (frame, systems[name].terms.dummies)
            for name in map(label, (first, second))
            if (frame := trends[name]) is not None
        }
        related = first[0] == second[0] or first[1] == second[1]
        if related and len(pair) == 2:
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


def _surviving(
    systems: dict[str, System], ranks: dict[str, int], level: float, skipped: list[str]
) -> dict[str, int]:
    """The first populations with relations that the robust test confirms, and how many do."""
    robust = {n: min(ranks[n], robustly_tested(system, level)[0]) for n, system in systems.items()}
    found = [(name, rank) for name, rank in robust.items() if rank]
    skipped.append(
        f"With over {MOST_IN_FULL} populations, the common trends get only the robust test. "
        "Relations among the causes are compared only where the robust test finds them, which is "
        f"in {counted(len(found), 'population')}, and among at most {MOST_IN_FULL} of those."
    )
    return dict(found[:MOST_IN_FULL])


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
