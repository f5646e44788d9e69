"""Spreading ill-defined deaths over the other causes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from causetrends.core.arguments import checked
from causetrends.core.arrays import divide
from causetrends.core.errors import DataError, check_choice, located
from causetrends.core.mortality import OTHER, Mortality
from causetrends.core.panel import OneOrPanel, Panel
from causetrends.core.text import counted, listed

ILL_DEFINED = "ill_defined"


@checked
def redistribute(
    m: OneOrPanel, cause: str = ILL_DEFINED, *, into: Sequence[str] | None = None
) -> OneOrPanel:
    """Share one cause's deaths among other causes, and drop that cause.

    It is meant for ill-defined deaths, whose certificates name only a symptom. At each age and in
    each year, the other causes take shares in proportion to their own deaths. Where none of them
    has a death, their shares over all ages and years are used.

    Parameters
    ----------
    m : Mortality or Panel
        One population, or several.
    cause : str, default "ill_defined"
        The cause to share out. ``read(..., causes="chapters")`` gives the default one.
    into : list of str, optional
        The causes that take the deaths. The default is all but ``external``, since a violent death
        is seldom ill-defined. It must be given if the data hold only some causes of death.

    Returns
    -------
    Mortality or Panel
        The same total of deaths, in one cause fewer. A note records how many were moved.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
    >>> shared = ct.redistribute(m, "other", into=["circulatory", "cancer"])
    >>> shared.causes
    ('circulatory', 'cancer', 'respiratory', 'external', 'infectious')
    >>> print(f"{shared.deaths.sum() / m.deaths.sum():.3f}")
    1.000
    """
    if isinstance(m, Panel):
        return m.map(lambda each: _redistributed(each, cause, into))
    return _redistributed(m, cause, into)


def _redistributed(m: Mortality, cause: str, into: Sequence[str] | None) -> Mortality:
    with located(m.label):
        check_choice("cause", cause, m.causes)
        rest = [name for name in m.causes if name != cause]
        takers = (
            [n for n in rest if n != "external"] if into is None else np.atleast_1d(into).tolist()
        )
        for name in takers:
            check_choice("cause", name, rest)
        if into is None and not m.complete:
            raise DataError(
                f"The data hold only some causes (they lack {OTHER}), so each cause's share of "
                "all deaths is unknown. Name the causes that take the deaths in the argument into."
            )
        kept, moved = m.select(causes=rest).deaths, m.deaths[m.causes.index(cause)]
        basis = kept * np.isin(rest, takers)[:, None, None]
        basis = np.where(basis.any(axis=0), basis, basis.sum(axis=(1, 2), keepdims=True))
        if not basis.any():
            raise DataError(
                "The causes that would take these deaths have none of their own, so they have no "
                "shares. Name other causes in the argument into."
            )
    note = (
        f"{counted(moved.sum(), 'death')} of {cause} ({moved.sum() / m.deaths.sum():.1%}) are "
        f"shared among {listed(takers)}."
    )
    deaths = kept + moved * divide(basis, basis.sum(axis=0))
    return replace(m, causes=tuple(rest), deaths=deaths, history=(*m.history, note))
