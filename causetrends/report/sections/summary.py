"""The report's summary of all populations."""

import pandas as pd

from causetrends.core.cautions import Caution
from causetrends.core.exhibits import Block, Points, Section, Table
from causetrends.core.life.survival import at_age
from causetrends.core.text import counted
from causetrends.report.sections.backtest import backtest_sentence
from causetrends.report.sections.together import together_pictures
from causetrends.study.result import StudyResult

_RANK_NOTE = (
    "A rank is a number of long-run relations among the causes' log standardised rates. The robust "
    "rank is the finding. Its power is the chance of finding a strong relation: a gap between two "
    "series that halves each year. The VECM uses Johansen's rank, which other choices of lags, "
    "trend terms, harmonising or last year can move. "
)
_LIFE_NOTE = "Life expectancy is in years, with 95% intervals."


def summary_section(result: StudyResult) -> Section:
    summary = result.to_frame()
    age = life_age(result, summary)
    blocks: list[Block] = [
        Table(
            "summary",
            "Models and life expectancy",
            summary,
            _summary_view(result, summary),
            (_RANK_NOTE if "rank" in summary else "") + (_LIFE_NOTE if age is not None else ""),
        ),
        Points(tuple(_findings(result, summary))),
    ]
    if len(result.populations) > 1:
        blocks += together_pictures(result, age)
    return Section("Summary", blocks)


def life_age(result: StudyResult, summary: pd.DataFrame) -> int | None:
    return next((age for age in result.study.life_ages if f"e{age}" in summary), None)


def _findings(result: StudyResult, summary: pd.DataFrame) -> list[str]:
    """What the three answers leave out."""
    results = list(result.populations.values())
    findings = [line for each in results for line in each.findings]
    if "rank" in summary and (moving := (summary["lowest_rank"] < summary["highest_rank"]).sum()):
        findings.append(
            f"In {counted(moving, 'population')} Johansen's rank moves with the harmonising "
            "method, the lag order, the deterministic case or the last year."
        )
    if result.across and (joint := result.across.by_cause.values()):
        findings.append(
            "Testing one cause in all countries together, the robust test finds a relation for "
            f"{sum(test.robust_rank > 0 for test in joint)} of {len(joint)} combinations of cause "
            f"and sex. Chance alone could give {result.study.level * len(joint):.1f} on average."
        )
    if result.across and result.across.factors:
        table = result.across.factor_table()
        findings.append(
            f"Countries share a factor in their yearly changes for {(table['factors'] > 0).sum()} "
            f"of {len(table)} combinations of cause and sex. {table['stationary'].sum()} of "
            f"{table['series'].sum()} series are found to keep to those factors in the long run."
        )
    reading = result.study.spec.reading
    if "forecast_year" in summary and reading and not isinstance(reading, Caution):
        findings.append(reading)
    findings += backtest_sentence(result.backtest, result.study.baseline) if result.backtest else []
    if filled := [each.data.label for each in results if each.data.interpolated]:
        findings.append(f"Some years are interpolated for: {'; '.join(filled)}.")
    return findings


def _summary_view(result: StudyResult, summary: pd.DataFrame) -> pd.DataFrame:
    view = pd.DataFrame(
        {
            "Population": [each.data.label for each in result.populations.values()],
            "Years": summary["first_year"].astype(str) + "-" + summary["last_year"].astype(str),
        }
    )
    if "breaks" in summary:
        view["Breaks"] = summary["breaks"]
    if "rank" in summary:
        view["Robust rank"] = summary["robust_rank"]
        view["Its power"] = summary["robust_power"].dropna().map("{:.0%}".format)
        view[["Lags", "Johansen's rank"]] = summary[["lags", "rank"]]
        lowest, highest = (
            summary[f"{e}_rank"].dropna().map("{:.0f}".format) for e in ("lowest", "highest")
        )
        view["With other choices"] = lowest.where(lowest == highest, lowest + " to " + highest)
    for age in (age for age in result.study.life_ages[:2] if f"e{age}" in summary):
        ends = summary[[f"e{age}_{part}" for part in ("forecast", "lower", "upper")]].dropna()
        words = f"Life expectancy at {at_age(age)}"
        view[f"{words}, last observed"] = summary[f"e{age}"].dropna().map("{:.1f}".format)
        view[f"{words}, {result.study.horizon} years on"] = ends.apply(
            lambda row: "{:.1f} ({:.1f} to {:.1f})".format(*row), axis=1
        )
    return view
