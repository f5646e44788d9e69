"""What deaths and their changes are made of: causes, risk, age structure and size."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from causetrends.core.ages import age_label, parse_age
from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, as_list, divide
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError
from causetrends.core.mortality import Mortality, year_position
from causetrends.core.panel import Data
from causetrends.core.results import product_index
from causetrends.core.text import listed
from causetrends.demography.chart import Chart
from causetrends.demography.measure import Measure, by_year_and_cause, measured, with_total
from causetrends.demography.rates import PER
from causetrends.demography.standards import Standard, age_weights, standard_name

_PARTS = ("risk", "structure", "size", "change")


def two_years(m: Mortality, base: int | None, year: int | None, notes: list[str]) -> list[int]:
    """The positions of the base and the later year, by default the first and the last."""
    ends = (m.years[0] if base is None else base, m.years[-1] if year is None else year)
    if crossed := [each for each in m.breaks if min(ends) < each <= max(ends)]:
        caution = Caution(
            f"The coding of causes changed in {listed(crossed)}, between the years that are "
            "compared. Any jump that this made counts as a change in mortality.",
            topic="The years that are compared lie on both sides of a change in coding.",
            advice="Harmonise the data first, or choose base and year within one ICD revision.",
        )
        notes.append(caution.labelled(m.label))
    return [year_position(m, each) for each in ends]


@checked
def bashir_esteve(data: Data, *, base: int | None = None, year: int | None = None) -> Measure:
    """Split the change in the number of deaths into risk, age structure and population size.

    The method is that of Bashir and Estève (2000). The three parts add up to the change.

    Parameters
    ----------
    data : Mortality or Panel
        One population, or several.
    base : int, optional
        The year to compare with. The default is the first year.
    year : int, optional
        The year to compare with `base`. By default the table has every year from `base` on.

    Returns
    -------
    Measure
        By year and cause, its table has ``deaths``, the parts ``risk``, ``structure`` and ``size``,
        and their sum ``change``, all in deaths. The columns that end in ``_share`` give the last
        four as shares of the base year's deaths.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> table = ct.bashir_esteve(m, year=2019).table
    >>> print(table.loc[2019, ["risk", "structure", "size", "change"]].head(2).round())
                    risk  structure    size   change
    cause
    circulatory -30131.0    18662.0  5506.0  -5963.0
    cancer       -3021.0    10289.0  7096.0  14363.0
    """
    notes = [
        "The parts risk, structure and size are numbers of deaths, and add up to the change. Each "
        "share is its part divided by the base year's deaths."
    ]

    def table(m: Mortality) -> pd.DataFrame:
        m = with_total(m)
        first, last = two_years(m, base, year, notes)
        notes.append(f"The base year is {m.years[first]}.")
        people = m.exposure.sum(axis=0)
        if not people.all() or ((m.exposure[:, first] == 0) & m.exposure.any(axis=1)).any():
            raise DataError("An age or a year has no population. Select younger ages.")
        deaths, scale = m.deaths.sum(axis=1), people[first] / people
        before, old_risk = deaths[:, [first]], m.rates[..., first] @ m.exposure * scale
        sizes = (
            deaths * scale - old_risk,
            old_risk - before,
            deaths * (1 - scale),
            deaths - before,
        )
        parts = dict(zip(_PARTS, sizes, strict=True))
        shares = {
            f"{name}_share": divide(part, before, fill=np.nan) for name, part in parts.items()
        }
        found = by_year_and_cause(m, deaths=deaths, **parts, **shares)
        return found.loc[list(m.years[first:]) if year is None else [m.years[last]]]

    chart = Chart(tuple(f"{name}_share" for name in _PARTS), "Change in deaths, %", scale=100)
    return measured(data, table, "Change in deaths by risk, age structure and size", chart, notes)


def _bands(m: Mortality, bands: Sequence[str] | str | None) -> dict[str, Mortality]:
    whole = age_label(m.ages.edges[0], m.ages.edges[-1])
    found = {}
    for band in as_list(bands or whole):
        start, end = parse_age(band)
        part = m.select(ages=(start, None if np.isinf(end) else int(end) - 1))
        found[age_label(part.ages.edges[0], part.ages.edges[-1])] = part
    return found


def _partial(m: Mortality) -> list[str]:
    note = f"{m.label}: the shares are of the deaths from {listed(m.causes)}, not all deaths."
    return [] if m.complete else [note]


@checked
def cause_shares(data: Data, *, bands: Sequence[str] | str | None = None) -> Measure:
    """Each cause's share of the deaths, by year and age band.

    Parameters
    ----------
    data : Mortality or Panel
        One population, or several.
    bands : str or list of str, optional
        Age bands made of whole age groups, such as ``["65-74", "75+"]``. By default all ages form
        one band.

    Returns
    -------
    Measure
        Its table has ``deaths`` and ``share`` (from 0 to 1) by age band, year and cause.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> table = ct.cause_shares(m, bands=["65-74", "75+"]).table
    >>> print(table.loc["75+"].loc[2019].head(2).round(2))
                  deaths  share
    cause
    circulatory  56801.0   0.29
    cancer       53991.0   0.28
    """
    notes: list[str] = []

    def table(m: Mortality) -> pd.DataFrame:
        notes.extend(_partial(m))
        parts = _bands(m, bands)
        deaths = np.array([each.deaths.sum(axis=1).T for each in parts.values()])
        shares = divide(deaths, deaths.sum(axis=2, keepdims=True), fill=np.nan)
        index = product_index(age=list(parts), year=m.years, cause=m.causes)
        return pd.DataFrame({"deaths": deaths.ravel(), "share": shares.ravel()}, index)

    chart = Chart(("share",), "Share of deaths, %", along="year", scale=100)
    return measured(data, table, "Shares of the causes", chart, notes)


@checked
def cause_contributions(
    data: Data,
    *,
    base: int | None = None,
    year: int | None = None,
    bands: Sequence[str] | str | None = None,
    standard: Standard | None = None,
) -> Measure:
    """Each cause's part in the fall of an age band's death rate (Richards et al. 2007).

    Parameters
    ----------
    data : Mortality or Panel
        One population, or several.
    base : int, optional
        The year to compare with. The default is the first year.
    year : int, optional
        The year in which the fall ends. The default is the last year.
    bands : str or list of str, optional
        Age bands made of whole age groups, such as ``["65-74", "75+"]``. By default all ages form
        one band.
    standard : str or mapping, optional
        A standard population, as in `standardise`. By default a band's rate is crude, as in the
        paper.

    Returns
    -------
    Measure
        By age band and cause, its table has ``base_rate`` and ``rate``, both per 100,000, and
        ``fall``. That is the fall in the cause's rate as a share of all causes' rate in `base`, so
        the causes add up to the total. A rise is negative.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> print(ct.cause_contributions(m, bands="65-74").table.head(2).round(2))
                       base_rate   rate  fall
    age   cause
    65-74 circulatory     491.11  274.0  0.11
          cancer          862.38  792.5  0.04
    """
    kind = "crude" if standard is None else f"standardised to the {standard_name(standard)}"
    notes = [
        f"Rates are per {PER:,}, {kind}. The column fall is the fall in a cause's rate as a share "
        "of all causes' rate in the base year, so the causes add up to the total."
    ]

    def rates(m: Mortality) -> Floats:
        if standard is None:
            return divide(m.deaths.sum(axis=1), m.exposure.sum(axis=0), fill=np.nan)
        return (age_weights(m, standard) * m.rates).sum(axis=1)

    def table(m: Mortality) -> pd.DataFrame:
        notes.extend(_partial(m))
        m = with_total(m)
        ends, parts = two_years(m, base, year, notes), _bands(m, bands)
        notes.append(f"The fall is from {m.years[ends[0]]} to {m.years[ends[1]]}.")
        before, after = PER * np.array([rates(p)[:, ends] for p in parts.values()]).transpose(
            2, 0, 1
        )
        fall = divide(before - after, before[:, -1:], fill=np.nan)
        columns = {"base_rate": before.ravel(), "rate": after.ravel(), "fall": fall.ravel()}
        return pd.DataFrame(columns, product_index(age=list(parts), cause=m.causes))

    chart = Chart(("fall",), "Fall in the death rate, %", along="age", scale=100)
    return measured(data, table, "Contributions to the fall in mortality", chart, notes)
