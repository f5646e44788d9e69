"""From a forecast of the causes' standardised rates to rates by cause and age."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, Seed
from causetrends.core.errors import DataError, FitError, check_choice, located
from causetrends.core.forecast import Forecast, check_forecast_size
from causetrends.core.life.closure import CLOSURES
from causetrends.core.mortality import Mortality
from causetrends.core.projection import Projection, check_projection_size
from causetrends.demography.age_mix import at_last_age_mix
from causetrends.demography.life_tables import warn_if_incomplete
from causetrends.demography.standardise import standardise
from causetrends.demography.standards import Standard, age_weights
from causetrends.models.cause_series import warn_of_icd_changes
from causetrends.models.projections.data_cautions import with_data_cautions
from causetrends.models.projections.from_rates import projection_from, with_causes_apart
from causetrends.models.projections.plausibility import with_warnings
from causetrends.models.projections.rare_causes import for_modelling
from causetrends.models.series import reconciliation
from causetrends.models.series.age_pattern import (
    age_patterns,
    age_surprises,
    jump_off_rates,
    oldest_age_notes,
    with_standardised,
)
from causetrends.models.series.default import DefaultForecast
from causetrends.timeseries.forecasting.combination import combined_forecast
from causetrends.timeseries.frames import series_frame
from causetrends.timeseries.system.fit import SystemFit
from causetrends.timeseries.system.terms import Dummy, Impulse, Step, years_of

# A log rate that moves this far has left anything that a life table can hold.
_RUNAWAY = 25.0
_OVERFLOW = 500.0
_IF_IMPLAUSIBLE = (
    "Plot the past rates, and judge whether their trend can last. If a change of coding or an "
    "epidemic made it, list the year in steps or impulses (dummies= in Python). Otherwise shorten "
    "the horizon, or use the model auto with a smaller convergence, so that trends fade sooner."
)


def project_causes(
    m: Mortality,
    horizon: int,
    model: SystemFit | DefaultForecast | Callable[..., Forecast],
    *,
    dummies: Sequence[Dummy],
    reconcile: bool | None,
    age_trends: bool,
    standard: Standard = "esp2013",
    closure: str = "horiuchi-coale",
    paths: int = 1000,
    seed: Seed = 0,
) -> Projection:
    """`model` is a fit of some of the causes, or forecasts them all.

    The default also allows for the changing age mix within the open group, has paths that vary
    the age pattern, and does its own reconciling.
    """
    thorough = isinstance(model, DefaultForecast)
    check_forecast_size(horizon, paths)
    work = "projection" if thorough or reconcile else "plain projection"
    check_projection_size([m.deaths.shape[:2]], horizon, paths, work)
    check_choice("closure", closure, CLOSURES)
    steps = years_of(dummies, Step)
    warn_of_icd_changes(m, steps)
    warn_if_incomplete(m)
    rng = np.random.default_rng(seed)
    steady, notes = at_last_age_mix(m) if thorough and age_trends else (m, [])
    usual, filled = for_modelling(steady)
    y = standardise(usual, standard=standard, log=True)
    drawing: dict[str, Any] = {"dummies": dummies, "paths": paths, "seed": rng}
    patterns = age_patterns(usual, horizon, drift=age_trends)
    weights = age_weights(usual, standard)[:, -1]
    with located(m.label):
        if isinstance(model, SystemFit):
            _check_fit(model, y)
            own = model.forecast(horizon, paths=paths, seed=rng)
            forecast = _with_remaining(own, y, model, rng)
        elif isinstance(model, DefaultForecast):
            forecast = model(for_modelling(m)[0], y, patterns, weights, **drawing)
        else:
            forecast = model(series_frame(y), horizon, **drawing)
            _check_forecast(forecast, y, horizon, paths)
        surprises = age_surprises(m, horizon, paths, rng) if thorough and age_trends else None
        projection = _by_age(usual, forecast, patterns, weights, closure, surprises)
        if len(usual.causes) > 1 and reconcile and not thorough:
            whole = usual.group({"all": usual.causes})
            total = combined_forecast(
                standardise(whole, standard=standard, log=True), horizon, **drawing
            )
            still = age_patterns(whole, horizon, drift=False)
            direct = _by_age(whole, total, still, weights, closure, None)
            projection = reconciliation.reconcile(usual, projection, direct)
        projection = with_causes_apart(projection, m, standard, dummies, rng)
    forecast = replace(
        projection.forecast, history=projection.require_origin().history[list(y)].fillna(y)
    )
    projection = replace(projection, forecast=forecast, notes=(*projection.notes, *notes, *filled))
    projection = with_data_cautions(
        projection,
        left_out=years_of(dummies, Impulse),
        treated=steps,
        setting="impulses",
    )
    return with_warnings(projection, _IF_IMPLAUSIBLE)


def _by_age(
    m: Mortality,
    forecast: Forecast,
    patterns: Floats,
    weights: Floats,
    closure: str,
    surprises: Floats | None,
) -> Projection:
    last = forecast.history.to_numpy()[-1]
    reach = np.abs(forecast.paths - last)
    if np.median(reach, axis=0).max() > _RUNAWAY or reach.max() > _OVERFLOW:
        raise FitError(
            "The forecasts explode: the log rates move too far for any life table. Use a shorter "
            "horizon, a lower rank in a VECM, or the model auto."
        )
    varied = patterns if surprises is None else patterns * surprises[:, None]
    return projection_from(
        m,
        forecast,
        closure,
        start=with_standardised(jump_off_rates(m)[..., None], last[None], weights)[None, ..., 0],
        rates=with_standardised(patterns, forecast.point.to_numpy(), weights),
        paths=with_standardised(varied, forecast.paths, weights),
        weights=weights,
        history=forecast.history,
        notes=(*forecast.notes, *oldest_age_notes(m)),
    )


def _check_forecast(forecast: Forecast, y: pd.DataFrame, horizon: int, paths: int) -> None:
    """It may come from a user's model."""
    if (
        not isinstance(forecast, Forecast)
        or list(forecast.point) != list(y)
        or forecast.paths.shape != (paths, horizon, y.shape[1])
    ):
        raise DataError(
            "The model's forecast does not match the series. Return a Forecast with the same "
            "columns, and with the years and paths that were asked for."
        )


def _check_fit(fit: SystemFit, y: pd.DataFrame) -> None:
    for name in fit.y:
        check_choice("cause", name, y.columns)
    if fit.y.index[-1] != y.index[-1] or not np.allclose(fit.y.iloc[-1], y[fit.y.columns].iloc[-1]):
        raise DataError(
            "The fit does not end on these data's log standardised rates. Fit it to "
            "standardise(m, log=True), with the same standard and the same last year."
        )


def _with_remaining(
    forecast: Forecast, y: pd.DataFrame, fit: SystemFit, rng: np.random.Generator
) -> Forecast:
    """The forecast of every cause. Those outside the model respond to its surprises."""
    modelled = list(forecast.point)
    rest = [name for name in y.columns if name not in modelled]
    yearly = y[rest].diff().loc[fit.residuals.index].dropna()
    # Years that the model treats as breaks or outliers are no guide for the other causes either.
    ordinary = yearly.index.intersection(fit.residuals.index[fit.system.informative])
    changes, shocks = yearly.loc[ordinary].to_numpy(), fit.residuals.loc[ordinary].to_numpy()
    drift = changes.mean(axis=0)
    response = np.linalg.lstsq(shocks, changes - drift)[0]
    own = changes - drift - shocks @ response
    own *= np.sqrt(len(own) / max(len(own) - len(modelled) - 1, 1))

    count, horizon = forecast.paths.shape[:2]
    last = fit.system.last_ordinary_year
    steps = np.arange(1, horizon + 1)[:, None] + y.index[-1] - last
    point: Floats = y[rest].loc[last].to_numpy(dtype=float) + steps * drift
    drift_error = own[rng.integers(len(own), size=(count, len(own)))].mean(axis=1, keepdims=True)
    walk = own[rng.integers(len(own), size=(count, int(steps[-1, 0])))].cumsum(axis=1)[:, -horizon:]
    surprise = forecast.paths - forecast.point.to_numpy()
    paths = point + surprise @ response + walk + steps * drift_error

    assert forecast.impulses is not None
    impulses = _joint_impulses(forecast.impulses, shocks, response, own, rng)

    order = [[*modelled, *rest].index(name) for name in y]
    return replace(
        forecast,
        point=forecast.point.join(pd.DataFrame(point, forecast.point.index, rest))[y.columns],
        paths=np.concatenate([forecast.paths, paths], axis=2)[..., order],
        history=y,
        impulses=impulses[:, :, order],
    )


def _joint_impulses(
    modelled: Floats, shocks: Floats, response: Floats, own: Floats, rng: np.random.Generator
) -> Floats:
    """The model's impulse responses, with rows and shocks added for the remaining causes."""
    errors = np.linalg.pinv(shocks) @ own[rng.integers(len(own), size=(len(modelled), len(own)))]
    errors[0] = 0
    shared = np.concatenate([modelled, (response + errors).mT[:, None] @ modelled], axis=2)
    factor = np.linalg.qr(own).R.T / np.sqrt(len(own))
    separate = np.zeros((*shared.shape[:3], factor.shape[1]))
    separate[:, :, modelled.shape[2] :] = factor
    return np.concatenate([shared, separate], axis=3)
