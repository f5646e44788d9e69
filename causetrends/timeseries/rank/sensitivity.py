"""How the tested rank moves with the choices behind it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import pandas as pd

from causetrends.core.arrays import as_list
from causetrends.core.errors import CauseTrendsError, DataError, check_choice
from causetrends.core.results import Result
from causetrends.timeseries.rank.statistics import tested_rank
from causetrends.timeseries.robust.rank import robustly_tested
from causetrends.timeseries.system.error_correction import System
from causetrends.timeseries.system.resampling import Testing
from causetrends.timeseries.system.terms import CASES, Dummy, dummies_within

CHOICES = ("harmonise", "lags", "deterministic", "last_year")
_LAGS = (1, 2, 3)
_YEARS_DROPPED = (0, 5, 10)
# The series and their dummies, for one way of harmonising.
Version = tuple[pd.DataFrame, Sequence[Dummy]]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RankSensitivity(Result):
    """The cointegration rank under several specifications, from `rank_sensitivity`.

    Attributes
    ----------
    table : DataFrame
        A row for each specification, the baseline first. ``changed`` names the choices that differ
        from the baseline. ``robust_rank`` and ``rank`` are the robust test's and Johansen's ranks,
        and ``robust_p`` and ``rank_0_p`` are their p-values for no cointegration. A specification
        that cannot be tested has no ranks, and ``note`` says why.
    """

    table: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def heading(self) -> str:
        return "Sensitivity of the rank"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"": self.table.drop(columns="note").set_index("changed")}

    def remarks(self) -> list[str]:
        remarks = []
        for column, test in {"robust_rank": "The robust test", "rank": "Johansen's test"}.items():
            ranks = self.table[column].dropna()
            spread = f"; its ranks run from {ranks.min()} to {ranks.max()}"
            remarks.append(
                f"{test} gives the baseline's rank, {ranks[0]}, in "
                f"{(ranks == ranks[0]).sum()} of {len(ranks)} specifications"
                f"{spread if ranks.nunique() > 1 else ''}."
            )
        return [
            *remarks,
            *(f"Not tested: {note}" for note in self.table["note"].unique() if note),
        ]


def sensitivity(
    versions: Mapping[str, Version | str],
    options: Testing,
    *,
    dummies: Sequence[Dummy],
    lags: int,
    deterministic: str,
    exog: pd.DataFrame | None,
    grid: bool,
) -> RankSensitivity:
    """The first of the `versions` is the baseline's. Text in place of one is why there is none.

    `dummies` join those of each version.
    """
    check_choice("deterministic case", deterministic, CASES)
    first = next(iter(versions.values()))
    assert not isinstance(first, str)
    last = int(first[0].index[-1])
    values: list[Sequence[Any]] = [
        list(versions),
        list(dict.fromkeys([lags, *_LAGS])),
        list(dict.fromkeys([deterministic, *CASES])),
        [last - dropped for dropped in _YEARS_DROPPED],
    ]
    baseline = [each[0] for each in values]
    rows: list[dict[str, Any]] = []
    for specification in product(*values):
        changed = [n for n, a, b in zip(CHOICES, specification, baseline, strict=True) if a != b]
        if grid or len(changed) <= 1:
            row = dict(zip(CHOICES, specification, strict=True))
            rows.append({"changed": ", ".join(changed) or "nothing", **row})
    rows.sort(key=lambda row: ["nothing", *CHOICES, row["changed"]].index(row["changed"]))
    table = pd.DataFrame(rows)
    outcomes: list[tuple[object, ...]] = []
    for row in rows:
        try:
            if isinstance(version := versions[row["harmonise"]], str):
                raise DataError(version)
            y = version[0].loc[: row["last_year"], first[0].columns]
            events = dummies_within([*version[1], *as_list(dummies)], y.index)
            system = System.build(y, row["lags"], row["deterministic"], events, exog)
            outcomes.append(
                (*tested_rank(system, options), "", *robustly_tested(system, options.level))
            )
        except CauseTrendsError as error:
            if not outcomes:
                raise
            outcomes.append((pd.NA, float("nan"), str(error), pd.NA, float("nan")))
    columns = ["rank", "rank_0_p", "note", "robust_rank", "robust_p"]
    table = table.join(pd.DataFrame(outcomes, columns=columns))
    table = table.astype({"rank": "Int64", "robust_rank": "Int64"})
    return RankSensitivity(table=table if len(versions) > 1 else table.drop(columns="harmonise"))
