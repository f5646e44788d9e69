"""Forecast paths that carry both future shocks and the error in the estimates."""

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, Seed
from causetrends.core.cautions import serious
from causetrends.core.forecast import Forecast, check_forecast_size
from causetrends.timeseries.dynamics.responses import shock_responses
from causetrends.timeseries.system.error_correction import EXPLOSIVE, Coefficients, System
from causetrends.timeseries.system.reduced_rank import Estimator
from causetrends.timeseries.system.resampling import drawn_residuals, error_scale, estimation_draws

# Beyond this many re-estimates, paths share them and differ in their shocks.
_MOST_REFITS = 1000
# The re-estimates whose responses are kept for conditional forecasts.
_KEPT_RESPONSES = 200
# The share of a future shock's variance that is Gaussian.
_SMOOTHING = 0.3


def forecast_paths(
    system: System,
    estimator: Estimator,
    fitted: Coefficients,
    *,
    model: str,
    horizon: int,
    paths: int,
    parameter_uncertainty: bool,
    exog: pd.DataFrame | None,
    seed: Seed,
) -> Forecast:
    """The point forecast plus bootstrap prediction errors.

    An error is a future that the fitted model makes, less the forecast of a model re-estimated
    on a bootstrap sample. So the estimator's bias widens the interval on the right side.
    """
    check_forecast_size(horizon, paths, fitted.series)
    rng = np.random.default_rng(seed)
    last, origin = int(system.years[-1]), system.last_ordinary_year
    years = np.arange(origin + 1, last + horizon + 1)
    known, clock = origin - system.terms.first_year + 1, system.terms.clock
    state = slice(known - system.lags, known)
    start = system.y.to_numpy()[state]
    restricted, free = (
        system.terms.restricted_columns(years),
        system.terms.free_columns(years, exog),
    )
    free[:, [place for place, term in enumerate(system.terms.free) if term.kind == "impulse"]] = 0
    quiet = np.zeros((1, len(years), fitted.series))

    def run(coefficients: Coefficients, start: Floats, shocks: Floats = quiet) -> Floats:
        return coefficients.run(start, restricted, free, shocks)[:, -horizon:]

    notes = early_start_notes(*clock.labels([origin, last]))
    if (root := fitted.largest_root()[0]) > EXPLOSIVE:
        notes.append(
            serious(
                f"The model is explosive (root {root:.3f}), so its forecasts run away in the "
                "long run.",
                topic="The model is explosive, so its forecasts run away in the long run.",
                advice="Lower the rank or the lags, or forecast with the model auto.",
            )
        )
    scale = error_scale(system, estimator.rank)
    point = run(fitted, start)
    futures = run(fitted, start, scale * _future_shocks(system, fitted, rng, paths, len(years)))
    models = [fitted]
    if parameter_uncertainty:
        count = int(np.clip(paths, 100, _MOST_REFITS))
        samples, draws, dropped = estimation_draws(system, estimator, fitted, rng, count)
        notes += dropped
        # Each sample is forecast from its own end. Integrated samples wander far from the data's
        # end, where their estimates would be extrapolated and the errors much too large.
        ends = samples[:, state]
        futures += np.resize(run(fitted, ends) - run(draws, ends), futures.shape)
        models.append(draws.take(np.arange(min(len(ends), _KEPT_RESPONSES))))
    impulses = [shock_responses(each, len(years) - 1, "orthogonal") for each in models]
    return Forecast(
        point=pd.DataFrame(point[0], clock.labels(years[-horizon:]), system.y.columns),
        paths=futures,
        history=system.y,
        model=model,
        notes=tuple(notes),
        impulses=scale * np.concatenate(impulses),
    )


def _future_shocks(
    system: System, fitted: Coefficients, rng: np.random.Generator, paths: int, years: int
) -> Floats:
    """A smoothed bootstrap: fifty residuals alone have no tails, and intervals would be short."""
    resampled = drawn_residuals(system, fitted, rng, paths, years)
    factor = np.linalg.cholesky(fitted.sigma[0] / system.informative.mean())
    gaussian = rng.standard_normal(resampled.shape) @ factor.T
    return np.sqrt(1 - _SMOOTHING) * resampled + np.sqrt(_SMOOTHING) * gaussian


def early_start_notes(origin: int, last: int) -> list[str]:
    note = f"The data end in years that are treated as outliers, so the paths start from {origin}."
    return [note] if origin < last else []
