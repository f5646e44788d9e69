"""What a study finds for all its populations."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from causetrends.actuarial.valuation import Annuity
from causetrends.core.panel import Key
from causetrends.core.results import Result
from causetrends.demography.measure import Measure
from causetrends.evaluation.result import Backtest
from causetrends.scenarios.table import ScenarioTable
from causetrends.study.across.paper import PaperTables
from causetrends.study.across.results import Across
from causetrends.study.population import PopulationResult
from causetrends.study.settings.study import Study


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StudyResult(Result):
    """What `run_study` finds. ``print(result)`` gives an overview, and `write_report` all of it.

    Attributes
    ----------
    study : Study
        The settings.
    populations : dict
        A `PopulationResult` for each ``(country, sex)`` that finished.
    failures : dict
        The reason for each ``(country, sex)`` that did not.
    across : object or None
        The comparisons between populations, which ``across.summary()`` prints. They need several
        populations, and a model of the causes' series.
    paper : object or None
        Tables 2 to 12 of Gaille and Sherris (2010) for these populations, with such a model.
    scenarios : ScenarioTable or None
        Of all populations together.
    backtest : Backtest or None
        Of all populations together.
    measures : dict
        For each of the study's `measures`, a list with a `Measure` for each set of its options.
    annuity : Annuity or None
        The value of the study's `portfolio`.
    notes, cautions : tuple of str
        On the source, and on the run as a whole. Each population has its own cautions too.
    inputs : dict
        The SHA-256 checksum of each file that was read.
    """

    study: Study
    populations: dict[Key, PopulationResult]
    failures: dict[Key, str]
    across: Across | None
    paper: PaperTables | None
    notes: tuple[str, ...]
    scenarios: ScenarioTable | None = None
    backtest: Backtest | None = None
    measures: dict[str, list[Measure]] = field(default_factory=dict)
    annuity: Annuity | None = None
    cautions: tuple[str, ...] = ()
    inputs: dict[Path, str] = field(default_factory=dict)

    def to_frame(self) -> pd.DataFrame:
        """One row for each population that finished."""
        return pd.DataFrame([_summary_row(each) for each in self.populations.values()])

    def overview(self) -> str:
        """The main columns of `to_frame`, as text."""
        return self.tables()[""].to_string(float_format="{:.1f}".format, na_rep="")

    def heading(self) -> str:
        return self.study.title

    def tables(self) -> dict[str, pd.DataFrame]:
        frame = self.to_frame().set_index(["country", "sex"])
        if "rank" in frame:
            frame.insert(list(frame).index("lags"), "robust_rank", frame.pop("robust_rank"))
        return {
            "": frame.filter(regex=r"_year$|^lags$|^(robust_)?rank$|^breaks$|^e\d+(_forecast)?$")
        }

    def remarks(self) -> list[str]:
        return [*self.cautions, *(f"Failed: {reason}" for reason in self.failures.values())]


def _summary_row(result: PopulationResult) -> dict[str, object]:
    m = result.data
    row: dict[str, object] = {
        "country": m.country,
        "sex": m.sex,
        "first_year": m.years[0],
        "last_year": m.years[-1],
        "icd_changes": " ".join(map(str, result.recorded.breaks)),
    }
    if found := result.cointegration:
        selection, ranks = found.selection, found.sensitivity.table["rank"]
        row |= {
            "stationary": " ".join(selection.unit_roots.stationary),
            "lags": selection.fit.lags,
            "rank": selection.rank,
            "asymptotic_rank": selection.johansen.ranks["asymptotic trace"],
            "lowest_rank": ranks.min(),
            "highest_rank": ranks.max(),
            "robust_rank": selection.johansen.robust_rank,
            "robust_p": selection.johansen.robust_p[0],
            "robust_power": selection.johansen.robust_power,
        }
    if result.breaks:
        row["breaks"] = " ".join(map(str, result.breaks))
    row["model"] = result.model
    if result.forecast:
        row["forecast_model"] = result.forecast.model
        row["forecast_year"] = result.forecast.point.index[-1]
    if life := result.life:
        lower, upper = life.projected.interval()
        frames = {
            "": life.observed,
            "_forecast": life.projected.point,
            "_lower": lower,
            "_upper": upper,
        }
        for age in life.observed:
            row |= {f"e{age}{suffix}": frame[age].iloc[-1] for suffix, frame in frames.items()}
    return row
