"""Life-table arithmetic on arrays whose last axis is age."""

from collections.abc import Sequence

import numpy as np

from causetrends.core.ages import AgeGrid
from causetrends.core.arrays import Floats, divide
from causetrends.core.errors import DataError

# Andreev and Kingkade (2015), as the Human Mortality Database uses it: two limits of m0, and
# the intercept and slope of a0 in each of the three ranges.
_INFANT = {
    "male": ((0.02300, 0.08307), (0.14929, 0.02832, 0.29915), (-1.99545, 3.26021, 0.0)),
    "female": ((0.01724, 0.06891), (0.14903, 0.04667, 0.31411), (-2.05527, 3.88089, 0.0)),
}
# Coale and Demeny's rule for ages 1-4: intercept and slope in m0, which is capped at 0.107.
_CHILD = {"male": (1.651, -2.816), "female": (1.522, -1.518)}
# Four in five deaths under five are infants', at about 0.2 years; the rest die at about 2.6.
_UNDER_FIVE = 0.7
# The yearly rise in log mortality that Greville's formula assumes.
_SENESCENCE = 0.095


def require_open_end(ages: AgeGrid) -> None:
    if not ages.is_open:
        raise DataError(
            f"A life table needs an open last age group, and the ages end at {ages.labels[-1]}. "
            "Keep the oldest ages, and label the last group with a plus, as in 85+, or use "
            "the closure kannisto."
        )


def _years_lived_by_the_dying(rates: Floats, ages: AgeGrid, sex: str) -> Floats:
    """ax of the closed groups."""
    widths = ages.widths[:-1]
    # The mean of a truncated exponential. Its first-order term is Greville's formula, but it
    # stays inside the interval at any rate.
    tilt = widths * (rates - _SENESCENCE)
    tilt = np.clip(np.where(np.abs(tilt) < 1e-4, 1e-4, tilt), None, 700)
    lived = widths * (1 / tilt - 1 / np.expm1(tilt))
    if ages.edges[0] == 0 and len(ages) > 1:
        sexes = [sex] if sex in _INFANT else list(_INFANT)
        infants = rates[..., 0]
        if widths[0] == 1:
            lived[..., 0] = np.mean([_infant_years(infants, each) for each in sexes], axis=0)
        else:
            lived[..., 0] = min(_UNDER_FIVE, widths[0] / 4)
        if ages.edges[:3] == (0, 1, 5):
            intercept, slope = np.mean([_CHILD[each] for each in sexes], axis=0)
            lived[..., 1] = intercept + slope * np.minimum(infants, 0.107)
    # Above 1 / m the probability of dying would exceed one.
    return np.minimum(lived, 0.999 / rates.clip(1e-9))


def _infant_years(rate: Floats, sex: str) -> Floats:
    limits, intercepts, slopes = _INFANT[sex]
    piece = np.searchsorted(limits, rate, side="right")
    return np.array(intercepts)[piece] + np.array(slopes)[piece] * rate


def _curtate_years(rates: Floats, widths: Floats) -> Floats:
    """ax when the rate is constant and those who die live half of their last year."""
    rates = rates.clip(1e-6, 700 / widths)
    return 0.5 + 1 / np.expm1(rates) - widths / np.expm1(widths * rates)


def life_table_columns(
    rates: Floats,
    ages: AgeGrid,
    sex: str,
    open_age_factor: float | Floats,
    *,
    curtate: bool = False,
    extra_years: Floats | None = None,
) -> dict[str, Floats]:
    """The columns of period life tables with a radix of one.

    Life expectancy in the open group is `open_age_factor` divided by its death rate. `curtate`
    takes the convention of Kleinow, Yiu and Streftaris (2022) for every group instead.
    `extra_years` are added to those that each entrant lives in a group.
    """
    closed, widths = rates[..., :-1], ages.widths[:-1]
    if curtate:
        lived = _curtate_years(closed, widths)
        dying = -np.expm1(-widths * closed)
        last = 0.5 + 1 / np.expm1(rates[..., -1:].clip(None, 700))
    else:
        lived = _years_lived_by_the_dying(closed, ages, sex)
        dying = widths * closed / (1 + (widths - lived) * closed)
        last = (open_age_factor / rates[..., -1])[..., None]
    one = np.ones_like(last)
    ax, qx = np.concatenate([lived, last], axis=-1), np.concatenate([dying, one], axis=-1)
    if extra_years is not None:
        ax += divide(extra_years, qx)
    lx = np.concatenate([one, np.cumprod(1 - dying, axis=-1)], axis=-1).clip(1e-300)
    dx = lx * qx
    person_years = np.append(widths, 0) * (lx - dx) + ax * dx
    remaining = np.cumsum(person_years[..., ::-1], axis=-1)[..., ::-1]
    return {
        "mx": rates,
        "qx": qx,
        "ax": ax,
        "lx": lx,
        "dx": dx,
        "Lx": person_years,
        "Tx": remaining,
        "ex": remaining / lx,
    }


def cohort_rates(
    rates: Floats, ages: AgeGrid, first: int, open_age_factor: float
) -> tuple[Floats, Floats]:
    """By year and age, the rates that await those who enter the group `first` in that year.

    A closed group gives the mean of the years spent in it. The order of those years matters a
    little too, which the second array holds as `extra_years`. The last year's rates go on for ever.
    """
    years = np.arange(rates.shape[-2])
    met, extra = rates.copy(), np.zeros_like(rates)
    for group in range(first, len(ages) - 1):
        spent = years[:, None] + np.arange(*ages.edges[group : group + 2], dtype=int)
        yearly = rates[..., group][..., (spent - ages.starts[first]).clip(None, years[-1])]
        mean = met[..., group] = yearly.mean(axis=-1)
        even = mean[..., None] * np.arange(1, spent.shape[1] + 1)
        extra[..., group] = (np.exp(-yearly.cumsum(axis=-1)) - np.exp(-even)).sum(axis=-1)
    entry = (years + ages.starts[-1] - ages.starts[first]).clip(None, years[-1])
    met[..., -1] = open_age_factor / _years_left(rates[..., -1] / open_age_factor)[..., entry]
    return met, extra


def _years_left(hazards: Floats) -> Floats:
    """From the start of each year, under a hazard that changes by year alone."""
    left = 1 / hazards
    for year in reversed(range(hazards.shape[-1] - 1)):
        surviving = np.exp(-hazards[..., year])
        left[..., year] = (1 - surviving) * left[..., year] + surviving * left[..., year + 1]
    return left


def at_age(age: int) -> str:
    return str(age or "birth")


def life_ages(grid: AgeGrid, given: Sequence[int] | None) -> list[int]:
    """By default birth and 65, or else the youngest age."""
    usual = [age for age in (0, 65) if age in grid.starts] or grid.starts[:1]
    return list(dict.fromkeys(np.atleast_1d(usual if given is None else given).tolist()))


def age_positions(grid: AgeGrid, ages: list[int]) -> list[int]:
    for age in ages:
        if age not in grid.starts:
            raise DataError(
                f"Life expectancy at {age} needs an age group that starts there. "
                f"Choose from {', '.join(map(str, grid.starts))}."
            )
    return [grid.starts.index(age) for age in ages]
