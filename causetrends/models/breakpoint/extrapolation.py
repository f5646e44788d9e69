"""Running the fitted trends on."""

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, Seed, divide
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError
from causetrends.core.forecast import Forecast, check_forecast_size, years_after
from causetrends.core.mortality import Mortality
from causetrends.core.origin import Trend
from causetrends.core.projection import (
    HIGHEST_RATE,
    Projection,
    check_projection_size,
)
from causetrends.core.text import counted
from causetrends.demography.standards import Standard, age_weights
from causetrends.models.breakpoint.trends import Trends, design
from causetrends.models.cause_series import observed_log_rates
from causetrends.models.projections.data_cautions import with_data_cautions
from causetrends.models.projections.from_rates import projection_from
from causetrends.models.projections.plausibility import with_warnings

# A slope with a larger standard error is shrunk, or its noise would compound for decades.
LARGEST_SLOPE_ERROR = 0.03


def slope_weights(trends: Trends, segment: int) -> Floats:
    """By cause and age, the share of a segment's slope that a projection keeps."""
    slope = trends.slope(segment)
    variance = trends.covariance @ slope @ slope
    return divide(np.array(LARGEST_SLOPE_ERROR**2), variance, fill=1).clip(None, 1)


def _trend(
    trends: Trends, draws: Floats, segment: int, level: Floats, fading: Floats, shrink: bool
) -> Trend:
    """Noise in a logarithm raises the mean, and over hundreds of cells the paths would all lie
    on one side of the central one. So each cell's paths are offset by half their variance.
    """
    slope = trends.slope(segment)
    weights = slope_weights(trends, segment) if shrink else np.ones(draws.shape[1:3])
    elapsed = weights[..., None] * fading.cumsum()
    shared, own = (trends.covariance @ slope @ other for other in (level, slope))
    variance = 2 * shared[..., None] * elapsed + own[..., None] * elapsed**2
    return Trend(draws @ slope * weights, fading, -np.diff(variance, prepend=0) / 2)


def extrapolate(
    m: Mortality,
    trends: Trends,
    horizon: int,
    *,
    excluded: tuple[int, ...],
    model: str,
    damping: float,
    shrink: bool,
    standard: Standard,
    closure: str,
    paths: int,
    seed: Seed,
) -> Projection:
    check_forecast_size(horizon, paths)
    check_projection_size([m.deaths.shape[:2]], horizon, paths, "plain projection")
    if not 0 <= damping <= 1:
        raise DataError(
            f"damping is the share of a slope that is left a year later, from 0 to 1, not "
            f"{damping!r}. Try 0.9."
        )
    draws, last = trends.draws(paths, np.random.default_rng(seed)), len(trends.breaks)
    fading = float(damping) ** np.arange(1, horizon + 1)
    level = design(m.years[-1:], trends.breaks)[0]
    start = draws @ level
    start[1:] -= trends.covariance @ level @ level / 2
    earlier, current = (_trend(trends, draws, s, level, fading, shrink) for s in (last - 1, last))
    rates = current.changes().cumsum(axis=-1)
    rates += start[..., None]
    for logs in (start, rates):
        np.exp(logs.clip(-600, np.log(HIGHEST_RATE), out=logs), out=logs)

    weights = age_weights(m, standard)[:, -1]
    standardised = np.log(weights @ rates).mT
    years = years_after(m.years[-1], horizon)
    history = observed_log_rates(m, standard)
    notes: list[str] = [
        Caution(
            "The intervals cover the error in the coefficients alone. They leave out yearly "
            "fluctuations and any further change of trend.",
            advice="To measure risk, use a model with a random trend, such as auto.",
        )
    ]
    if shrink and (shrunk := int((slope_weights(trends, last) < 1).sum())):
        notes.append(
            f"In {counted(shrunk, 'cell')} with few deaths the last slope has a standard error "
            f"above {LARGEST_SLOPE_ERROR}, and is shrunk towards zero."
        )
    forecast = Forecast(
        point=pd.DataFrame(standardised[0], years, m.causes),
        paths=standardised[1:],
        history=history,
        model=model if damping == 1 else f"{model}, damped by {damping:g}",
    )
    projection = projection_from(
        m,
        forecast,
        closure,
        start=start,
        rates=rates[0],
        paths=rates[1:],
        weights=weights,
        history=history,
        notes=notes,
        earlier_trend=earlier,
    )
    projection = with_data_cautions(projection, left_out=excluded, treated=trends.breaks)
    remedy = "Set damping, such as 0.9," if damping == 1 else "Lower the damping,"
    return with_warnings(projection, f"{remedy} or use a shorter horizon.")
