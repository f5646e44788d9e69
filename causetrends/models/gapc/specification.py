"""What a model of the family is made of, and the named ones."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats
from causetrends.core.errors import DataError, check_choice
from causetrends.models.rates.likelihood import LINKS

FREE = "free"
Loading: TypeAlias = str | float | Callable[[Floats], ArrayLike]
Weighting: TypeAlias = Callable[[Floats], ArrayLike]


@checked
@dataclass(frozen=True)
class GAPCModel:
    """A generalised age-period-cohort model of your own, which `gapc` can fit.

    The model's predictor at age x in year t is ``alpha(x) + sum of beta_i(x) kappa_i(t) +
    loading(x) gamma(t - x)``. You give each loading as ``"free"`` if it is to be estimated at every
    age, as a number, or as a function that takes the array of ages and returns an array of the same
    length.

    Parameters
    ----------
    name : str
        What results and comparisons call the model.
    period : list
        The loading beta_i of each period index kappa_i. There must be at least one.
    cohort : str, float or callable, optional
        The loading of the cohort effect gamma. By default the model has no cohort effect.
    static : bool, default True
        Whether the model has the term alpha(x).
    link : {"log", "logit"}, default "log"
        ``"log"`` takes the deaths as Poisson, and ``"logit"`` as binomial.
    constraints : mapping, optional
        Linear constraints of your own. Each key is ``"kappa1"``, ``"kappa2"`` and so on, or
        ``"gamma"``. Its value is a list of functions that take the years (for gamma, the years of
        birth) and return weights. The weighted sum of the effect is then zero. You need none,
        because whatever remains unidentified is constrained automatically.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
    >>> tilt = ct.GAPCModel("tilt", period=[1, lambda age: age - 70])
    >>> list(ct.gapc(m.select(ages=(55, 84)), tilt).kappa)
    ['kappa1', 'kappa2']
    """

    name: str
    _: KW_ONLY
    period: Sequence[Loading]
    cohort: Loading | None = None
    static: bool = True
    link: str = "log"
    constraints: Mapping[str, Sequence[Weighting]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_choice("link", self.link, LINKS)
        if not isinstance(self.period, list | tuple) or not self.period:
            raise DataError("Give period as a list with a loading for each index, as in ['free'].")
        for loading in (*self.period, self.cohort):
            if isinstance(loading, str):
                check_choice("loading", loading, [FREE])
        for name, weightings in self.constraints.items():
            check_choice(
                "effect", name, [*self.index_names, *(["gamma"] if self.has_cohort else [])]
            )
            if not isinstance(weightings, list | tuple) or not all(map(callable, weightings)):
                raise DataError(f"Give the constraints on {name} as a list of functions of years.")

    @property
    def index_names(self) -> list[str]:
        return [f"kappa{number + 1}" for number in range(len(self.period))]

    @property
    def has_cohort(self) -> bool:
        return self.cohort is not None


def evaluated(function: Loading, points: Floats) -> Floats:
    """A fixed loading or a constraint's weights, with one finite number for each point."""
    try:
        given = function(points.copy()) if callable(function) else function
        values = np.broadcast_to(np.asarray(given, dtype=float), points.shape)
    except (TypeError, ValueError):
        values = np.full(1, np.nan)
    if not np.isfinite(values).all() or not values.any():
        raise DataError(
            f"A loading or constraint must give {len(points)} finite numbers that are not all "
            "zero. Let it take an array and return one of the same length."
        )
    return values


def _older(x: Floats) -> Floats:
    return x - x.mean()


def _younger(x: Floats) -> Floats:
    return x.mean() - x


def _curved(x: Floats) -> Floats:
    return (x - x.mean()) ** 2 - x.var()


def _young(x: Floats) -> Floats:
    return (x.mean() - x).clip(0)


def _young_curved(x: Floats) -> Floats:
    return _young(x) + _young(x) ** 2


def _fading(x: Floats, pivot: float | None = None) -> Floats:
    return (x.max() if pivot is None else pivot) - x


_cbd = partial(GAPCModel, static=False, link="logit")
PRESETS = {
    model.name: model
    for model in (
        GAPCModel("lc", period=[FREE]),
        GAPCModel("rh", period=[FREE], cohort=1),
        GAPCModel("rh_free", period=[FREE], cohort=FREE),
        GAPCModel("apc", period=[1], cohort=1),
        _cbd("cbd", period=[1, _older]),
        _cbd("m6", period=[1, _older], cohort=1),
        _cbd("m7", period=[1, _older, _curved], cohort=1),
        _cbd("m8", period=[1, _older], cohort=_fading),
        GAPCModel("plat", period=[1, _younger, _young], cohort=1),
        GAPCModel("plat_reduced", period=[1, _younger], cohort=1),
        GAPCModel("m10", period=[1, _younger, _young]),
        GAPCModel("m11", period=[1, _younger, _young, _curved], cohort=1),
        GAPCModel("m12", period=[1, _younger, _young], cohort=_fading),
        GAPCModel("m13", period=[1, _younger, _young_curved], cohort=1),
    )
}


def chosen_model(model: str | GAPCModel, link: str | None, pivot: float | None) -> GAPCModel:
    if not isinstance(model, GAPCModel):
        name = model.lower() if isinstance(model, str) else model
        check_choice("model", name, PRESETS)
        model = PRESETS[name]
    if pivot is not None:
        if model.cohort != PRESETS["m8"].cohort:
            raise DataError(f"pivot belongs to m8 and m12, not {model.name}. Leave it out.")
        model = replace(model, cohort=partial(_fading, pivot=pivot))
    return model if link in (None, model.link) else replace(model, link=str(link))
