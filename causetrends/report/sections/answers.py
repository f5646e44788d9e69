"""The report's opening: three answers, each a sentence and a figure, and then their cautions."""

import numpy as np
import pandas as pd

from causetrends.core.exhibits import Answer, Answers, Block, Picture, Points, Section, Table
from causetrends.core.life.survival import at_age
from causetrends.report.sections import answer_figures
from causetrends.report.sections.cautions import caution_blocks
from causetrends.report.sections.summary import life_age
from causetrends.report.sections.verdict import cointegration_answer
from causetrends.scenarios.labels import BASELINE
from causetrends.study.result import StudyResult


def answers_section(result: StudyResult) -> Section:
    summary = result.to_frame()
    failures = pd.DataFrame(
        [(*key, reason) for key, reason in result.failures.items()],
        columns=["country", "sex", "reason"],
    )
    blocks: list[Block] = [
        Answers(
            (cointegration_answer(result), _forecast(result, summary), _scenario(result, summary))
        ),
        Points(tuple(result.failures.values()), "Populations that failed", alert=True),
        *([Table("failures", "Populations that failed", failures)] if len(failures) else []),
        *caution_blocks(result),
    ]
    return Section("Answers", blocks)


def _span(values: pd.Series, pattern: str = "{:+z.1f}") -> str:
    return " to ".join(dict.fromkeys(map(pattern.format, (values.min(), values.max()))))


def _forecast(result: StudyResult, summary: pd.DataFrame) -> Answer:
    question, study = "What is the forecast?", result.study
    if "forecast_year" not in summary:
        return Answer(question, "Not made", "This run ends with the tests, and makes no forecast.")
    verb = "forecast" if study.spec.is_forecast else "projected"
    over = f"over the next {study.horizon} years" if study.horizon > 1 else "over the next year"
    if (age := life_age(result, summary)) is None:
        changes = _rate_changes(result)
        return Answer(
            question,
            _span(changes["value"], "{:+z.0f}%"),
            f"The standardised rates are {verb} to change by "
            f"{_span(changes['value'], '{:+z.0f}%')} {over}.",
            Picture.of(answer_figures.rate_changes(changes), "Forecast change in each rate"),
        )
    names = {f"e{age}": "last"} | {f"e{age}_{end}": end for end in ("forecast", "lower", "upper")}
    rows = summary.rename(columns=names).dropna(subset="forecast")
    gains, first = _span(rows["forecast"] - rows["last"]), rows.iloc[0]
    text = (
        f"go from {first['last']:.1f} years in {first['last_year']} to {first['forecast']:.1f} in "
        f"{first['forecast_year']:.0f} (95% interval {first['lower']:.1f} to {first['upper']:.1f})"
        if len(rows) == 1
        else f"change by {gains} years {over}, with 95% intervals that are typically "
        f"{(rows['upper'] - rows['lower']).median():.1f} years wide"
    )
    return Answer(
        question,
        f"{gains} years",
        f"Life expectancy at {at_age(age)} is {verb} to {text}.",
        Picture.of(answer_figures.life(rows, age, result), "Life expectancy, now and forecast"),
    )


def _rate_changes(result: StudyResult) -> pd.DataFrame:
    """In per cent, from the last observed year to the last forecast one."""
    rows = []
    for (_, sex), each in result.populations.items():
        if each.forecast:
            ratios = (each.forecast.point.iloc[-1] - each.forecast.history.iloc[-1]).map(np.exp)
            ratios = ratios[np.isfinite(ratios)]
            rows += [(cause, sex, 100 * (ratio - 1)) for cause, ratio in ratios.items()]
    return pd.DataFrame(rows, columns=["row", "sex", "value"])


def _scenario(result: StudyResult, summary: pd.DataFrame) -> Answer:
    question, found = "What does a scenario gain?", result.scenarios
    rows = found.in_one_year(None, None).query(f"scenario != {BASELINE!r}") if found else None
    if not found or rows is None or rows.empty:
        why = "Scenarios need a forecast of life expectancy, which this run does not have."
        why += " The lesser cautions below say why." if "forecast_year" in summary else ""
        return Answer(question, "Not computed", why)
    sizes = rows["months"].abs().groupby(rows["scenario"], sort=False).mean()
    order = list(sizes.sort_values(ascending=False, kind="stable").index)
    largest, years = rows[rows["scenario"] == order[0]], rows["year"]
    months, first = _span(largest["months"]), largest.iloc[0]
    when = f"in {years.iloc[0]}" if years.nunique() == 1 else "in the last projected year"
    name = f"\u201c{order[0]}\u201d"
    text = f"The scenario with the largest effect, {name}," if order[1:] else f"The scenario {name}"
    text += f" changes life expectancy at {at_age(first['age'])} {when} by {months} months"
    if len(largest) == 1:
        text += (
            f" ({found.level:.0%} interval {first['months_lower']:z.1f} to "
            f"{first['months_upper']:z.1f})"
        )
    picture = Picture.of(answer_figures.gains(rows, order), "Months gained by each scenario")
    return Answer(question, f"{months} months", f"{text}.", picture)
