"""Which populations a joint model takes together, and over which years."""

from collections.abc import Sequence
from dataclasses import replace

from causetrends.core.errors import DataError
from causetrends.core.mortality import Mortality
from causetrends.core.panel import Key, Panel
from causetrends.core.projection import Projection
from causetrends.models.fitted import Fitted
from causetrends.models.spec import ModelSpec


def groups_of(populations: Sequence[Mortality]) -> list[list[Mortality]]:
    """The countries of one sex, or the sexes of a single country.

    A population that is there once for each cause is grouped by cause too.
    """
    by_sex = len({m.country for m in populations}) > 1
    by_cause = len({m.label for m in populations}) < len(populations)
    groups: dict[object, list[Mortality]] = {}
    for m in populations:
        groups.setdefault((by_sex and m.sex, by_cause and m.causes), []).append(m)
    return list(groups.values())


def on_shared_years(group: Sequence[Mortality]) -> list[Mortality]:
    first, last = max(m.years[0] for m in group), min(m.years[-1] for m in group)
    if first > last:
        raise DataError("The populations have no year in common. Choose other countries.")

    def cut(m: Mortality) -> Mortality:
        part = m.select(years=(first, last))
        note = f"Cut to {first}-{last}, the years that all populations of the joint model have."
        return m if part.years == m.years else replace(part, history=(*part.history, note))

    return list(map(cut, group))


def fit_group(spec: ModelSpec, group: Sequence[Mortality]) -> Fitted:
    """Unless the model is joint, the `group` is one population."""
    fit = spec.fit(Panel(on_shared_years(group)) if spec.joint else group[0])
    if not isinstance(fit, Fitted):
        raise DataError(
            f"The model {spec.label} gave a {type(fit).__name__}. Let its fit return a Fitted."
        )
    return fit


def project_all(
    spec: ModelSpec, populations: Sequence[Mortality], horizon: int
) -> dict[Key, Projection]:
    found: dict[Key, Projection] = {}
    for group in groups_of(populations) if spec.joint else [[m] for m in populations]:
        projections = spec.projections(fit_group(spec, group), horizon)
        for m, cut in zip(group, on_shared_years(group), strict=True):
            own, said = projections[m.country, m.sex], cut.history[len(m.history) :]
            found[m.country, m.sex] = replace(own, notes=(*own.notes, *said)) if said else own
    return {(m.country, m.sex): found[m.country, m.sex] for m in populations}
