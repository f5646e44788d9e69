"""`project` and `forecast`: the future under any model, by its name."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, TypedDict, Unpack, overload

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Seed
from causetrends.core.errors import DataError, check_choice, located, warn
from causetrends.core.forecast import Forecast, check_forecast_size
from causetrends.core.life.closure import CLOSURES
from causetrends.core.mortality import Mortality
from causetrends.core.pandemic import PASSING
from causetrends.core.panel import Data, Key, Several, populations_of
from causetrends.core.projection import Projection
from causetrends.demography.standards import Standard
from causetrends.models.groups import project_all
from causetrends.models.registry import of_series, resolved, unused
from causetrends.models.series.options import DUMMY_OPTIONS
from causetrends.models.series.peers import lenders_of, like
from causetrends.models.series.spec import SeriesFit
from causetrends.models.spec import ModelSpec
from causetrends.timeseries.forecasting.peers import as_peers
from causetrends.timeseries.frames import series_frame
from causetrends.timeseries.system.fit import SystemFit
from causetrends.timeseries.system.terms import Dummy, check_dummy, years_of

Peers: TypeAlias = bool | Data | Sequence[Mortality]


class _Options(TypedDict, total=False):
    model: str | ModelSpec
    peers: Peers | None
    long_term_rate: float | None
    dummies: Sequence[Dummy]
    reconcile: bool | None
    standard: Standard
    age_trends: bool
    closure: str
    paths: int
    seed: Seed
    pandemic: str
    pandemic_lasting: float


@overload
def project(
    m: Mortality, horizon: int, *, fit: SystemFit | None = ..., **options: Unpack[_Options]
) -> Projection: ...
@overload
def project(m: Several, horizon: int, **options: Unpack[_Options]) -> dict[Key, Projection]: ...
@checked
def project(
    m: Data,
    horizon: int,
    *,
    fit: SystemFit | None = None,
    model: str | ModelSpec = "auto",
    peers: Peers | None = None,
    long_term_rate: float | None = None,
    dummies: Sequence[Dummy] = (),
    reconcile: bool | None = None,
    standard: Standard = "esp2013",
    age_trends: bool = True,
    closure: str = "horiuchi-coale",
    paths: int = 1000,
    seed: Seed = 0,
    pandemic: str = "passing",
    pandemic_lasting: float = 0.0,
) -> Projection | dict[Key, Projection]:
    """Project death rates by cause and age, with sample paths for intervals.

    The default model forecasts each cause's log age-standardised rate, and then spreads that
    forecast over the ages, starting from the last year's age pattern. A cause that has no deaths in
    many years is projected separately, with a note. An implausible result raises a
    `CauseTrendsWarning`. Read the result's `notes` before you publish it.

    Parameters
    ----------
    m : Mortality or Panel
        Deaths and exposure after `harmonise`. Under the model ``"auto"`` the populations of a
        `Panel` learn from each other, and their sample paths are correlated.
    horizon : int
        The number of years to forecast beyond the last year of the data, from 1 to 200.
    fit : VECM or VAR, optional
        Your own fit to some columns of ``standardise(m, standard=standard, log=True)``, for one
        population. It is used in place of `model`. Each cause outside it follows a random walk with
        drift, whose shocks are correlated with those of the fit.
    model : str or ModelSpec, default "auto"
        Any model's name, such as ``"vecm"``, ``"lc"`` or ``"li_lee"``, or a `model` with options.
        ``"vecm"`` is the choice of `select_model` for all causes but ``other``.
    peers : Panel, Mortality, list of Mortality or bool, optional
        Other populations for ``"auto"`` to learn from. Their years and age groups may differ from
        those of `m`, and their years after the last of `m` are not used. False forecasts each
        population of a `Panel` alone.
    long_term_rate : float, optional
        For ``"auto"``, the yearly fall in death rates that all trends tend to: 0.015 is 1.5% a
        year. It must lie between -0.1 and 0.1. By default it is estimated from the past of the
        population and its peers.
    dummies : list of Step, Impulse or TrendBreak, optional
        Known shifts of level, outlying years and changes of slope. They apply to the models of the
        series: ``"auto"``, ``"vecm"``, ``"var"``, ``"drift"`` and, for outliers only, ``"arima"``.
    reconcile : bool, optional
        Whether the causes are adjusted towards a direct forecast of all causes together. By default
        ``"auto"`` makes them add up to that forecast exactly, and other models do not adjust them.
        True moves another model of the series part of the way, as the function `reconcile` does.
    standard : str or mapping, default "esp2013"
        The standard population for age-standardised rates, as in `standardise`.
    age_trends : bool, default True
        Whether an age that has lately improved faster or slower than its cause goes on doing so,
        by less each year. With True, ``"auto"`` also varies the age pattern between paths, and
        allows for the changing mix of ages within the open age group. With False, all ages of a
        cause change in proportion.
    closure : str, default "horiuchi-coale"
        How life tables treat the open age group, as in `life_table`.
    paths : int, default 1000
        The number of sample paths, from 2 to 100,000. These are the simulated futures from which
        intervals are computed.
    seed : int or numpy.random.Generator, default 0
        The seed of the random numbers. The same seed gives the same result.
    pandemic : {"passing", "ordinary"}, default "passing"
        ``"passing"`` leaves 2020-2022 out of the trends, as a shock that is no guide to the future.
        ``"ordinary"`` fits them like any other years. A `fit` keeps its own dummies either way.
    pandemic_lasting : float, default 0
        If the data end in 2020-2022, the share of the last year's excess deaths that stays in all
        future rates, from 0 to 1.

    Returns
    -------
    Projection or dict
        One population gives a `Projection`. A `Panel` gives a dictionary of them by
        ``(country, sex)``.

    Examples
    --------
    Life expectancy at birth and at 65 of simulated men, ten years after the data end:

    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> projection = ct.project(m, 10, paths=100)
    >>> print(projection.life_expectancy().point.loc[2029].round(1).to_dict())
    {0: 83.3, 65: 20.9}
    """
    check_forecast_size(horizon, paths)
    check_choice("closure", closure, CLOSURES)
    one, spec = isinstance(m, Mortality), resolved(model)
    given: dict[str, Any] = {name: years_of(dummies, kind) for name, kind in DUMMY_OPTIONS.items()}
    given = {name: [*getattr(spec, name, ()), *years] for name, years in given.items() if years}
    given |= {} if reconcile is None else {"reconcile": reconcile}
    given |= {} if age_trends else {"age_trends": False}
    given |= {} if pandemic == PASSING else {"pandemic": pandemic}
    given |= {"pandemic_lasting": pandemic_lasting} if pandemic_lasting else {}
    given |= {} if long_term_rate is None else {"long_term_rate": long_term_rate}
    given |= {} if peers is None else {"peers": peers is not False}
    spec = _with_options(spec, given)
    stream = seed if one or spec.joint else np.random.default_rng(seed)
    if spec.learns and not fit and (others := _others(m, peers)):
        spec = spec.within(lenders=lenders_of(others, standard))
        # With one seed they draw the same common shocks.
        stream = seed if isinstance(seed, int) else int(np.random.default_rng(seed).integers(2**63))
    spec = spec.within(standard=standard, closure=closure, paths=paths, seed=stream)
    if not isinstance(m, Mortality):
        if fit:
            raise DataError("A fit is of one population. Give that population.")
        return project_all(spec, populations_of(m), horizon)
    if fit:
        own = SeriesFit(data=m, spec=of_series(spec), dummies=fit.dummies, system=fit)
        return spec.projections(own, horizon)[m.country, m.sex]
    with located(m.label):
        for dummy in dummies:
            check_dummy(dummy, pd.Index(m.years), "constant")
    return project_all(spec, [m], horizon)[m.country, m.sex]


def _with_options(spec: ModelSpec, given: dict[str, Any]) -> ModelSpec:
    spec = spec.changed(**{name: given[name] for name in given.keys() & spec.option_names()})
    for caution in unused(given, [spec]):
        warn(caution)
    return spec


def _others(m: Data, peers: Peers | None) -> list[Mortality]:
    """Those that lend: the `peers`, and the members of a `Panel`."""
    given = [] if peers is None or isinstance(peers, bool) else peers
    others = list(given) if isinstance(given, Sequence) else populations_of(given)
    if isinstance(m, Mortality):
        return [like(peer, m) for peer in others]
    return list({each.label: each for each in (*others, *populations_of(m))}.values())


@checked
def forecast(
    y: pd.DataFrame,
    horizon: int,
    *,
    model: str | ModelSpec = "auto",
    peers: Sequence[pd.DataFrame] | Mapping[Any, pd.DataFrame] = (),
    dummies: Sequence[Dummy] = (),
    paths: int = 1000,
    seed: Seed = 0,
) -> Forecast:
    """Forecast a table of yearly series, with sample paths for intervals.

    The series are forecast as they are given, so take the logarithm of death rates first. To
    forecast a population's rates by cause and age, use `project`.

    Parameters
    ----------
    y : pandas.DataFrame
        A row for each year and a column for each series, without gaps.
    horizon : int
        The number of years to forecast beyond the last year of the data, from 1 to 200.
    model : str or ModelSpec, default "auto"
        ``"auto"`` is the recommended method. It averages VECMs of several ranks, a recent drift
        and a local linear trend, and its intervals allow for changes of trend. ``"vecm"`` is the
        choice of `select_model`. ``"var"`` is a VAR on the differences of the integrated series and
        the levels of the stationary ones. ``"arima"`` is `arima`, and ``"drift"`` is a random walk
        with drift. Use `model` to give any of them options.
    peers : list or dict of pandas.DataFrame, optional
        The log death rates of other populations, for ``"auto"`` to learn from. Name their columns
        as in `y`. They may cover any years, but those after the last of `y` are not used. The keys
        of a dictionary name the peers in the notes.
    dummies : list of Step, Impulse or TrendBreak, optional
        Known shifts of level, outlying years and changes of slope, as in `johansen`. ARIMA takes
        only outliers. No year is treated as an outlier unless you list it, not even 2020, but a
        note says if the series seem to end in one.
    paths : int, default 1000
        The number of sample paths, from 2 to 100,000. These are the simulated futures from which
        intervals are computed.
    seed : int or numpy.random.Generator, default 0
        The seed of the random numbers. The same seed gives the same result.

    Returns
    -------
    Forecast

    Examples
    --------
    Deaths per 100,000 Portuguese men from heart disease and stroke, from data that end in 2016:

    >>> import numpy as np
    >>> import causetrends as ct
    >>> y = np.log(ct.published_series().filter(like="PRT_male"))
    >>> y.columns = ["heart", "stroke"]
    >>> found = ct.forecast(y, 3, paths=100)
    >>> print(np.exp(found.point).round(1))
          heart  stroke
    year
    2017   62.1    62.7
    2018   60.1    59.3
    2019   58.3    56.0
    """
    spec = _with_options(resolved(model), {"peers": True} if len(peers) else {})
    spec = spec.within(paths=paths, seed=seed, peers=as_peers(peers))
    return of_series(spec).checked_forecast(series_frame(y), horizon, dummies)
