"""What in the data a model would take for ordinary mortality, though it is not."""

from collections.abc import Collection
from dataclasses import replace

from causetrends.core.cautions import made_serious
from causetrends.core.mortality import Mortality
from causetrends.core.pandemic import pandemic_notes
from causetrends.core.projection import Projection
from causetrends.icd.scan import coding_notes
from causetrends.models.cause_series import icd_notes
from causetrends.models.projections.shocks import from_ordinary_start


def data_cautions(
    m: Mortality, *, left_out: Collection[int], treated: Collection[int]
) -> list[str]:
    """`m` has the causes that are modelled, or their sum.

    The model passes over the years `left_out`, and has a step in those `treated`.
    """
    cautions = pandemic_notes(m, left_out)
    # Recoding moves deaths between causes, and leaves their sum alone.
    if len(m.causes) > 1 or not m.complete:
        cautions += map(made_serious, icd_notes(m, treated))
        cautions += coding_notes(m, {*treated, *left_out, *(year + 1 for year in left_out)})
    return cautions


def with_data_cautions(
    projection: Projection,
    *,
    left_out: Collection[int],
    treated: Collection[int] = (),
    setting: str = "",
) -> Projection:
    """They go into its notes. `setting` is ``"impulses"`` for a model of the series."""
    origin = replace(projection.require_origin(), left_out=tuple(left_out))
    found = data_cautions(origin.data, left_out=left_out, treated=treated)
    notes = tuple(dict.fromkeys([*found, *projection.notes]))
    projection = replace(projection, origin=origin, notes=notes)
    return from_ordinary_start(projection) if setting == "impulses" else projection
