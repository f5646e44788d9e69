"""Causes with years without a death, which have no logarithm for a model to follow."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, Mask, divide
from causetrends.core.cautions import Caution, Severity, serious
from causetrends.core.errors import DataError
from causetrends.core.mortality import Mortality
from causetrends.core.text import listed, year_spans
from causetrends.models.series.age_pattern import jump_off_rates
from causetrends.timeseries.forecasting.combination import combined_forecast
from causetrends.timeseries.system.terms import Dummy, Impulse, dummies_within

# Empty years are chance if they are no more than this share, and never this many on end.
_CHANCE_SHARE, _LONG_RUN = 0.2, 3
# Deaths a year.
_SPARSE = 500
# Between years with more deaths than this, an empty one is no chance.
_BEYOND_CHANCE = 12
# A cause that came late has a forecast of its own after this many years.
_OWN_TREND_YEARS = 15
# Otherwise its level is that of the last years that hold this many deaths, but of no more years.
_ENOUGH_DEATHS, _MOST_POOLED = 30, 10
# Holding a cause still puts the result in doubt if it has this share of the deaths.
_WEIGHTY = 0.02


def is_sparse(m: Mortality) -> bool:
    """Whether it is one cause, with so few deaths that chance dominates its yearly changes."""
    return not m.complete and bool(m.deaths.sum() < _SPARSE * len(m.years))


def empty_years(m: Mortality) -> Mask:
    """By cause and year."""
    return m.deaths.sum(axis=1) == 0


def rare_causes(m: Mortality, used: Mask | slice = slice(None)) -> list[str]:
    """Those that are absent from too many of the `used` years to be modelled with the others."""

    def is_rare(empty: Mask) -> bool:
        runs = np.convolve(empty, np.ones(_LONG_RUN)) == _LONG_RUN
        return bool(runs.any() or empty.mean() > _CHANCE_SHARE)

    return [c for c, empty in zip(m.causes, empty_years(m), strict=True) if is_rare(empty[used])]


def for_modelling(m: Mortality) -> tuple[Mortality, list[str]]:
    """Without the rare causes, and with some deaths in the empty years of the others."""
    rare = rare_causes(m)
    if not (usual := [cause for cause in m.causes if cause not in rare]):
        raise DataError(
            f"{m.label}: There are no deaths from {listed(rare)} in too many years for a trend. "
            "Merge causes, or choose other years."
        )
    # Whatever holds only for all deaths holds for nearly all.
    return filled(replace(m.select(causes=usual), complete=m.complete))


def filled(m: Mortality, used: Mask | bool = True) -> tuple[Mortality, list[str]]:
    """An empty year gets half a death. If chance cannot explain it, it follows its neighbours."""
    deaths, years, notes = m.deaths.copy(), np.array(m.years), list[str]()
    for place, empty in enumerate(empty_years(m)):
        if empty.all() or not (gaps := empty & used & (m.exposure.sum(axis=0) > 0)).any():
            continue
        own, cause = m.deaths[place], m.causes[place]
        near = np.interp(years, years[~empty], own.sum(axis=0)[~empty])
        missing = gaps & (near > _BEYOND_CHANCE)
        pattern = divide(own.sum(axis=1), m.exposure.sum(axis=1))[:, None] * m.exposure
        deaths[place] += divide(pattern, pattern.sum(axis=0)) * np.where(missing, near, 0.5 * gaps)
        if missing.any():
            notes.append(
                serious(
                    f"There are no deaths from {cause} in {year_spans(years[missing])}, though "
                    "the years nearby have too many for that to be chance. The model "
                    "interpolates the deaths.",
                    topic="A common cause has a year without deaths, which the model interpolates.",
                    advice="Check whether the source lacks those deaths, or has them under "
                    "another cause.",
                )
            )
        if (chance := gaps & ~missing).any():
            notes.append(
                f"Nobody died of {cause} in {year_spans(years[chance])}. The model counts half a "
                "death in each such year, since zero has no logarithm."
            )
    return (replace(m, deaths=deaths) if notes else m), notes


class Apart(NamedTuple):
    """`rates` are by draw (the central one first), age and year from the data's last."""

    rates: Floats
    note: str


def projected_apart(
    m: Mortality,
    cause: str,
    weights: Floats,
    shape: tuple[int, int],
    dummies: Sequence[Dummy],
    rng: np.random.Generator,
) -> Apart:
    """`shape` is the number of paths and of years. Years with an `Impulse` are passed over."""
    own, (paths, horizon) = m.select(causes=[cause]), shape
    deaths, years = own.deaths[0].sum(axis=0), np.array(m.years)
    ordinary = np.array([Impulse(year) not in dummies for year in m.years])
    first = int(np.flatnonzero(np.append(0, deaths) == 0)[-1])
    if ordinary[first:].sum() >= _OWN_TREND_YEARS:
        late = own.select(years=(m.years[first], None))
        y = pd.DataFrame({"y": np.log(weights @ late.rates[0])}, late.years)
        events = dummies_within(dummies, late.years)
        found = combined_forecast(y, horizon, dummies=events, paths=paths, seed=rng)
        logs = np.insert(np.vstack([found.point.T, found.paths[..., 0]]), 0, y["y"].iloc[-1], 1)
        pattern = jump_off_rates(late)[0]
        return Apart(
            np.exp(logs)[:, None] * (pattern / (weights @ pattern))[:, None],
            f"The cause {cause} is forecast apart from the others, from its rates of "
            f"{year_spans(late.years)}, since earlier years have no deaths from it.",
        )
    latest = np.flatnonzero(ordinary)[::-1][:_MOST_POOLED]
    pooled = latest[: np.searchsorted(deaths[latest].cumsum(), _ENOUGH_DEATHS) + 1]
    level = divide(own.deaths[0][:, pooled].sum(axis=1), m.exposure[:, pooled].sum(axis=1))
    count = deaths[pooled].sum()
    draws = np.append(1, rng.gamma(count, 1 / count, paths) if count else np.ones(paths))
    rates = draws[:, None, None] * np.tile(level[:, None], horizon + 1)
    if not count:
        lately = year_spans(years[pooled])
        return Apart(rates, f"Nobody died of {cause} in {lately}, so its rate stays at zero.")
    note = (
        f"The cause {cause} has too many years without deaths for a trend, so it keeps its rates "
        f"of {year_spans(years[pooled])}."
    )
    weighty = count > _WEIGHTY * m.deaths[..., pooled].sum()
    caution = Caution(
        note,
        topic="A cause with too many years without deaths is held at its last rates.",
        severity=Severity.SERIOUS if weighty else Severity.MINOR,
        advice="If you expect it to rise or fall, say so in a scenario, or merge it with another "
        "cause.",
    )
    return Apart(rates, caution)
