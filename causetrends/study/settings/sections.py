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
        (), "Exposure from other files.", example='"population.csv"'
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
        "The only causes to analyse. With by_cause, each is backtested alone.",
        example='["circulatory", "cancer"]',
    )
    covid: str | None = option(
        None, "The cause group that takes COVID-19; it may be a new one.", example='"covid"'
    )
    redistribute: bool = option(False, "Share ill-defined deaths among the other causes.")
    years: tuple[_End, _End] | None = option(
        None, "The first and the last year. An end may be open.", example="[1960, 2014]"
    )
    ages: tuple[int, _End] | None = option(
        None,
        "The first and the last age, which may be open. An age in the open group keeps that group.",
        example='[30, "open"]',
    )
    country_years: dict[str, tuple[int, int]] = option(
        {},
        "Each country with its own years, in place of countries and years.",
        example="{ NOR = [1951, 2005], JPN = [1950, 2006] }",
        flags=None,
    )
    interpolate: int = option(2, "The longest run of missing years to fill.", ge=0, le=LONGEST_GAP)
    span: Literal["longest", "all"] = option(
        "longest", "longest takes each population's longest usable years; all refuses a gap."
    )


class TableSettings(Settings):
    section, page = "Unclear tables", "tables.md"
    columns: dict[str, str] = option(
        {}, "Names that are not recognised.", example='{ deaths = "Anzahl" }'
    )
    constants: dict[str, str | int] = option(
        {}, "The value of a column that a table lacks.", example='{ sex = "male" }'
    )
    where: dict[str, str | int | list[str | int]] = option(
        {}, "The rows to keep.", example='{ region = "All" }'
    )
    sex_labels: dict[str, str] = option(
        {}, "What unclear labels mean.", example='{ 0 = "female", 1 = "male" }'
    )
    total: str | int | None = option(
        None,
        "The cause that is all deaths; sum if the causes add up to them; or none.",
        example='"All deaths"',
    )
    population_unit: float | None = option(
        None, "1000 for a table whose population is in thousands.", example="1000", gt=0
    )
    absent: Literal["refuse", "zero"] = option(
        "refuse", "zero, if a cause without a row or with a dash has no deaths."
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
        "trend and two-year adjust the data for ICD changes, dummies gives the model a step at "
        "each, and none leaves them.",
        choices=TREATMENTS,
    )
    coding_changes: OneOrMore[int] = option(
        (), "First years of coding changes within a revision.", example="[2011]"
    )
    ratios: Path | None = option(
        None,
        "A table of published comparability ratios. A backtest takes those up to each origin.",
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
        "Replicates. 0 gives asymptotic tests, without the panel test, common factors, bands and "
        "intervals. The robust test needs none.",
    )
    resampling: str = option(
        Testing.resampling,
        "How the bootstrap draws shocks. The space and panel tests are always wild.",
        choices=SCHEMES,
    )
    level: float = option(Testing.level, "The level of all tests.", gt=0, lt=1)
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
    horizon: int = option(20, "Years to forecast.", ge=1, le=MAX_HORIZON)
    paths: int = option(Context.paths, "Sample paths.", ge=2, le=MAX_PATHS)
    future_population: Path | None = option(
        None,
        "A forecast of the population, for future deaths. The command forecast then prints those.",
        example='"population-forecast.csv"',
    )
    future_population_unit: float | None = option(
        None, "The persons that its table counts as one.", example="1000", gt=0
    )


class LifeTableSettings(Settings):
    section, page = "Life table", "life-tables.md"
    life_ages: OneOrMore[int] = option((0, 65), "The ages for life expectancy.")
    closure: str = option(
        Context.closure, "How the open age group is closed; constant is 1 / m.", choices=CLOSURES
    )


class ReportSettings(Settings):
    section, page = "Report", "report.md"
    title: str = option("Cause-of-death trends", "The report's heading.")
    backtest: bool = option(True, "Give the report a short backtest.")
    backtest_origins: OneOrMore[int] = option(
        (),
        "The last years that the models see; by default the latest three of a full backtest's.",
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
        None, "A table with sex, pension, and birth or age.", example='"pensions.csv"'
    )
    portfolio_columns: dict[str, str] = option(
        {}, "Its names that are not recognised.", example='{ pension = "Rente" }'
    )
    date_format: str | None = option(
        None, "Such as %d/%m/%Y, if the dates do not show it.", example='"%d/%m/%Y"'
    )
    interest: float = option(0.03, "The yearly rate of interest.")
    growth: float = option(0.0, "The pensions' yearly growth.")
    timing: str = option("arrears", "When pensions are paid.", choices=TIMINGS)
    retirement_age: int = option(0, "The age from which pensions are paid.", example="65")
    valuation_year: int | None = option(
        None, "The value is at its start; the first after the data by default.", example="2025"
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
        "Add rows in which the other causes respond. A model of the series has them by default, "
        "except for a report's usual scenarios.",
        example="false",
    )
    scenarios: dict[str, Any] = option(
        {},
        "Changes to the projection, each of which also takes ages, start and by. In a study file "
        "this table comes last.",
        example=_SCENARIOS,
        flags=["--scenario"],
    )
