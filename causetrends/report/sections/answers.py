"""The report's opening: three answers, each a sentence and a figure, and then their cautions."""

import numpy as np
import pandas as pd

from causetrends.core.exhibits import Answer, Answers, Block, Picture, Points, Section, Table
from causetrends.core.life.survival import at_age
from causetrends.core.text import counted
from causetrends.demography.rates import PER
from causetrends.report.sections import answer_figures
from causetrends.report.sections.cautions import caution_blocks
from causetrends.report.sections.summary import life_age
from causetrends.scenarios.labels import BASELINE
from causetrends.study.result import StudyResult


def answers_section(result: StudyResult) -> Section:
    summary = result.to_frame()
    failures = pd.DataFrame(
        [(*key, reason) for key, reason in result.failures.items()],
        columns=["country", "sex", "reason"],
    )
    blocks: list[Block] = [
        Answers((_cointegration(result, summary), _forecast(result, summary), _scenario(result))),
        Points(tuple(result.failures.values()), "Populations that failed", alert=True),
        *([Table("failures", "Populations that failed", failures)] if len(failures) else []),
        *caution_blocks(result),
    ]
    return Section("Answers", blocks)


def _span(values: pd.Series, pattern: str = "{:+z.1f}") -> str:
    return " to ".join(dict.fromkeys(map(pattern.format, (values.min(), values.max()))))


def _cointegration(result: StudyResult, summary: pd.DataFrame) -> Answer:
    question = "Is it cointegrated?"
    if "rank" not in summary:
        why = (
            "the data do not allow the tests, as the cautions explain"
            if result.study.has_series_baseline
            else f"the model {result.study.baseline} is not one of the causes' series"
        )
        return Answer(question, "Not tested", f"The causes were not tested, because {why}.")
    rows = summary.dropna(subset="rank")
    found, power = int((rows["robust_rank"] > 0).sum()), rows["robust_power"].mean()
    text, remarks = "The robust test finds ", []
    if len(rows) == 1:
        headline, rank = "Found" if found else "Not found", rows["robust_rank"].iloc[0]
        text += counted(rank, "long-run relation") if found else "no long-run relation"
        text += " among the causes"
        remarks.append(f"p = {rows['robust_p'].iloc[0]:.3f}")
    elif found:
        headline = f"Found in {found} of {len(rows)}"
        text += f"a long-run relation among the causes in {found} of {len(rows)} populations"
    else:
        headline = "Not found"
        text += f"no long-run relation among the causes in the {len(rows)} populations"
    if found < len(rows) and pd.notna(power):
        remarks.append(f"its chance of finding a strong one is {power:.0%}")
    text += f" ({'; '.join(remarks)})" if remarks else ""
    if result.across and result.across.pairwise:
        pairs = pd.concat(each.table for each in result.across.pairwise.values())["cointegrated"]
        text += (
            f", and finds {'one in ' + str(pairs.sum()) + ' of' if pairs.any() else 'none in'} "
            f"{counted(len(pairs), 'test')} of a cause between two populations"
        )
        headline = "Only between populations" if pairs.any() and not found else headline
    figure = answer_figures.p_values(rows, result.study.level)
    return Answer(question, headline, f"{text}.", Picture.of(figure, "The robust test's p-values"))


def _forecast(result: StudyResult, summary: pd.DataFrame) -> Answer:
    question, study = "What is the forecast?", result.study
    if "forecast_year" not in summary:
        return Answer(question, "Not made", "This run ends with the tests, and makes no forecast.")
    verb = "forecast" if study.spec.is_forecast else "projected"
    over = f"over the next {counted(study.horizon, 'year')}"
    if (age := life_age(result, summary)) is None:
        changes = _rate_changes(result)
        return Answer(
            question,
            _span(changes["value"], "{:+z.0f}%"),
            f"The causes' standardised rates are {verb} to change by "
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
            last = each.rates["rate"].loc[each.data.years[-1]]
            ratios = (PER * each.forecast.point.iloc[-1].map(np.exp) / last[last > 0]).dropna()
            rows += [(cause, sex, 100 * (ratio - 1)) for cause, ratio in ratios.items()]
    return pd.DataFrame(rows, columns=["row", "sex", "value"])


def _scenario(result: StudyResult) -> Answer:
    question, found = "What does a scenario gain?", result.scenarios
    rows = found.in_one_year(None, None).query(f"scenario != {BASELINE!r}") if found else None
    if not found or rows is None or rows.empty:
        why = "Scenarios need a forecast of life expectancy, which this run does not have."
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
