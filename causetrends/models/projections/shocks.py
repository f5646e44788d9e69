"""What a projection keeps of years that its model passes over."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from causetrends.core.arrays import divide
from causetrends.core.cautions import Caution
from causetrends.core.mortality import Mortality
from causetrends.core.pandemic import PANDEMIC
from causetrends.core.projection import Projection
from causetrends.demography.standards import Standard, age_weights
from causetrends.models.cause_series import observed_log_rates
from causetrends.models.projections.rare_causes import rare_causes


def without_pandemic(
    m: Mortality, outliers: Collection[int], standard: Standard | None
) -> Mortality:
    """Its years among the `outliers` take their rates from their neighbours.

    A model of the series passes over them, and would still inherit their age patterns. With a
    `standard` they keep their standardised rates, for a model that was fitted to those already.
    """
    odd, years = np.isin(m.years, [*set(outliers) & set(PANDEMIC)]), np.array(m.years)
    if odd.all() or not odd.any():
        return m
    shares = np.array([np.interp(years[odd], years[~odd], one) for one in np.eye((~odd).sum())])
    near, own = m.rates[..., ~odd] @ shares, m.rates[..., odd]
    if standard is not None:
        weights = age_weights(m, standard)[:, odd]
        near = near * divide((weights * own).sum(axis=1), (weights * near).sum(axis=1))[:, None]
    deaths = m.deaths.copy()
    # A chance zero next to them must not spread.
    taken = near.any(axis=1) | np.isin(m.causes, rare_causes(m))[:, None]
    deaths[..., odd] = np.where(taken[:, None], near, own) * m.exposure[:, odd]
    return replace(m, deaths=deaths)


def as_observed(projection: Projection, m: Mortality, standard: Standard) -> Projection:
    """With the past of `m`, in place of the one that its model was shown."""
    origin, forecast, past = (
        projection.require_origin(),
        projection.forecast,
        observed_log_rates(m, standard),
    )
    history = past.reindex_like(forecast.history).fillna(forecast.history)
    return replace(
        projection,
        origin=replace(origin, data=m, history=past),
        forecast=replace(forecast, history=history),
    )


def with_lasting_excess(projection: Projection, share: float) -> Projection:
    """All rates keep a `share` of the excess of the last year's deaths over the model's."""
    if not share:
        return projection
    origin = projection.require_origin()
    m, last = origin.data, origin.data.years[-1]
    if last not in PANDEMIC or last not in origin.left_out:
        caution = Caution(
            "pandemic_lasting changes nothing here. It applies only if the data end in 2020-2022 "
            "and the model leaves those years out.",
            advice="To raise future rates in other cases, use a scenario.",
        )
        return replace(projection, notes=(*projection.notes, caution))
    excess = m.deaths[..., -1].sum() / (origin.rates[0] * m.exposure[:, -1]).sum() - 1
    factor, forecast = 1 + share * excess, projection.forecast
    if set(forecast.point) <= set(projection.causes):
        shift = np.log(factor)
        forecast = replace(forecast, point=forecast.point + shift, paths=forecast.paths + shift)
    note = (
        f"The excess of deaths in {last} over those that the model expects was {excess:.1%}. "
        f"{share:.0%} of it is assumed to last, so every rate is multiplied by {factor:.3f}."
    )
    return replace(
        projection,
        rates=projection.rates * factor,
        paths=projection.paths * factor,
        forecast=forecast,
        origin=replace(origin, rates=origin.rates * factor),
        notes=(*projection.notes, note),
    )


def from_ordinary_start(projection: Projection) -> Projection:
    """After outliers it starts on the way from the last ordinary year to its own first year.

    A scenario that runs on from the start would otherwise keep them.
    """
    origin, first = projection.require_origin(), projection.rates[..., 0]
    m = origin.data
    last = max(place for place, year in enumerate(m.years) if year not in origin.left_out)
    if not (skipped := len(m.years) - 1 - last):
        return projection
    change = divide(m.rates[..., last] @ origin.weights, first @ origin.weights, fill=1)
    start = first * (skipped + change[:, None]) / (skipped + 1)
    return replace(projection, origin=replace(origin, rates=start[None]))
