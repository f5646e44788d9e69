"""Years of life lost."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.special import exprel

from causetrends.core.ages import parse_age
from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, divide
from causetrends.core.errors import DataError
from causetrends.core.life.closure import KANNISTO
from causetrends.core.mortality import Mortality
from causetrends.core.panel import Data
from causetrends.demography.chart import Chart
from causetrends.demography.life_tables import period_schedule
from causetrends.demography.measure import Measure, by_year_and_cause, measured, with_total
from causetrends.demography.rates import PER

GivenTable: TypeAlias = pd.DataFrame | pd.Series | Mapping[int, float] | Mortality
# The age weight of the Global Burden of Disease study of 1990 is C x exp(-beta x).
_BETA, _C = 0.04, 0.1658
# Children die early in their age group. The others are taken to die in the middle of theirs.
_AGE_AT_DEATH = {"0": 0.1, "1-4": 2.6, "0-4": 0.7}


@checked
def years_of_life_lost(
    data: Data,
    *,
    life_table: GivenTable | None = None,
    discount: float = 0.0,
    age_weighting: bool = False,
    ages: tuple[int | None, int | None] | None = None,
    closure: str = "horiuchi-coale",
) -> Measure:
    """Years of life lost: deaths times the life expectancy at the age of death.

    ``discount=0.03, age_weighting=True`` gives the discounting and the age weights of the Global
    Burden of Disease study of 1990.

    Parameters
    ----------
    data : Mortality or Panel
        One population, or several.
    life_table : DataFrame, Series, mapping or Mortality, optional
        Where the life expectancies come from: a table with ``ex`` by age, life expectancies by age,
        or a population, whose life table of the same year is used. The default is the population's
        own table of each year.
    discount : float, default 0
        The yearly rate at which future years are discounted, continuously. Write 3% as 0.03.
    age_weighting : bool, default False
        Whether a year at age x has the weight 0.1658 x exp(-0.04 x), which favours young adults.
    ages : pair of int or None, optional
        The youngest and the oldest age whose deaths count; None leaves an end open. The life table
        still uses all ages.
    closure : str, default "horiuchi-coale"
        The rule for the open age group, as in `life_table`.

    Returns
    -------
    Measure
        By year and cause, its table has ``deaths``, ``yll`` (the years lost), ``per_death``, and
        ``rate`` (the years lost per 100,000 people).

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> print(ct.years_of_life_lost(m).table.loc[2019, ["per_death", "rate"]].head(2).round(1))
                 per_death    rate
    cause
    circulatory        9.0  2269.3
    cancer            12.8  4159.3
    """
    if not isinstance(discount, int | float) or not 0 <= discount < 1:
        raise DataError(f"discount must lie from 0 to 1, not {discount!r}: write 3% as 0.03.")

    def table(whole: Mortality) -> pd.DataFrame:
        m = with_total(whole.select(ages=ages))
        source = whole if life_table is None else life_table
        each = [
            _weighted(*_at_death(m, _expectancies(source, year, closure)), discount, age_weighting)
            for year in m.years
        ]
        deaths, lost = m.deaths.sum(axis=1), (m.deaths * np.transpose(each)).sum(axis=1)
        return by_year_and_cause(
            m,
            deaths=deaths,
            yll=lost,
            per_death=divide(lost, deaths, fill=np.nan),
            rate=PER * divide(lost, m.exposure.sum(axis=0), fill=np.nan),
        )

    used = "the population's own life table of each year" if life_table is None else "a given table"
    words = [f"The years lost are life expectancies from {used}"]
    words += [f"discounted at {100 * discount:g}% a year"] if discount else []
    words += ["with GBD 1990's age weights"] if age_weighting else []
    chart = Chart(("rate",), f"Years lost per {PER:,} people")
    notes = [f"{', '.join(words)}. The rate is crude, per {PER:,}."]
    return measured(data, table, "Years of life lost", chart, notes)


def _expectancies(source: GivenTable, year: int, closure: str) -> pd.Series:
    if isinstance(source, Mortality):
        if not source.complete:
            raise DataError(
                "A life table needs all causes of death. Give them all, or a life_table."
            )
        table = period_schedule(source, year, closure if source.ages.is_open else KANNISTO)
        return pd.Series(table.columns["ex"], table.ages.starts)
    if isinstance(source, pd.DataFrame):
        named = source.reset_index(allow_duplicates=True).rename(columns=lambda c: str(c).lower())
        if "year" in named and named["year"].nunique() > 1:
            named = named[named["year"] == year]
        if "ex" not in named or named.empty:
            raise DataError(f"The life table has no ex for {year}. Give the columns age and ex.")
        source = named.set_index("age" if "age" in named else "index")["ex"]
    if not isinstance(source, pd.Series | Mapping):
        raise DataError("Give life_table as a table with age and ex, or as a population.")
    given = pd.to_numeric(pd.Series(source), errors="coerce")
    given = given.rename(index=lambda age: parse_age(age)[0]).sort_index()
    if given.empty or given.index.has_duplicates or not given.between(0, 200).all():
        raise DataError("The life table needs one life expectancy for each age. Keep one sex.")
    return given


def _at_death(m: Mortality, expectancies: pd.Series) -> tuple[Floats, Floats]:
    """Each group's age at death, and the years that are then left."""
    known, left = expectancies.index.to_numpy(), expectancies.to_numpy(float)
    if known[0] > m.ages.starts[0]:
        raise DataError(
            f"The life table starts at {known[0]}, but the deaths start younger. Set "
            f"ages=({known[0]}, None), or give a table with all ages."
        )
    age = np.array(list(map(_AGE_AT_DEATH.get, m.ages.labels, m.ages.midpoints)))
    if m.ages.is_open:
        age[-1] = m.ages.starts[-1] + np.interp(m.ages.starts[-1], known, left)
    return age, np.interp(age, known, left)


def _weighted(age: Floats, left: Floats, discount: float, age_weighting: bool) -> Floats:
    """The integral over the years that are lost, of their weight and their discount factor."""
    if not age_weighting:
        return left * exprel(-discount * left)
    decay = discount + _BETA
    start, end = 1 + decay * age, np.exp(-decay * left) * (1 + decay * (age + left))
    return _C * np.exp(-_BETA * age) * (start - end) / decay**2
