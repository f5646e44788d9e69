"""From a model's future rates to a `Projection`."""

from collections.abc import Sequence

from causetrends.core import kannisto
from causetrends.core.arrays import Floats
from causetrends.core.forecast import Forecast
from causetrends.core.mortality import Mortality
from causetrends.core.projection import Origin, Projection
from causetrends.demography.life_tables import projection_fields
from causetrends.demography.standards import Standard, age_weights
from causetrends.models.cause_series import observed_log_rates
from causetrends.models.plausibility import with_warnings


def surface_projection(
    m: Mortality,
    causes: Sequence[str],
    rates: Floats,
    forecast: Forecast,
    notes: Sequence[str],
    standard: Standard,
    closure: str,
    doubts: Sequence[str] = (),
) -> Projection:
    """`rates` are by draw (the central one first), cause, age and year from the data's last."""
    extended = m.complete and not m.ages.is_open and kannisto.can_extend(m.ages)
    notes = [*notes, *[kannisto.extension_note(m.ages)] * extended]
    weights = age_weights(m.select(years=(m.years[-1], None)), standard)[:, 0]
    fitted = m if tuple(causes) == m.causes else m.group({causes[0]: m.causes})
    history = observed_log_rates(fitted, standard)
    projection = Projection(
        **projection_fields(m, rates.shape[-1] - 1, closure),
        causes=tuple(causes),
        rates=rates[0, ..., 1:],
        paths=rates[1:, ..., 1:],
        forecast=forecast,
        notes=tuple(dict.fromkeys(notes)),
        _origin=Origin(rates=rates[..., 0], weights=weights, history=history),
    )
    remedy = "Use another model, fewer ages or a shorter horizon."
    return with_warnings(projection, remedy, stacklevel=5, own=doubts)
