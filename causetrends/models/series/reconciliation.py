"""Reconciling the causes with a direct forecast of all causes, by minimum trace (MinT)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import overload

import numpy as np

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, divide
from causetrends.core.conditioning import forecast_deviations
from causetrends.core.errors import DataError, located
from causetrends.core.mortality import Mortality
from causetrends.core.panel import Data, Key, Several, of_each
from causetrends.core.projection import Projection

Projections = Mapping[Key, Projection]


@overload
def reconcile(m: Mortality, projection: Projection, total: Projection) -> Projection: ...
@overload
def reconcile(m: Several, projection: Projections, total: Projections) -> dict[Key, Projection]: ...
@checked
def reconcile(
    m: Data, projection: Projection | Projections, total: Projection | Projections
) -> Projection | dict[Key, Projection]:
    """Move projected causes so that their sum comes closer to a direct projection of all causes.

    Each year's standardised rates are adjusted by minimum trace (Wickramasuriya, Athanasopoulos and
    Hyndman 2019), in logarithms. The less certain a cause's projection, the more it moves. The
    direct projection is uncertain too, so the sum goes only part of the way. All sample paths of a
    cause are scaled alike, which keeps the relative width of its intervals. A year is left as it
    is if the adjustment would move the sum away from the direct projection.

    Parameters
    ----------
    m : Mortality or Panel
        The data that `projection` was made from. The correlations of the errors are estimated from
        their yearly changes, so every cause must have deaths in every year.
    projection : Projection or dict
        The projection by cause. For a `Panel`, a dictionary of them by ``(country, sex)``.
    total : Projection or dict
        A projection of all causes together, from any model, with the same ages and years.

    Returns
    -------
    Projection or dict
        `projection` with the adjusted rates.

    Examples
    --------
    The all-cause standardised rate per 100,000 of simulated men in 2039, from a random walk for
    each cause, from Lee-Carter's model of all causes, and after reconciling:

    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> causes = ct.project(m, 20, model="drift", paths=200)
    >>> total = ct.project(m, 20, model="lc", paths=200)
    >>> for each in (causes, total, ct.reconcile(m, causes, total)):
    ...     print(f"{100_000 * each.series(log=False).loc[2039].sum():.1f}")
    796.5
    791.7
    794.9
    """

    def of_population(one: Mortality) -> Projection:
        return _reconciled(one, _own(one, projection, "projection"), _own(one, total, "total"))

    if isinstance(m, Mortality):
        return of_population(m)
    if isinstance(projection, Projection) or isinstance(total, Projection):
        raise DataError("A Panel needs projections by (country, sex). Project the Panel.")
    return of_each(m, of_population)


def _reconciled(m: Mortality, projection: Projection, total: Projection) -> Projection:
    with located(m.label):
        if (projection.causes, projection.years[0]) != (m.causes, m.years[-1] + 1):
            raise DataError("The projection is not of these data's causes. Give its own data.")
        weights = projection.require_origin().weights
        if (total.ages, total.years) != (projection.ages, projection.years):
            raise DataError("The total has other ages or years. Project it as far as the causes.")
        past = weights @ m.rates
        past = np.vstack([past.sum(axis=0), past])
        if not past.all():
            raise DataError("A cause has a year without deaths. Merge it with another.")
        central = np.vstack([weights @ total.rates.sum(axis=0), weights @ projection.rates]).T
        spread = np.hstack([_spread(total, weights, summed=True), _spread(projection, weights)])
        covariance = (
            spread[:, :, None] * shrunk_correlation(np.diff(np.log(past)).T) * spread[:, None]
        )
        shifts, summed = minimum_trace(central, covariance)[:, 1:], central[:, 1:].sum(axis=1)
        # With closely correlated errors, MinT can move the causes away from a vaguer total.
        closer = (shifts * central[:, 1:]).sum(axis=1) * (central[:, 0] - summed) > 0
        factors = np.exp(shifts * closer[:, None])
    forecast = projection.forecast
    if tuple(forecast.point) == projection.causes:
        shift = np.log(factors)
        forecast = replace(forecast, point=forecast.point + shift, paths=forecast.paths + shift)
    return replace(
        projection,
        rates=projection.rates * factors.T[:, None],
        paths=projection.paths * factors.T[:, None],
        forecast=replace(forecast, model=f"{forecast.model}, reconciled with all causes"),
    )


def _own(m: Mortality, given: Projection | Projections, name: str) -> Projection:
    if isinstance(given, Projection):
        return given
    if (m.country, m.sex) not in given:
        raise DataError(f"{m.label}: {name} lacks this population. Project it too.")
    return given[m.country, m.sex]


def _spread(projection: Projection, weights: Floats, *, summed: bool = False) -> Floats:
    """The standard deviations of the log standardised rates, by year and cause."""
    forecast, horizon = projection.forecast, len(projection.years)
    # The model's own, where it has them, so that the central path does not depend on the seed.
    if projection.has_dependence and not (summed and len(projection.causes) > 1):
        assert forecast.impulses is not None
        return forecast_deviations(forecast.impulses, horizon)
    rates = weights @ projection.paths
    return np.log(rates.sum(axis=1, keepdims=True) if summed else rates).std(axis=0).T


def minimum_trace(forecasts: Floats, covariance: Floats) -> Floats:
    """The least changes in the logarithms that make the first forecast the sum of the others.

    They are measured by the `covariance` of the log errors, and hold to first order. In logs no
    rate can turn negative.
    """
    total = forecasts[..., 1:].sum(axis=-1, keepdims=True)
    slopes = np.concatenate([np.ones_like(total), -forecasts[..., 1:] / total], axis=-1)
    pull = (covariance @ slopes[..., None])[..., 0]
    gap = np.log(forecasts[..., :1] / total)
    return -pull * divide(gap, (pull * slopes).sum(axis=-1, keepdims=True))


def shrunk_correlation(errors: Floats) -> Floats:
    """Shrunk by the share of the correlations' squares that is sampling variance."""
    count, size = errors.shape
    centred = errors - errors.mean(axis=0)
    unit = divide(centred, centred.std(axis=0))
    products, apart = unit[:, :, None] * unit[:, None], ~np.eye(size, dtype=bool)
    correlation = products.mean(axis=0)
    noise = products.var(axis=0, ddof=1)[apart].sum() / count
    kept = 1 - min(noise / max((correlation[apart] ** 2).sum(), 1e-300), 1)
    return np.where(apart, kept * correlation, 1)
