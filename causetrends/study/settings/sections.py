"""A study's settings besides the models' own, section by section."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from causetrends.actuarial.factors import TIMINGS
from causetrends.core.forecast import MAX_HORIZON, MAX_PATHS
from causetrends.core.life.closure import CLOSURES
from causetrends.core.settings import OneOrMore, Settings, option
from causetrends.models.cause_series import TREATMENTS
from causetrends.models.spec import Context
from causetrends.readers.read import LONGEST_GAP
from causetrends.study.settings.measures import as_tables
from causetrends.timeseries.system.resampling import SCHEMES, Testing

OPEN_END = "open"
_End = Annotated[int | None, BeforeValidator(lambda end: None if end == OPEN_END else end)]
_SCENARIOS = """
"Heart trend returns" = { revert = "circulatory" }
"Faster progress" = { improve = 0.01, ages = [65, 110] }
"Less cancer" = { cut = 0.3, cause = "cancer", by = 2030 }
"Two changes" = [{ eliminate = "infectious" }, { delay = 5, cause = "circulatory" }]"""


class DataSettings(Settings):
    section, page = "Data", "data.md"
    source: OneOrMore[Path] = option(
        ...,
        "A folder or files: of WHO, HMD, HCD, CDC WONDER or Eurostat, or your own tables.",
        example='"who"',
        flags=None,
        min_length=1,
    )
    population: OneOrMore[Path] = option(
        (), "Files with the population at risk, if the source lacks it.", example='"population.csv"'
    )
    countries: OneOrMore[str | int] = option(
        (),
        "ISO codes, names or WHO numbers; all by default.",
        example='["NOR", "Sweden", 4050]',
        flags=["--country"],
    )
    sexes: OneOrMore[Literal["male", "female", "both"]] = option(
        (), "male, female, or both for their sum.", example='["male", "female"]', flags=["--sex"]
    )
    causes: str | dict[str, Any] | None = option(
        None,
        "The cause groups: five (the default for deaths by code), four, twelve, chapters, "
        "cardiovascular, gaille_sherris, own, or a TOML file.",
        example='"five"',
    )
    keep_causes: OneOrMore[str] = option(
        (),
        "The only causes to analyse. The others are dropped, so there is then no life table. "
        "With by_cause, each is backtested alone.",
        example='["circulatory", "cancer"]',
    )
    covid: str | None = option(
        None, "The cause group that takes COVID-19; it may be a new one.", example='"covid"'
    )
    redistribute: bool = option(
        False, "Share the deaths from ill-defined causes among the other causes."
    )
    years: tuple[_End, _End] | None = option(
        None,
        'The first and the last year to use. Write "open" for no limit at one end.',
        example="[1960, 2014]",
    )
    ages: tuple[int, _End] | None = option(
        None,
        'The first and the last age to use. The last may be "open". A last age within the oldest '
        "group, such as 90 with 85+, keeps that whole group.",
        example='[30, "open"]',
    )
    country_years: dict[str, tuple[int, int]] = option(
        {},
        "Each country with its own years, in place of countries and years.",
        example="{ NOR = [1951, 2005], JPN = [1950, 2006] }",
        flags=None,
    )
    interpolate: int = option(
        2, "The most missing years in a row that are filled by interpolation.", ge=0, le=LONGEST_GAP
    )
    span: Literal["longest", "all"] = option(
        "longest",
        "If a longer gap remains, longest takes the population's longest run of usable years, and "
        "all makes the population fail.",
    )


class TableSettings(Settings):
    section, page = "Unclear tables", "tables.md"
    columns: dict[str, str] = option(
        {},
        "For a column whose name is not recognised: its role, and its name in the table.",
        example='{ deaths = "Anzahl" }',
    )
    constants: dict[str, str | int] = option(
        {},
        "For a column that a table lacks: the value that all its rows have.",
        example='{ sex = "male" }',
    )
    where: dict[str, str | int | list[str | int]] = option(
        {},
        "Keep only the rows in which these columns have these values.",
        example='{ region = "All" }',
    )
    sex_labels: dict[str, str] = option(
        {}, "The sex that each unclear label stands for.", example='{ 0 = "female", 1 = "male" }'
    )
    total: str | int | None = option(
        None,
        "The label of the rows that hold all deaths. Give sum if there are no such rows and the "
        "causes add up to all deaths, or none if they do not.",
        example='"All deaths"',
    )
    population_unit: float | None = option(
        None,
        "The persons that the table counts as one: 1000 if it is in thousands.",
        example="1000",
        gt=0,
    )
    absent: Literal["refuse", "zero"] = option(
        "refuse",
        "With zero, a cause that has no row, or a dash, has no deaths. With refuse, that is an "
        "error.",
    )
    decimal: Literal[".", ","] | None = option(
        None, "The decimal mark, if a table does not show it.", example='","'
    )
    encoding: str | None = option(
        None, "The code page of text that is not Unicode; cp1252 by default.", example='"cp1250"'
    )


class SeriesSettings(Settings):
    section, page = "Series", "harmonising.md"
    harmonise: str = option(
        Context.harmonise,
        "What to do about the steps at changes of ICD revision. trend and two-year are two ways "
        "to remove them from the data, dummies gives the model a step at each, and none leaves "
        "them in.",
        choices=TREATMENTS,
    )
    coding_changes: OneOrMore[int] = option(
        (),
        "Years in which the coding changed within a revision. They are treated like ICD changes.",
        example="[2011]",
    )
    ratios: Path | None = option(
        None,
        "A table of published comparability ratios, to use in place of estimated ones. A backtest "
        "uses only those of changes up to each origin.",
        example='"ratios.csv"',
    )
    standard: str | dict[str, float] = option(
        Context.standard,
        "The standard population: esp2013, esp1976, who, segi, us2000, last-year, or weights by "
        "age.",
    )


class TestSettings(Settings):
    section, page = "Tests and seed", "cointegration.md"
    bootstrap: int = option(
        Testing.bootstrap,
        "The number of bootstrap samples. With 0 the tests are asymptotic, and whatever needs a "
        "bootstrap is left out: the panel test, common factors, bands and intervals. The robust "
        "test does not depend on it.",
    )
    resampling: str = option(
        Testing.resampling,
        "How the bootstrap draws shocks. The test of shared relations and the panel test always "
        "use the wild bootstrap.",
        choices=SCHEMES,
    )
    level: float = option(Testing.level, "The significance level of all tests.", gt=0, lt=1)
    seed: int = option(0, "The seed of everything random, the same for every population.", ge=0)


class ModelChoice(Settings):
    section, page = "Model", "models.md"
    model: str | None = option(
        None,
        "The model behind the projection: auto, vecm, var, arima, drift, breakpoint, lc, rh, "
        "li_lee, psplines, or any other's name.",
        example='"breakpoint"',
    )
    options: dict[str, Any] = option(
        {}, "The options of a model of your own.", example="{ window = 10 }", flags=["--option"]
    )


class ForecastSettings(Settings):
    section, page = "Forecast", "forecasts.md"
    horizon: int = option(20, "The number of years to forecast.", ge=1, le=MAX_HORIZON)
    paths: int = option(
        Context.paths,
        "The number of simulated futures, from which the intervals come.",
        ge=2,
        le=MAX_PATHS,
    )
    future_population: Path | None = option(
        None,
        "A table with a forecast of the population. With it, numbers of deaths are forecast too, "
        "and the command forecast prints those in place of rates.",
        example='"population-forecast.csv"',
    )
    future_population_unit: float | None = option(
        None,
        "The persons that future_population counts as one: 1000 if it is in thousands.",
        example="1000",
        gt=0,
    )


class LifeTableSettings(Settings):
    section, page = "Life table", "life-tables.md"
    life_ages: OneOrMore[int] = option((0, 65), "The ages at which life expectancy is given.")
    closure: str = option(
        Context.closure,
        "How mortality goes on within the oldest, open age group.",
        choices=CLOSURES,
    )


class ReportSettings(Settings):
    section, page = "Report", "report.md"
    title: str = option("Cause-of-death trends", "The report's heading.")
    backtest: bool = option(True, "Show how the model would have forecast the past (a backtest).")
    backtest_origins: OneOrMore[int] = option(
        (),
        "The years from which the backtest forecasts. By default they are the latest three that "
        "the command backtest would use.",
        example="[2004]",
    )
    rivals: OneOrMore[str] = option(
        (), "Other models, whose forecasts and backtest stand beside the study's.", example='["lc"]'
    )
    measures: Annotated[dict[str, list[dict[str, Any]]], BeforeValidator(as_tables)] = option(
        {},
        "Sections such as crude_rates, years_of_life_lost and arriaga: their names, or a table "
        "with each one's options.",
        example='{ crude_rates = true, arriaga = { age = 65 }, smr = { reference = "NOR" } }',
    )


class AnnuitySettings(Settings):
    section, page = "Annuities", "annuities.md"
    portfolio: Path | None = option(
        None,
        "A table of pensions to value, with the columns sex, pension, and birth or age.",
        example='"pensions.csv"',
    )
    portfolio_columns: dict[str, str] = option(
        {},
        "For a column of the portfolio that is not recognised: its role, and its name.",
        example='{ pension = "Rente" }',
    )
    date_format: str | None = option(
        None,
        "The form of the dates of birth, such as %d/%m/%Y, if it is ambiguous.",
        example='"%d/%m/%Y"',
    )
    interest: float = option(0.03, "The yearly rate of interest.")
    growth: float = option(0.0, "The pensions' yearly growth.")
    timing: str = option("arrears", "When pensions are paid.", choices=TIMINGS)
    retirement_age: int = option(0, "The age from which pensions are paid.", example="65")
    valuation_year: int | None = option(
        None,
        "The pensions are valued at the start of this year; by default the first after the data.",
        example="2025",
    )


class ScenarioSettings(Settings):
    section, page = "Scenarios", "scenarios.md"
    scenario_years: OneOrMore[int] = option(
        (), "The years of the scenario table; all by default.", example="[2025, 2030]"
    )
    scenario_life_tables: bool = option(
        False, "Put each scenario's full life tables among the report's tables."
    )
    dependent: bool | None = option(
        None,
        "Also give each gain with the other causes responding as they have in the data. By default "
        "this is done for your own scenarios, if the model is one of the causes' series.",
        example="false",
    )
    scenarios: dict[str, Any] = option(
        {},
        "Your scenarios by name, each a change to the forecast or a list of changes. In a study "
        "file this table must come last.",
        example=_SCENARIOS,
        flags=["--scenario"],
    )
