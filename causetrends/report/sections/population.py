"""The report's section on one population."""

import pandas as pd

from causetrends.actuarial.deaths import FutureDeaths
from causetrends.core.cautions import is_serious
from causetrends.core.exhibits import (
    Block,
    Facts,
    Fold,
    Heading,
    Paragraph,
    Picture,
    Points,
    Section,
    Table,
    every_fifth_year,
    with_interval,
)
from causetrends.core.forecast import Forecast
from causetrends.core.life.expectancy import LifeExpectancy
from causetrends.core.life.survival import at_age
from causetrends.core.mortality import Mortality
from causetrends.core.text import counted, listed, year_spans
from causetrends.demography.rates import PER
from causetrends.icd.harmonise import Comparability
from causetrends.models.fitted import Fitted
from causetrends.report.sections.backtest import backtest_blocks
from causetrends.report.sections.cautions import cautions_of
from causetrends.report.sections.cointegration import cointegration_blocks
from causetrends.report.sections.verdict import gives_verdict, one_verdict
from causetrends.scenarios.labels import BASELINE
from causetrends.study.population import LifeResults, PopulationResult
from causetrends.study.projecting.outcomes import as_rates
from causetrends.timeseries.system.fit import with_errors

_PLAIN = "plain VECM"
_RATES = "Standardised deaths per 100,000"


def population_section(result: PopulationResult) -> Section:
    m = result.data
    notes = pd.DataFrame({"note": [*m.notes, *result.cautions]}, dtype=object)
    changes = f"ICD changed in {listed(result.recorded.breaks)}. " if result.recorded.breaks else ""
    doubts = [each for each in cautions_of(result) if is_serious(each) or each.advice]
    cautions = sorted(doubts, key=lambda each: not is_serious(each))
    on_data = " ".join(note for note in m.notes if note not in doubts)
    blocks: list[Block] = [
        Facts(_main_results(result)),
        Fold("All results" + (f" and {counted(len(cautions), 'caution')}" if cautions else "")),
        Paragraph(
            f"{year_spans(m.years)}, {counted(result.recorded.deaths.sum(), 'death')}, "
            f"{counted(len(m.ages), 'age group')} ({m.ages}). {changes}{on_data}"
        ),
        Points(tuple(each for each in result.cautions if each not in doubts)),
        Points(tuple(cautions), "Cautions", alert=True),
        Table("notes", "Notes on the data, and cautions", notes),
        Heading("Series"),
        *_comparability_blocks(result.comparability),
        Table(
            "series",
            f"{_RATES}, with 95% confidence limits",
            result.rates.reset_index(),
            every_fifth_year(_by_cause(with_interval(result.rates, "rate"), m.causes)),
            folded=True,
        ),
        *(block for name, fit in result.fits.items() for block in _fit_blocks(name, fit, m)),
        *(cointegration_blocks(result.cointegration) if result.cointegration else []),
        *_forecast_blocks(result),
        *(_deaths_blocks(result.future_deaths, result.cautions) if result.future_deaths else []),
        *(_life_blocks(result.life, result.vecm_life) if result.life else []),
        *([Heading("Backtest"), *backtest_blocks(result.backtest)] if result.backtest else []),
    ]
    return Section(m.label, blocks, {"country": m.country, "sex": m.sex})


def _main_results(result: PopulationResult) -> dict[str, str]:
    """What stays in view while the section is folded."""
    facts = {"Years": year_spans(result.data.years)}
    if not result.cointegration:
        facts["Model"] = result.model
    if (test := result.rank_test()) and gives_verdict(test):
        _, text = one_verdict(test, "causes" if result.cointegration else "period indexes")
        facts["Cointegration"] = f"{text}. Johansen's rank is {test.rank}."
    if life := result.life:
        age, year = life.observed.columns[0], life.central.index[-1]
        lower, upper = (end[age].iloc[-1] for end in life.projected.interval())
        facts[f"Life expectancy at {at_age(int(age))}"] = (
            f"{life.observed[age].iloc[-1]:.1f} in {life.observed.index[-1]}, and "
            f"{life.central[age].iloc[-1]:.1f} ({lower:.1f} to {upper:.1f}) in {year}"
        )
    if result.scenarios:
        months = result.scenarios.in_one_year(None, None).set_index("scenario")["months"]
        largest = months.drop(BASELINE).abs().nlargest(2).index
        if gains := "; ".join(f"{name}: {months[name]:+z.1f} months" for name in largest):
            facts["Largest scenarios"] = gains
    if doubts := [each.topic for each in cautions_of(result) if is_serious(each)]:
        facts["In doubt"] = " ".join(dict.fromkeys(doubts))
    return facts


def _fit_blocks(name: str, fit: Fitted, m: Mortality) -> list[Block]:
    blocks = fit.exhibits(m, name)
    if tested := fit.series_tests(m):
        blocks += [
            Paragraph(f"The series below are the period indexes: {listed(tested.fit.y)}."),
            Points(tested.cautions, "Cautions", alert=True),
            *cointegration_blocks(tested),
        ]
    return blocks


def _by_cause(cells: pd.Series, causes: tuple[str, ...]) -> pd.DataFrame:
    return cells.unstack()[list(causes)].rename_axis("Year")


def _comparability_blocks(found: Comparability | None) -> list[Block]:
    if found is None:
        return []
    picture = Picture.of(found.plot(), "Rates before and after harmonising")
    if not found.breaks:
        return [picture]
    causes = list(found.recorded.causes)
    ratio, se = (found.overall[name].unstack()[causes] for name in ("ratio", "se"))
    by_age = found.ratios["ratio"].unstack("cause")[causes]
    return [
        picture,
        Table(
            "comparability_overall",
            "Comparability ratios, all ages",
            found.overall.reset_index(),
            with_errors(ratio, se, pattern=".3f").rename_axis("Change"),
            "Deaths under the new revision over deaths under the old one"
            + ("; standard errors in brackets." if se.notna().any(axis=None) else "."),
        ),
        Table(
            "comparability_by_age",
            "Comparability ratios by age",
            found.to_frame(),
            by_age.map("{:.3f}".format).rename_axis(["Change", "Age"]),
            folded=True,
        ),
    ]


def _forecast_blocks(result: PopulationResult) -> list[Block]:
    m = result.data
    if result.forecast is None or result.projected_rates is None:
        return []
    plain = result.vecm_forecast
    figure = result.forecast.plot(
        heading=f"{m.label}: standardised rates",
        rates_per=PER,
        beside=({_PLAIN: plain} if plain else {}) | result.rivals,
    )
    rivals = [
        _forecast_table("forecasts_rivals", f"The rival {name}", each, True, model=name)
        for name, each in result.rivals.items()
    ]
    return [
        Heading("Forecast"),
        Paragraph(f"The forecast is from {result.forecast.model}."),
        Picture.of(figure, "Forecast of each cause's standardised rate"),
        _forecast_table("forecasts", "Forecast", result.forecast),
        *([_forecast_table("forecasts_vecm", "The plain VECM", plain, True)] if plain else []),
        *rivals,
        Table("projected_rates", "Projected death rates by cause and age", result.projected_rates),
    ]


def _forecast_table(
    name: str, title: str, forecast: Forecast, folded: bool = False, **keys: str
) -> Table:
    rates = as_rates(forecast)
    shown = every_fifth_year(
        _by_cause(with_interval(rates, "point"), tuple(forecast.point.columns))
    )
    caption = f"{title}: {_RATES.lower()}, with 95% intervals"
    return Table(name, caption, rates.reset_index().assign(**keys), shown, folded=folded)


def _deaths_blocks(found: FutureDeaths, said: tuple[str, ...]) -> list[Block]:
    notes, [shown] = tuple(n for n in found.notes if n not in said), found.tables().values()
    rows = found.to_frame().drop(columns=["country", "sex"])
    return [
        Heading("Future deaths"),
        Points(notes, alert=any(map(is_serious, notes))),
        Picture.of(found.plot(), "Deaths by cause, as observed and projected"),
        Table("future_deaths", found.heading(), rows, shown.T.rename_axis("Year")),
    ]


def _by_age(projected: LifeExpectancy) -> pd.DataFrame:
    cells = with_interval(projected.to_frame().set_index(["year", "age"]), "ex").unstack()
    return every_fifth_year(cells)


def _life_blocks(life: LifeResults, plain: LifeExpectancy | None) -> list[Block]:
    projected = life.projected.to_frame()
    assert life.limits
    columns = zip(("ex", "lower", "upper"), (life.observed, *life.limits), strict=True)
    observed = pd.DataFrame({name: frame.stack() for name, frame in columns})
    last = (with_interval(observed, "ex") + ", observed").unstack().tail(1)
    year = life.observed.index[-1]
    table = life.table.round(dict.fromkeys(["lx", "dx", "Lx", "Tx"], 0))
    name = "At {}".format
    shown = pd.concat([last, _by_age(life.projected)]).rename(columns=lambda age: name(at_age(age)))
    if plain:
        shown = shown.join(
            _by_age(plain).rename(columns=lambda age: f"{name(at_age(age))}, {_PLAIN}")
        )
    figure = life.projected.plot(observed=life.observed, beside={_PLAIN: plain} if plain else None)
    return [
        Heading("Life expectancy"),
        *([Table("life_expectancy_vecm", "", plain.to_frame())] if plain else []),
        Picture.of(figure, "Life expectancy, with intervals"),
        Table(
            "life_expectancy",
            "Period life expectancy in years, with 95% intervals",
            pd.concat(
                [observed.reset_index().assign(kind="observed"), projected.assign(kind="forecast")]
            ),
            shown.rename_axis("Year"),
        ),
        Table(
            "life_tables",
            f"Life table for {year}",
            life.table.reset_index().assign(year=year)[["year", "age", *life.table]],
            table.assign(ex=table["ex"].map("{:.2f}".format)).rename_axis("Age"),
            folded=True,
        ),
    ]
