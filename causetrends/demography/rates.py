"""Crude and standardised rates and their ratios, with limits that hold for small counts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import fdtri, gammaincinv

from causetrends.core.ages import AgeGrid
from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, divide
from causetrends.core.errors import DataError, check_probability
from causetrends.core.mortality import OTHER, Mortality, on_ages, year_position
from causetrends.core.panel import Data
from causetrends.core.text import listed
from causetrends.demography.chart import Chart
from causetrends.demography.measure import (
    Measure,
    Reference,
    by_year_and_cause,
    counterpart,
    measured,
    on_shared_ages,
    with_total,
)
from causetrends.demography.standardise import (
    check_per,
    rate_moments,
    standardise,
    standardised_interval,
)
from causetrends.demography.standards import (
    LAST_YEAR,
    Standard,
    age_weights,
    standard_name,
)

PER = 100_000


def _rate_chart(per: float) -> Chart:
    check_per(per)
    return Chart(("rate",), f"Deaths per {per:,.0f}")


def _poisson_limits(deaths: Floats, level: float) -> tuple[Floats, Floats]:
    check_probability("level", level)
    lower = np.where(deaths > 0, gammaincinv(deaths.clip(1e-300), (1 - level) / 2), 0)
    return lower, gammaincinv(deaths + 1, (1 + level) / 2)


@checked
def crude_rates(data: Data, *, per: float = PER, level: float = 0.95) -> Measure:
    """Crude death rates by year and cause, with confidence limits.

    A crude rate is deaths divided by exposure, whatever the ages. Its limits are exact for Poisson
    counts (Garwood 1936).

    Parameters
    ----------
    data : Mortality or Panel
        One population, or several.
    per : float, default 100000
        The number of person-years that a rate refers to.
    level : float, default 0.95
        The coverage of the confidence limits.

    Returns
    -------
    Measure
        Its table has ``deaths``, ``exposure``, ``rate``, ``lower`` and ``upper`` by year and cause.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> print(ct.crude_rates(m).table.loc[2019, ["rate", "lower", "upper"]].head(2).round(1))
                  rate  lower  upper
    cause
    circulatory  252.8  250.9  254.7
    cancer       325.8  323.6  328.0
    """

    def table(m: Mortality) -> pd.DataFrame:
        m = with_total(m)
        deaths, people = m.deaths.sum(axis=1), m.exposure.sum(axis=0)
        rate, lower, upper = (
            per * divide(each, people, fill=np.nan)
            for each in (deaths, *_poisson_limits(deaths, level))
        )
        return by_year_and_cause(
            m, deaths=deaths, exposure=people, rate=rate, lower=lower, upper=upper
        )

    notes = [f"Rates are per {per:,.0f}, with exact {level:.0%} confidence limits."]
    return measured(data, table, "Crude death rates", _rate_chart(per), notes)


@checked
def direct_rates(
    data: Data,
    *,
    standard: Standard = "esp2013",
    rescale: bool = True,
    per: float = PER,
    level: float = 0.95,
) -> Measure:
    """Directly standardised death rates by year and cause, with confidence limits.

    This is `standardise` and `standardised_interval` in one table, with a row for the sum of the
    causes.

    Parameters
    ----------
    data : Mortality or Panel
        One population, or several.
    standard : str or mapping, default "esp2013"
        The standard population, as in `standardise`.
    rescale : bool, default True
        Whether the weights of the ages in the data are rescaled to add up to one. With False, data
        for some ages keep the weights that those ages have in the whole standard.
    per : float, default 100000
        The number of person-years that a rate refers to.
    level : float, default 0.95
        The coverage of the confidence limits.

    Returns
    -------
    Measure
        Its table has ``rate``, ``lower`` and ``upper`` by year and cause.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> print(ct.direct_rates(m, standard="who").table.loc[2019].head(2).round(1))
                  rate  lower  upper
    cause
    circulatory   77.1   76.5   77.8
    cancer       140.9  139.8  141.9
    """

    def table(m: Mortality) -> pd.DataFrame:
        m = with_total(m)
        rate = standardise(m, standard=standard, rescale=rescale, per=per)
        lower, upper = standardised_interval(
            m, standard=standard, rescale=rescale, per=per, level=level
        )
        columns = {"rate": rate, "lower": lower, "upper": upper}
        return by_year_and_cause(m, **{name: each.to_numpy().T for name, each in columns.items()})

    note = (
        f"Rates are per {per:,.0f} of the {standard_name(standard)}"
        f"{'' if rescale else ', whose weights are not rescaled to the ages used'}, with "
        f"{level:.0%} gamma confidence limits."
    )
    return measured(data, table, "Directly standardised rates", _rate_chart(per), [note])


def _paired(
    m: Mortality, other: Mortality, year: int | None, notes: list[str]
) -> tuple[Mortality, Mortality]:
    """On the same ages, causes and years. A `year` of the other stands for all."""
    m, other = map(with_total, on_shared_ages(m, other))
    causes = [name for name in m.causes if name in other.causes]
    if set(m.causes) != set(other.causes):
        # Remainders and partial sums of different causes are not the same thing.
        causes = [name for name in causes if name not in (OTHER, "total")]
    if not causes:
        raise DataError(f"No cause is also in {other.label}. Read both with the same causes.")
    if left := [name for name in m.causes if name not in causes]:
        notes.append(f"These causes are left out, as the reference lacks them: {listed(left)}.")
    if year is None:
        if not (years := [each for each in m.years if each in other.years]):
            raise DataError(f"No year is also in {other.label}. Set reference_year.")
        m, other = (each.select(years=(years[0], years[-1])) for each in (m, other))
    else:
        same = [year_position(other, year)] * len(m.years)
        deaths, people = other.deaths[..., same], other.exposure[:, same]
        other = replace(other, years=m.years, deaths=deaths, exposure=people, icd=None)
    return m.select(causes=causes), other.select(causes=causes)


def _compared(
    data: Data,
    reference: Reference | None,
    year: int | None,
    table: Callable[[Mortality, Mortality], pd.DataFrame],
    title: str,
    chart: Chart,
    note: str,
) -> Measure:
    notes = [note]

    def against_reference(m: Mortality) -> pd.DataFrame:
        other = m if reference is None else counterpart(m, reference, data)
        fixed = m.years[0] if reference is None and year is None else year
        notes.append(f"{m.label} is compared with {other.label} in {fixed or 'the same year'}.")
        return table(*_paired(m, other, fixed, notes))

    return measured(data, against_reference, title, chart, notes, reference=reference)


def _indirect(m: Mortality, other: Mortality, level: float, per: float | None) -> pd.DataFrame:
    if len(empty := np.argwhere((other.exposure == 0) & (m.exposure > 0))):
        raise DataError(
            f"{other.label} has nobody aged {m.ages.labels[empty[0, 0]]}. Select younger ages."
        )
    deaths, expected = m.deaths.sum(axis=1), (other.rates * m.exposure).sum(axis=1)
    scale = 1 if per is None else per * divide(other.deaths.sum(axis=1), other.exposure.sum(axis=0))
    ratio, lower, upper = (
        scale * divide(each, expected, fill=np.nan)
        for each in (deaths, *_poisson_limits(deaths, level))
    )
    centre = {"smr" if per is None else "rate": ratio}
    return by_year_and_cause(
        m, deaths=deaths, expected=expected, **centre, lower=lower, upper=upper
    )


@checked
def smr(
    data: Data,
    reference: Reference | None = None,
    *,
    reference_year: int | None = None,
    level: float = 0.95,
) -> Measure:
    """The standardised mortality ratio (SMR): observed deaths over expected deaths.

    The expected deaths are those that the population would have at the reference's death rates by
    age. The limits are exact for Poisson deaths, and take the reference's rates as known.

    Parameters
    ----------
    data : Mortality or Panel
        One population, or several.
    reference : Mortality, Panel or str, optional
        What to compare with: one population, a `Panel` that has one population of each sex, or the
        name or code of a country in `data`. That country is then left out of the result. By default
        each population is compared with its own first year.
    reference_year : int, optional
        The one year of the reference that all years are compared with. By default each year is
        compared with the same year of `reference`.
    level : float, default 0.95
        The coverage of the confidence limits.

    Returns
    -------
    Measure
        Its table has ``deaths``, ``expected``, ``smr``, ``lower`` and ``upper`` by year and cause.
        An SMR of 1 means as many deaths as expected.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> other = ct.simulated_panel()["Borealis (simulated)", "male"]
    >>> print(ct.smr(m, other).table.loc[2019, ["smr", "lower", "upper"]].head(2).round(2))
                  smr  lower  upper
    cause
    circulatory  0.61   0.60   0.61
    cancer       1.07   1.07   1.08
    """
    return _compared(
        data,
        reference,
        reference_year,
        lambda m, other: _indirect(m, other, level, None),
        "Standardised mortality ratios",
        Chart(("smr",), "Observed over expected deaths", guide=1),
        f"The ratios have exact {level:.0%} confidence limits.",
    )


@checked
def indirect_rates(
    data: Data,
    reference: Reference | None = None,
    *,
    reference_year: int | None = None,
    per: float = PER,
    level: float = 0.95,
) -> Measure:
    """Indirectly standardised death rates: the `smr` times the reference's crude rate.

    Parameters
    ----------
    data : Mortality or Panel
        One population, or several.
    reference : Mortality, Panel or str, optional
        What to compare with: one population, a `Panel` that has one population of each sex, or the
        name or code of a country in `data`. That country is then left out of the result. By default
        each population is compared with its own first year.
    reference_year : int, optional
        The one year of the reference that all years are compared with. By default each year is
        compared with the same year of `reference`.
    per : float, default 100000
        The number of person-years that a rate refers to.
    level : float, default 0.95
        The coverage of the confidence limits.

    Returns
    -------
    Measure
        Its table has ``deaths``, ``expected``, ``rate``, ``lower`` and ``upper`` by year and cause.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> table = ct.indirect_rates(m, reference_year=2000).table
    >>> print(table.loc[2019, ["rate", "lower", "upper"]].head(2).round(1))
                  rate  lower  upper
    cause
    circulatory  200.9  199.4  202.4
    cancer       284.6  282.7  286.5
    """
    return _compared(
        data,
        reference,
        reference_year,
        lambda m, other: _indirect(m, other, level, per),
        "Indirectly standardised rates",
        _rate_chart(per),
        f"Rates are per {per:,.0f}, with exact {level:.0%} confidence limits.",
    )


@checked
def rate_ratio(
    data: Data,
    reference: Reference | None = None,
    *,
    reference_year: int | None = None,
    standard: Standard | None = "esp2013",
    level: float = 0.95,
) -> Measure:
    """The ratio of a population's standardised death rate to that of a reference.

    The confidence limits are the F limits of Fay (1999), which take the two populations as
    independent. For crude rates they equal the exact conditional limits.

    Parameters
    ----------
    data : Mortality or Panel
        One population, or several.
    reference : Mortality, Panel or str, optional
        What to compare with: one population, a `Panel` that has one population of each sex, or the
        name or code of a country in `data`. That country is then left out of the result. By default
        each population is compared with its own first year.
    reference_year : int, optional
        The one year of the reference that all years are compared with. By default each year is
        compared with the same year of `reference`.
    standard : str, mapping or None, default "esp2013"
        The standard population, as in `standardise`, except that ``"last-year"`` is the reference's
        last year. None compares crude rates.
    level : float, default 0.95
        The coverage of the confidence limits.

    Returns
    -------
    Measure
        Its table has ``rate`` and ``reference``, both per 100,000, and ``ratio``, ``lower`` and
        ``upper``, by year and cause.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> other = ct.simulated_panel()["Borealis (simulated)", "male"]
    >>> print(ct.rate_ratio(m, other).table.loc[2019].head(2).round(2))
                   rate  reference  ratio  lower  upper
    cause
    circulatory  225.36     372.61   0.60   0.60   0.61
    cancer       324.34     301.78   1.07   1.07   1.08
    """
    check_probability("level", level)

    def table(m: Mortality, other: Mortality) -> pd.DataFrame:
        weights: Standard
        if standard is None:
            whole = AgeGrid((m.ages.edges[0], m.ages.edges[-1]))
            m, other, weights = on_ages(m, whole), on_ages(other, whole), {whole.labels[0]: 1.0}
        elif isinstance(standard, str) and standard_name(standard) == standard_name(LAST_YEAR):
            weights = pd.Series(age_weights(other, standard)[:, -1], other.ages.labels)
        else:
            weights = standard
        own, theirs = (rate_moments(each, weights, True) for each in (m, other))
        tail = (1 - level) / 2
        return by_year_and_cause(
            m,
            rate=PER * own[0],
            reference=PER * theirs[0],
            ratio=divide(own[0], theirs[0], fill=np.nan),
            lower=_lowest_ratio(own, theirs, tail),
            upper=divide(np.ones(1), _lowest_ratio(theirs, own, tail), fill=np.inf),
        )

    kind = "crude rates" if standard is None else f"rates in the {standard_name(standard)}"
    return _compared(
        data,
        reference,
        reference_year,
        table,
        "Rate ratios",
        Chart(("ratio",), "Rate over the reference's", guide=1),
        f"The ratios are of {kind} per {PER:,}, with {level:.0%} confidence limits.",
    )


def _lowest_ratio(above: tuple[Floats, ...], below: tuple[Floats, ...], tail: float) -> Floats:
    """Each rate is taken for a gamma variable, and the one below gets one more death."""
    (rate, variance, _), heaviest = above, below[2].max(axis=0)
    raised, spread = below[0] + heaviest, below[1] + heaviest**2
    return (
        rate / raised * fdtri(2 * divide(rate**2, variance, fill=1), 2 * raised**2 / spread, tail)
    )
