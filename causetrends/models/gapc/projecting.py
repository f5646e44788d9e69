"""From forecasts of the period indexes and the cohort effects back to rates by cause and age."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, divide, with_central
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError, check_choice, located
from causetrends.core.forecast import Forecast
from causetrends.core.mortality import Mortality
from causetrends.core.projection import HIGHEST_RATE, Projection
from causetrends.core.text import listed, year_spans
from causetrends.demography.standards import Standard
from causetrends.models.gapc.parts import Parts
from causetrends.models.gapc.surface import Surface
from causetrends.models.projections.from_rates import surface_projection
from causetrends.models.projections.rare_causes import is_sparse
from causetrends.models.rates.cells import birth_years
from causetrends.models.rates.likelihood import central_rates
from causetrends.models.series.spec import SERIES_MODELS
from causetrends.timeseries.forecasting.arima import ARIMA, RANDOM_WALK, Order, arima
from causetrends.timeseries.system.fit import SystemFit

IndexModel: TypeAlias = str | Order | Mapping[str, Order] | SystemFit | ARIMA | Forecast
JUMP_OFFS = ("fitted", "observed")
# A cohort effect from fewer deaths has a standard error above 0.1.
_SURE_DEATHS = 100
_SURE_CELLS = 4
_LASTING_YEARS = 10


@dataclass(frozen=True, eq=False)
class Component:
    """One cause of one population. `names` are the series of its period indexes."""

    surface: Surface
    parts: Parts
    names: list[str]
    notes: tuple[str, ...]


def bridged(series: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """From the first to the last year that all series have, with straight lines over the gaps."""
    whole = series.dropna().index
    inside = series.loc[whole[0] : whole[-1]]
    if len(gaps := inside.index[inside.isna().any(axis=1)]):
        return inside.interpolate(), [
            f"The period indexes are interpolated over {year_spans(gaps)}."
        ]
    return inside, []


def forecast_indexes(
    y: pd.DataFrame, last_year: int, model: IndexModel, paths: int, rng: np.random.Generator
) -> Forecast:
    """Of every year after `y` up to `last_year`."""
    horizon = last_year - y.index[-1]
    if isinstance(model, str):
        check_choice("model for kappa", model, SERIES_MODELS)
        if model != "drift":
            return SERIES_MODELS[model].within(paths=paths, seed=rng).forecast_of(y, horizon)
        model = RANDOM_WALK
    if not isinstance(model, SystemFit | ARIMA | Forecast):
        model = arima(y, order=model)
    found = model if isinstance(model, Forecast) else model.forecast(horizon, paths=paths, seed=rng)
    if missing := [name for name in y if name not in found.history]:
        raise DataError(f"The model for kappa lacks {listed(missing)}. Fit it to .series().")
    ends = found.history[y.columns].iloc[-1]
    if ends.name != y.index[-1] or not np.allclose(ends, y.iloc[-1]):
        raise DataError(
            f"The model for kappa does not end on these indexes in {y.index[-1]}. Fit it to "
            ".series(), up to that year."
        )
    if len(found.point) < horizon:
        raise DataError(f"The forecast of kappa ends before {last_year}. Make it longer.")
    return found


def without_chance(forecast: Forecast, components: Sequence[Component]) -> Forecast:
    """Random walks whose steps are those that last, for the indexes of sparse causes.

    Most of such an index's yearly change is the chance in who dies, which is gone a year later.
    """
    y, names = (
        forecast.history,
        [n for c in components if is_sparse(c.surface.data) for n in c.names],
    )
    if not names or (span := min(_LASTING_YEARS, len(y) // 3)) < 2:
        return forecast
    lasting = divide(y.diff(span).var().to_numpy(), span * y.diff().var().to_numpy(), fill=1)
    scale = np.where(y.columns.isin(names), np.sqrt(lasting.clip(None, 1)), 1)
    point = forecast.point[y.columns].to_numpy()
    note = (
        f"The intervals of causes with few deaths come from their changes over {span} years, "
        "because most of their change in a single year is chance that does not last."
    )
    return replace(
        forecast,
        paths=point + scale * (forecast.paths - point),
        notes=(*forecast.notes, note),
        impulses=None,
    )


def _continued(history: Floats, central: Floats, paths: Floats, slopes: Floats) -> Floats:
    """By draw, the history and the future of effects that run along the second axis.

    Each path takes a replicate's history. The replicate's departure from the estimate goes on
    along its `slopes`, as it would if a random walk with drift were fitted to it.
    """
    rows = _replicate_rows(len(history), len(paths))
    steps = np.arange(1, len(central) + 1).reshape(-1, *[1] * (central.ndim - 1))
    gaps = (history - history[0])[:, -1:] + steps * (slopes - slopes[0])[:, None]
    future = with_central(central, paths) + gaps[rows]
    return np.concatenate([history[rows], future], axis=1)


def _replicate_rows(estimates: int, paths: int) -> np.ndarray:
    return (
        np.append(0, 1 + np.arange(paths) % (estimates - 1))
        if estimates > 1
        else np.zeros(paths + 1, int)
    )


def _cohort_effects(
    component: Component, ahead: int, order: Order | None, paths: int, rng: np.random.Generator
) -> tuple[Floats, list[str]]:
    """By draw, for the surface's cohorts and `ahead` more."""
    surface, gamma = component.surface, component.parts.gamma
    known = np.flatnonzero(~np.isnan(gamma[0]))
    places = np.arange(known[-1] + 1)
    history = np.array([np.interp(places, known, each[known]) for each in gamma])
    # A straight line in gamma may only offset one in kappa, so it must go on whatever the order.
    slopes = np.polyfit(known, gamma[:, known].T, 1)[0]
    # The oldest cohorts are noisy, would set the drift, and are not needed again.
    cells = np.bincount(surface.layout.cohorts.ravel(), surface.active.ravel())
    first = np.argmax(cells >= min(_SURE_CELLS, cells.max() / 2))
    rest = pd.DataFrame({"gamma": history[0] - slopes[0] * places}).loc[max(first, known[0]) :]
    horizon = gamma.shape[1] + ahead - len(places)
    with located("The cohort effect"):
        found = arima(rest, order=order).forecast(horizon, paths=paths, seed=rng)
    line = slopes[0] * found.point.index.to_numpy()
    effects = _continued(
        history, found.point["gamma"].to_numpy() + line, found.paths[..., 0] + line, slopes
    )
    notes = [f"The cohort effect follows {found.model}."]
    deaths = (surface.data.deaths[0] * surface.active)[surface.layout.cohorts == known[-1]].sum()
    if deaths < _SURE_DEATHS:
        notes.append(
            Caution(
                f"For {_deaths_of(surface.data)}, the youngest cohort's effect rests on "
                f"{deaths:.0f} deaths, and all later cohorts inherit its noise.",
                topic="The forecast of the cohort effect starts from a cohort with few deaths.",
                advice="Leave out the youngest and oldest cohorts, for example with clip=3.",
            )
        )
    return effects, notes


def _deaths_of(m: Mortality) -> str:
    return "all causes" if m.complete else m.causes[0]


def _rates(
    component: Component,
    forecast: Forecast,
    horizon: int,
    cohort: Order | None,
    jump_off: str,
    rng: np.random.Generator,
) -> tuple[Floats, list[str]]:
    """By draw, age and year, from the data's last year on."""
    surface, parts, m = component.surface, component.parts, component.surface.data
    origin, paths = int(forecast.history.index[-1]), len(forecast.paths)
    years = np.arange(origin, m.years[-1] + horizon + 1)
    columns, steps = forecast.point.columns.get_indexer(pd.Index(component.names)), len(years) - 1
    known = np.flatnonzero(~np.isnan(parts.kappa[0, : m.years.index(origin) + 1]).any(axis=1))
    first, last = parts.kappa[:, known[0]], parts.kappa[:, known[-1]]
    kappa = _continued(
        last[:, None],
        forecast.point.to_numpy()[:steps, columns],
        forecast.paths[:, :steps, columns],
        (last - first) / (known[-1] - known[0]),
    )
    rows, notes = _replicate_rows(len(parts.alpha), paths), list[str]()
    predictor = parts.alpha[rows, :, None] + parts.beta[rows] @ kappa.mT
    if surface.model.has_cohort:
        gamma, notes = _cohort_effects(component, horizon, cohort, paths, rng)
        born = birth_years(m.ages, years) - surface.cohorts[0]
        predictor += parts.cohort_loading[rows, :, None] * gamma[:, born]
    binomial = surface.likelihood.binomial
    if jump_off == "observed":
        deaths, people = (
            a[:, m.years.index(origin)] for a in (m.deaths[0], surface.likelihood.exposure)
        )
        odds = divide(deaths, people - deaths * binomial)
        predictor[:, odds > 0] += np.log(odds[odds > 0, None]) - predictor[:, odds > 0, :1]
        if not odds.all():
            notes.append(
                f"Ages without deaths from {_deaths_of(m)} in {origin} start from their fitted "
                "rates, since the observed ones are zero."
            )
    return central_rates(predictor[..., -horizon - 1 :], binomial).clip(None, HIGHEST_RATE), notes


def project_population(
    m: Mortality,
    components: Sequence[Component],
    forecast: Forecast,
    horizon: int,
    *,
    cohort: Order | None,
    jump_off: str,
    standard: Standard,
    closure: str,
    rng: np.random.Generator,
) -> Projection:
    check_choice("jump_off", jump_off, JUMP_OFFS)
    with located(m.label):
        found = [_rates(each, forecast, horizon, cohort, jump_off, rng) for each in components]
    rates = np.stack([each for each, _ in found], axis=1)
    notes = [*forecast.notes, *(note for _, own in found for note in own)]
    notes += [note for each in components for note in each.notes]
    if len(components[0].parts.alpha) == 1:
        notes.append(
            Caution(
                "The intervals leave out the error in the fitted parameters.",
                advice="To include it, call the fit's method bootstrap before project, or set "
                "parameter_bootstrap.",
            )
        )
    causes = [each.surface.data.causes[0] for each in components]
    left_out = components[0].surface.left_out
    return surface_projection(m, causes, rates, forecast, notes, standard, closure, left_out, rng)
