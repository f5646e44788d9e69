"""Life tables and life expectancy of data, fitted models and projections."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Protocol, TypedDict, Unpack, overload, runtime_checkable

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, Mask, as_list
from causetrends.core.cautions import serious
from causetrends.core.errors import (
    DataError,
    check_choice,
    check_count,
    located,
    warn,
    warn_of,
)
from causetrends.core.forecast import central_interval
from causetrends.core.life.closure import CLOSURES, KANNISTO, young_open_group_notes
from causetrends.core.life.cohorts import MOST_FROZEN, OLD_ENOUGH
from causetrends.core.life.kannisto import can_extend, extension_note
from causetrends.core.life.schedule import Schedule
from causetrends.core.life.survival import age_positions, life_ages
from causetrends.core.mortality import Mortality, check_population, year_position
from causetrends.core.panel import Data, Key, Several, of_each
from causetrends.core.projection import Projection
from causetrends.core.text import listed
from causetrends.demography.cohort_tables import closure_of_past, cohort_table, past_of
from causetrends.demography.observed_tables import observed
from causetrends.demography.standardise import Limits

RADIX = 100_000


@runtime_checkable
class HasFittedRates(Protocol):
    def as_fitted(self) -> Mortality:
        """The data with the model's deaths in place of the observed ones."""


class TableOptions(TypedDict, total=False):
    year: int | None
    closure: str
    cohort_age: int | None
    without: Sequence[str] | str
    born: int | None
    level: float | None


@overload
def life_table(
    m: Mortality | Projection | HasFittedRates, **options: Unpack[TableOptions]
) -> pd.DataFrame: ...
@overload
def life_table(
    m: Several | Mapping[Key, Projection], **options: Unpack[TableOptions]
) -> dict[Key, pd.DataFrame]: ...
@checked
def life_table(
    m: Data | Projection | HasFittedRates | Mapping[Key, Projection],
    *,
    year: int | None = None,
    closure: str = "horiuchi-coale",
    cohort_age: int | None = None,
    without: Sequence[str] | str = (),
    born: int | None = None,
    level: float | None = None,
) -> pd.DataFrame | dict[Key, pd.DataFrame]:
    """A period or cohort life table for the sum of the causes, with a radix of 100,000.

    A period table has the death rates of one year. With `born` or `cohort_age` the table follows
    one cohort, through observed years and then projected ones. After the last year the cohort keeps
    that year's rates, which are then called frozen.

    Parameters
    ----------
    m : Mortality, fitted model of rates, Projection, or several
        A projection gives its central rates under its own closure, and the observed rates in the
        years before it. Several populations are a `Panel` or a dictionary of projections.
    year : int, optional
        The year of a period table; the default is the last. With `cohort_age` it is the year in
        which the cohort has that age, and the default is the first projected year.
    closure : str, default "horiuchi-coale"
        The rule for the open age group, such as 85+. ``"horiuchi-coale"`` corrects the group for
        its age mix (Horiuchi and Coale 1982) and gives it a rising hazard. ``"constant"`` is the
        textbook's constant hazard, with a life expectancy of 1 / m. ``"curtate"`` is the convention
        of Kleinow, Yiu and Streftaris (2022): constant rates within every group, and whole years
        lived plus a half. ``"kannisto"`` continues the closed groups to 120, and needs no open
        group.
    cohort_age : int, optional
        Follow the people who have this age at the start of `year`. An age group must start there.
    without : str or list of str, optional
        Causes to delete. The others keep their rates, as they would if causes were independent.
    born : int, optional
        Follow the people born in this year, from the first age group that they enter within the
        data.
    level : float, optional
        A coverage such as 0.95, which adds limits for ``ex``: confidence limits for data, and
        prediction limits for a projection. A projected cohort has 95% limits by default.

    Returns
    -------
    DataFrame
        It has the columns ``mx``, ``qx``, ``ax``, ``lx``, ``dx``, ``Lx``, ``Tx`` and ``ex``,
        indexed by the exact age at which each group starts. If the oldest ages are empty, the table
        closes at the last age with deaths. Any limits are ``lower`` and ``upper``. A cohort's table
        has ``frozen``, the share of ``ex`` that is lived at frozen rates. ``attrs["notes"]`` holds
        any cautions. Several populations give a dictionary of tables by ``(country, sex)``.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> print(ct.life_table(m).loc[[0, 65, 85], ["lx", "ex"]].round(1))
               lx    ex
    age
    0    100000.0  82.2
    65    91211.4  20.0
    85    49576.9   6.5
    """
    check_choice("closure", closure, CLOSURES)
    if isinstance(m, Mapping):
        options = TableOptions(
            year=year,
            closure=closure,
            cohort_age=cohort_age,
            without=without,
            born=born,
            level=level,
        )
        several: Mapping[Key, Mortality | Projection] = m
        return of_each(several, lambda one: life_table(one, **options))
    if isinstance(m, HasFittedRates) and level is not None:
        raise DataError(
            "The life table of a fitted model has no limits. Leave out level, or give the data or "
            "the model's projection."
        )
    source, closure, notes = _source(m, closure)
    warn_if_incomplete(source)
    if year is not None and born is not None:
        raise DataError("born names the cohort, so year is not needed. Leave it out.")
    with located(source.label):
        kept = kept_causes(source.causes, without)
        if born is not None or cohort_age is not None:
            table, doubts = _of_cohort(source, year, born, cohort_age, closure, kept, level)
        else:
            table, doubts = _of_period(source, year, closure, kept, level), []
    young = young_open_group_notes(source.ages, closure)
    doubts += source.alarms if isinstance(source, Projection) else young if without else []
    warn_of(source.label, doubts)
    table[["lx", "dx", "Lx", "Tx"]] *= RADIX
    notes += source.doubts if isinstance(source, Projection) else young
    table.attrs["notes"] = list(dict.fromkeys(map(str, [*doubts, *notes])))
    return table


def _source(
    m: Mortality | Projection | HasFittedRates, closure: str
) -> tuple[Mortality | Projection, str, list[str]]:
    if isinstance(m, Mortality | Projection):
        return m, closure, []
    if not isinstance(m, HasFittedRates):
        raise DataError(
            f"Give one population, a fitted model of rates by age, or a projection, not a "
            f"{type(m).__name__}. A model of series has life tables through project(m, fit=...)."
        )
    fitted = m.as_fitted()
    if fitted.ages.is_open or not can_extend(fitted.ages):
        return fitted, closure, list(fitted.history)
    return fitted, KANNISTO, [*fitted.history, extension_note(fitted.ages)]


def kept_causes(causes: Sequence[str], without: Sequence[str] | str) -> Mask:
    for cause in (deleted := as_list(without)):
        check_choice("cause", cause, causes)
    return np.array([cause not in deleted for cause in causes])


def _adapted(projection: Projection, closure: str, kept: Mask, *, paths: bool) -> Projection:
    """Under the table's closure, and without the deleted causes."""
    own = projection if paths else projection.of_paths(0, 0)
    named = own.held_closure().named(closure)
    own = replace(
        own, curtate=named.is_curtate, kannisto=named.name == KANNISTO, _kept_closure=named
    )
    if not kept.all():
        left = kept[:, None, None]
        own = replace(own, rates=own.rates * left, paths=own.paths * left)
    own.require_life_table()
    return own


def _of_period(
    m: Mortality | Projection, year: int | None, closure: str, kept: Mask, level: float | None
) -> pd.DataFrame:
    year = m.years[-1] if year is None else year
    if isinstance(m, Projection) and (past := past_of(m)) and year in past.years:
        closure, m = closure_of_past(m, closure), past
    position, limits = year_position(m, year), None
    if isinstance(m, Projection):
        central, *paths = (
            (each.ages, {name: column[:, position].copy() for name, column in each.columns.items()})
            for each in _adapted(m, closure, kept, paths=level is not None).schedules()
        )
        ages, columns = central[0], {name: column[0] for name, column in central[1].items()}
        if level is not None and paths:
            limits = central_interval(np.concatenate([each["ex"] for _, each in paths]), level)
    else:
        found = observed(m, year, closure, kept)
        found = found if kept.all() else found.fitted()
        ages, columns = found.schedule(kept).ages, found.schedule(kept).columns
        limits = None if level is None else found.limits(level, kept)
    table = pd.DataFrame(columns, pd.Index(ages.starts, name="age"))
    return table if limits is None else table.assign(lower=limits[0], upper=limits[1])


def _of_cohort(
    m: Mortality | Projection,
    year: int | None,
    born: int | None,
    age: int | None,
    closure: str,
    kept: Mask,
    level: float | None,
) -> tuple[pd.DataFrame, list[str]]:
    if born is None:
        if isinstance(m, Mortality) and year is None:
            raise DataError("A cohort's table needs future rates. Give a projection, or born.")
        check_count("cohort_age", age, 0)
        born = (m.years[0] if year is None else year) - (age or 0)
    check_count("born", born, 0)
    if isinstance(m, Projection):
        future, earlier = _adapted(m, closure, kept, paths=True), closure_of_past(m, closure)
        table = cohort_table(past_of(m), future, born, age, earlier, kept, level or 0.95)
    else:
        table = cohort_table(m, None, born, age, closure, kept, 0.95)
    if (share := table["frozen"].iloc[0]) <= MOST_FROZEN:
        return table, []
    return table, [
        serious(
            f"The cohort born in {born} lives {share:.0%} of its life expectancy at age "
            f"{table.index[0]} after {m.years[-1]}, when death rates are frozen at that year's "
            f"level. The cohort is {OLD_ENOUGH} in {born + OLD_ENOUGH}.",
            topic="A cohort outlives the last year of the death rates.",
            advice=f"Project until the cohort is {OLD_ENOUGH}, with a longer horizon.",
        )
    ]


@overload
def life_expectancy(
    m: Mortality | HasFittedRates, ages: Sequence[int] | None = ..., *, closure: str = ...
) -> pd.DataFrame: ...
@overload
def life_expectancy(
    m: Several, ages: Sequence[int] | None = ..., *, closure: str = ...
) -> dict[Key, pd.DataFrame]: ...
@checked
def life_expectancy(
    m: Data | HasFittedRates,
    ages: Sequence[int] | None = None,
    *,
    closure: str = "horiuchi-coale",
) -> pd.DataFrame | dict[Key, pd.DataFrame]:
    """Observed or fitted period life expectancy in every year.

    For future years, use `Projection.life_expectancy`.

    Parameters
    ----------
    m : Mortality, Panel or fitted model of rates
        The death rates of all causes.
    ages : list of int, optional
        Exact ages, at each of which an age group starts. The default is birth and 65, as far as the
        data have them, or else the youngest age.
    closure : str, default "horiuchi-coale"
        The rule for the open age group, as in `life_table`.

    Returns
    -------
    DataFrame
        Life expectancy in years, with a row for each year and a column for each age. A `Panel`
        gives a dictionary of them by ``(country, sex)``.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> print(ct.life_expectancy(m).tail(2).round(1))
    age     0     65
    year
    2018  81.8  19.7
    2019  82.2  20.0
    """
    if isinstance(m, Mapping):
        return of_each(m, lambda one: life_expectancy(one, ages, closure=closure))
    source, closure, _ = _source(m, closure)
    check_population(source)
    assert isinstance(source, Mortality)
    warn_if_incomplete(source)
    return _by_year(source, ages, closure, None)[0]


@overload
def life_expectancy_interval(
    m: Mortality, ages: Sequence[int] | None = ..., *, level: float = ..., closure: str = ...
) -> Limits: ...
@overload
def life_expectancy_interval(
    m: Several, ages: Sequence[int] | None = ..., *, level: float = ..., closure: str = ...
) -> dict[Key, Limits]: ...
@checked
def life_expectancy_interval(
    m: Data,
    ages: Sequence[int] | None = None,
    *,
    level: float = 0.95,
    closure: str = "horiuchi-coale",
) -> Limits | dict[Key, Limits]:
    """The lower and upper confidence limits of `life_expectancy`.

    The limits treat deaths as Poisson counts. They leave out any error in the exposure or in the
    closure.

    Parameters
    ----------
    m : Mortality or Panel
        One population, or several.
    ages : list of int, optional
        Exact ages, at each of which an age group starts. The default is birth and 65, as far as the
        data have them, or else the youngest age.
    level : float, default 0.95
        The coverage of the confidence limits.
    closure : str, default "horiuchi-coale"
        The rule for the open age group, as in `life_table`.

    Returns
    -------
    lower, upper : DataFrame
        Each has a row for each year and a column for each age. A `Panel` gives a dictionary of such
        pairs by ``(country, sex)``.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> lower, upper = ct.life_expectancy_interval(m, [65])
    >>> print(f"{lower.loc[2019, 65]:.2f} to {upper.loc[2019, 65]:.2f}")
    19.97 to 20.05
    """
    if not isinstance(m, Mortality):
        return of_each(
            m, lambda one: life_expectancy_interval(one, ages, level=level, closure=closure)
        )
    warn_if_incomplete(m)
    lower, upper = _by_year(m, ages, closure, level)
    return lower, upper


def _by_year(
    m: Mortality, ages: Sequence[int] | None, closure: str, level: float | None
) -> list[pd.DataFrame]:
    """Life expectancy, or with a `level` its two limits."""
    wanted, kept, rows = life_ages(m.ages, ages), np.ones(len(m.causes), bool), list[Floats]()
    for year in m.years:
        with located(m.label):
            table = (found := observed(m, year, closure)).schedule()
        values = table.columns["ex"][None] if level is None else found.limits(level, kept)
        with located(f"{m.label}, {year}"):
            rows.append(values[:, age_positions(table.ages, wanted)])
    axes = pd.Index(m.years, name="year"), pd.Index(wanted, name="age")
    return [pd.DataFrame(each, *axes) for each in np.swapaxes(rows, 0, 1)]


def period_schedule(m: Mortality, year: int, closure: str) -> Schedule:
    year_position(m, year)
    with located(m.label):
        return observed(m, year, closure).schedule()


def warn_if_incomplete(m: Mortality | Projection) -> None:
    if isinstance(m, Projection):
        return
    check_population(m)
    if not m.complete:
        warn(
            f"{m.label}: the data hold only {listed(m.causes)}, so in this life table nobody dies "
            "of anything else. For a real life expectancy, keep all causes of death."
        )
