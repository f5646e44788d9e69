"""Life-table arithmetic on arrays whose last axis is age."""

from collections.abc import Sequence

import numpy as np
from scipy.special import exprel

from causetrends.core.ages import AgeGrid
from causetrends.core.arrays import Floats
from causetrends.core.errors import DataError

LAST_AGE = 120
# A mean age at death above this is beyond belief.
LONGEST_LIFE = 105
# It keeps a life finite.
LOWEST_HAZARD = 1e-12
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
SENESCENCE = 0.095


def require_open_end(ages: AgeGrid) -> None:
    if not ages.is_open:
        raise DataError(
            f"A life table needs an open last age group, and the ages end at {ages.labels[-1]}. "
            "Keep the oldest ages, and label the last group with a plus, as in 85+, or use "
            "closure='kannisto'."
        )


def _years_lived_by_the_dying(rates: Floats, ages: AgeGrid, sex: str) -> Floats:
    """ax of the closed groups."""
    widths = ages.widths[:-1]
    # The mean of a truncated exponential. Its first-order term is Greville's formula, but it
    # stays inside the interval at any rate.
    tilt = widths * (rates - SENESCENCE)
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
    rates: Floats, ages: AgeGrid, sex: str, open_years: Floats, *, curtate: bool = False
) -> dict[str, Floats]:
    """The columns of period life tables with a radix of one.

    `open_years` is life expectancy in the open group. `curtate` takes the convention of Kleinow,
    Yiu and Streftaris (2022) for the closed ones.
    """
    closed, widths = rates[..., :-1], ages.widths[:-1]
    if curtate:
        lived = _curtate_years(closed, widths)
        dying = -np.expm1(-widths * closed)
    else:
        lived = _years_lived_by_the_dying(closed, ages, sex)
        dying = widths * closed / (1 + (widths - lived) * closed)
    last = np.asarray(open_years)[..., None]
    one = np.ones_like(last)
    ax, qx = np.concatenate([lived, last], axis=-1), np.concatenate([dying, one], axis=-1)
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


def years_lived(hazards: Floats, *, curtate: bool = False) -> Floats:
    """Within a year of age, by each who enters it."""
    return (1 + np.exp(-hazards)) / 2 if curtate else exprel(-hazards)


def person_years(hazards: Floats, *, curtate: bool = False) -> Floats:
    """At each single age, by one who enters the first. The last age is open."""
    lived = years_lived(hazards, curtate=curtate)
    lived[..., -1] /= -np.expm1(-hazards[..., -1].clip(LOWEST_HAZARD))
    lived[..., 1:] *= np.exp(-hazards[..., :-1].cumsum(axis=-1))
    return lived


def years_left(hazards: Floats, *, curtate: bool = False) -> Floats:
    return person_years(hazards, curtate=curtate).sum(axis=-1)


def at_age(age: int) -> str:
    return str(age or "birth")


def life_ages(grid: AgeGrid, given: Sequence[int] | None) -> list[int]:
    """By default birth and 65, or else the youngest age."""
    usual = [age for age in (0, 65) if age in grid.starts] or grid.starts[:1]
    if given is not None and not np.size(given):
        raise DataError(f"ages is empty. Give at least one, such as {usual[0]}.")
    return list(dict.fromkeys(np.atleast_1d(usual if given is None else given).tolist()))


def age_positions(grid: AgeGrid, ages: list[int]) -> list[int]:
    for age in ages:
        if age not in grid.starts:
            raise DataError(
                f"Life expectancy at {age} needs an age group that starts there. "
                f"Choose from {', '.join(map(str, grid.starts))}."
            )
    return [grid.starts.index(age) for age in ages]
