"""Every model's name. Functions, studies and commands all look names up here."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

from causetrends.core.arguments import checked
from causetrends.core.cautions import Caution, serious
from causetrends.core.errors import DataError, located, suggestion, warn
from causetrends.core.text import listed
from causetrends.models.bayesian_apc.spec import BayesianModel
from causetrends.models.breakpoint.spec import BreakpointModel
from causetrends.models.gapc.spec import STRUCTURES, USUALLY_COMPARED, LeeCarterFamily
from causetrends.models.gompertz.spec import GompertzModel
from causetrends.models.psplines.spec import PSplineModel
from causetrends.models.series.spec import SERIES_MODELS, Combination, SeriesModel, VECMModel
from causetrends.models.spec import ModelSpec

Registered = TypeVar("Registered", bound=ModelSpec | type[ModelSpec])
BUILT_IN: dict[str, ModelSpec] = {
    spec.label: spec
    for spec in (
        *SERIES_MODELS.values(),
        Combination(preset="unreconciled", reconcile=False),
        BreakpointModel(),
        *(LeeCarterFamily(preset=name, structure=name) for name in STRUCTURES),
        LeeCarterFamily(preset="lc_by_cause", by_cause=True),
        LeeCarterFamily(preset="kappa_vecm", by_cause=True, kappa=VECMModel.name),
        BayesianModel(),
        PSplineModel(),
        GompertzModel(),
    )
}
MODELS = dict(BUILT_IN)
# By name, the options of all built-in models. They are settings of a study, and flags.
OPTIONS = {
    name: type(spec).model_fields[name]
    for spec in BUILT_IN.values()
    for name in spec.option_names()
}
_SPECIFYING_A_VECM = ("lags", "rank", "restrictions", "exog", "deterministic", "stationary")
# These need deaths by age, which a table of series lacks.
_BY_AGE = {*BreakpointModel.option_names(), "reconcile", "age_trends"}


def register_model(spec: Registered, *, name: str | None = None) -> Registered:
    """Give a model of your own a name, for `project`, `backtest`, studies and commands.

    It can decorate a class. The name lasts until Python ends, so a command needs the file that
    registers the model as its ``--plugin``.

    Parameters
    ----------
    spec : type or ModelSpec
        A subclass of `ModelSpec`, or a model with its options set, as from `model`.
    name : str, optional
        Up to 40 lower-case letters, digits and underscores, beginning with a letter. It cannot be
        the name of a built-in model. The default is the model's own `name`.

    Returns
    -------
    type or ModelSpec
        `spec`, unchanged.

    Examples
    --------
    >>> import causetrends as ct
    >>> spec = ct.register_model(ct.model("auto", long_term_rate=0.015), name="our_basis")
    >>> ct.model("our_basis").long_term_rate
    0.015
    """
    if not isinstance(spec, ModelSpec) and not (
        isinstance(spec, type) and issubclass(spec, ModelSpec)
    ):
        raise DataError(f"register_model: spec cannot be {spec!r}. Give a subclass of ModelSpec.")
    kind = spec if isinstance(spec, type) else type(spec)
    with located(kind.__name__):
        if kind.__abstractmethods__:
            raise DataError(f"It lacks the method {listed(kind.__abstractmethods__)}. Write it.")
        own = kind() if isinstance(spec, type) else spec
        assert isinstance(own, ModelSpec)
        name = name or own.preset or own.name
        if not isinstance(name, str) or not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", name):
            raise DataError(f"Its name is {name!r}. Give it one such as recent_trend.")
        if name in BUILT_IN:
            raise DataError(f"{name} is a built-in model. Choose another name.")
    MODELS[name] = own.changed(preset=name)
    return spec


@checked
def model(name: str, **options: Any) -> ModelSpec:
    """Choose a model by its name, and set its options.

    Give the result to `project`, `forecast` or `backtest` wherever they take a model's name. Its
    method ``fit(m)`` fits it to a population.

    Parameters
    ----------
    name : str
        A built-in model, such as ``"auto"``, ``"vecm"`` or ``"lc"``, or one from `register_model`.
    **options
        The model's options, named as in a study file: ``model("rh", clip=3)``. An unknown option
        is an error. One that has no effect, given the others, raises a warning.

    Returns
    -------
    ModelSpec

    Examples
    --------
    A projection for simulated men, whose trends reach a fall of 1.5% a year within five years:

    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> basis = ct.model("auto", long_term_rate=0.015, convergence=5)
    >>> rates = ct.project(m, 10, model=basis, paths=100).series(log=False, by_cause=False)
    >>> print(f"{rates['all'].pct_change().loc[2029]:.1%}")
    -1.5%
    """
    spec = resolved(name)
    with located(name):
        for key in options:
            if key not in spec.option_names():
                raise DataError(f"Unknown option {key!r}. {suggestion(key, spec.option_names())}")
        spec = spec.changed(**options)
    fields = type(spec).model_fields
    for caution in unused([n for n in options if getattr(spec, n) != fields[n].default], [spec]):
        warn(caution)
    return spec


def resolved(given: str | ModelSpec, known: Mapping[str, ModelSpec] | None = None) -> ModelSpec:
    if isinstance(given, ModelSpec):
        return given
    known = MODELS if known is None else known
    if given not in known:
        raise DataError(
            f"Unknown model {given!r}. {suggestion(given, known)} A model of your own needs "
            "register_model, or --plugin in a command."
        )
    return known[given]


def of_series(spec: ModelSpec) -> SeriesModel:
    if not isinstance(spec, SeriesModel):
        names = [name for name, each in MODELS.items() if isinstance(each, SeriesModel)]
        raise DataError(
            f"The model {spec.label} needs deaths by age, and these are series. Give it a "
            f"population, or choose from {', '.join(names)}."
        )
    return spec


def implied(options: Mapping[str, Any]) -> list[str]:
    """The models that these options ask for without naming them, the first being the study's."""
    names = [BreakpointModel.name] if "break_years" in options else []
    names += options.get("compare", ())[:1]
    specified = options.keys() & _SPECIFYING_A_VECM
    return [*names, VECMModel.name if specified else Combination.name]


def for_fitting(name: str | None, options: Mapping[str, Any]) -> tuple[str, ...]:
    """The models to compare where none is chosen that has parameters to show."""
    if name not in (None, Combination.name) or (not name and "break_years" in options):
        return ()
    return options.get("compare", USUALLY_COMPARED) if name or "compare" not in options else ()


def unused(
    options: Collection[str], specs: Iterable[ModelSpec], *, of_series: bool = False
) -> list[Caution]:
    """A caution on those of the `options` that none of the models takes."""
    chosen = list(specs)
    taken = {name for spec in chosen for name in spec.options_in_force()}
    idle = [name for name in options if name not in taken or (of_series and name in _BY_AGE)]
    if not idle:
        return []
    labels = listed(dict.fromkeys(spec.label for spec in chosen))
    advice = f"Leave {'them' if len(idle) > 1 else 'it'} out, or change the model."
    if "exclude_years" in idle:
        advice += " To leave years out of a model of the series, list them in impulses."
    if "impulses" in idle:
        advice += " To leave years out of a model of rates by age, list them in exclude_years."
    topic = "An option was given that none of the chosen models uses."
    return [serious(f"Not used by {labels}: {listed(idle)}.", topic=topic, advice=advice)]
