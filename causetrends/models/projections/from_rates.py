"""From a model's future rates to a `Projection`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats
from causetrends.core.forecast import Forecast, years_after
from causetrends.core.life import kannisto
from causetrends.core.life.closure import CURTATE, KANNISTO, young_open_group_notes
from causetrends.core.mortality import Mortality
from causetrends.core.origin import Origin, Trend
from causetrends.core.projection import Projection
from causetrends.demography.observed_tables import open_age_factor
from causetrends.demography.standards import Standard, age_weights
from causetrends.models.cause_series import observed_log_rates
from causetrends.models.projections.data_cautions import with_data_cautions
from causetrends.models.projections.plausibility import with_warnings
from causetrends.models.projections.rare_causes import projected_apart
from causetrends.timeseries.system.terms import Dummy, Impulse


def projection_from(
    m: Mortality,
    forecast: Forecast,
    closure: str,
    *,
    start: Floats,
    rates: Floats,
    paths: Floats,
    weights: Floats,
    history: pd.DataFrame,
    notes: Sequence[str],
    earlier_trend: Trend | None = None,
) -> Projection:
    """`m` has the projection's causes. `start`, `weights` and `history` are its `Origin`'s."""
    factor = open_age_factor(m, m.years[-1], closure)
    young = young_open_group_notes(m.ages, closure) if m.complete else []
    return Projection(
        country=m.country,
        sex=m.sex,
        causes=m.causes,
        ages=m.ages,
        years=tuple(years_after(m.years[-1], rates.shape[-1])),
        rates=rates,
        paths=paths,
        open_age_factor=factor,
        curtate=closure == CURTATE,
        kannisto=closure == KANNISTO,
        forecast=forecast,
        notes=tuple(dict.fromkeys([*young, *notes])),
        alarms=tuple(young),
        origin=Origin(
            rates=start,
            weights=weights,
            history=history,
            data=m,
            closure=closure,
            factor=factor,
            earlier_trend=earlier_trend,
        ),
    )


def with_causes_apart(
    projection: Projection,
    m: Mortality,
    standard: Standard,
    dummies: Sequence[Dummy],
    rng: np.random.Generator,
) -> Projection:
    """On the whole of the observed `m`, with the causes that the model left out."""
    origin, count = projection.require_origin(), len(projection.paths)
    start, central, paths, notes = origin.rates, projection.rates, projection.paths, []
    if projection.causes != m.causes:
        rates = np.empty((len(m.causes), count + 1, len(m.ages), len(projection.years) + 1))
        for cause, own in zip(m.causes, rates, strict=True):
            if cause in projection.causes:
                place = projection.causes.index(cause)
                own[..., 0], own[0, :, 1:], own[1:, :, 1:] = (
                    start[:, place],
                    central[place],
                    paths[:, place],
                )
            else:
                shape = count, len(projection.years)
                own[:], note = projected_apart(m, cause, origin.weights, shape, dummies, rng)
                notes.append(note)
        rates = rates.swapaxes(0, 1)
        start, central, paths = rates[..., 0], rates[0, ..., 1:], rates[1:, ..., 1:]
    return projection_from(
        m,
        projection.forecast,
        origin.closure,
        start=start,
        rates=central,
        paths=paths,
        weights=origin.weights,
        history=observed_log_rates(m, standard),
        notes=(*projection.notes, *notes),
    )


def surface_projection(
    m: Mortality,
    causes: Sequence[str],
    rates: Floats,
    forecast: Forecast,
    notes: Sequence[str],
    standard: Standard,
    closure: str,
    left_out: Sequence[int],
    rng: np.random.Generator,
    doubts: Sequence[str] = (),
) -> Projection:
    """`rates` are by draw (the central one first), cause, age and year from the data's last."""
    extended = m.complete and not m.ages.is_open and kannisto.can_extend(m.ages)
    if extended:
        notes = [*notes, kannisto.extension_note(m.ages)]
    weights = age_weights(m.select(years=(m.years[-1], None)), standard)[:, 0]
    whole = m if set(causes) <= set(m.causes) else m.group({causes[0]: m.causes})
    fitted = whole.select(causes=causes)
    projection = projection_from(
        fitted,
        forecast,
        closure,
        start=rates[..., 0],
        rates=rates[0, ..., 1:],
        paths=rates[1:, ..., 1:],
        weights=weights,
        history=observed_log_rates(fitted, standard),
        notes=notes,
    )
    projection = with_causes_apart(projection, whole, standard, list(map(Impulse, left_out)), rng)
    projection = with_data_cautions(projection, left_out=left_out)
    remedy = (
        "Do not publish these rates as they are. Shorten the horizon, fit a narrower range of "
        "ages, or compare them with those of another model, such as auto."
    )
    return with_warnings(projection, remedy, own=doubts)
