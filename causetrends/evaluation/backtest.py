"""`backtest`: forecasting the past."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from operator import call
from typing import Any

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Seed, as_list
from causetrends.core.cautions import Caution
from causetrends.core.errors import (
    DataError,
    FitError,
    check_choice,
    check_count,
    check_probability,
    located,
)
from causetrends.core.forecast import check_forecast_size
from causetrends.core.life.closure import CLOSURES
from causetrends.core.machine.parallel import Progress, no_progress, parallel_map
from causetrends.core.mortality import Mortality
from causetrends.core.text import year_spans
from causetrends.demography.standards import Standard
from causetrends.evaluation.contenders import Contender, Models, Past, Runner, is_joint, named
from causetrends.evaluation.outcomes import Trial, run_origin
from causetrends.evaluation.result import Backtest
from causetrends.icd import harmonise as harmonising
from causetrends.icd.given_ratios import check_ratios_apply, ratios_within
from causetrends.models.cause_series import AS_RECORDED
from causetrends.models.groups import groups_of
from causetrends.models.series.peers import lenders_of
from causetrends.models.spec import ModelSpec
from causetrends.timeseries.forecasting.peers import as_peers
from causetrends.timeseries.frames import series_frame

_USUAL_START = 35
# The last is the benchmark.
USUAL_MODELS = ("auto", "vecm", "drift")
_BENCHMARK = USUAL_MODELS[-1]


@checked
def backtest(
    data: pd.DataFrame | Mortality | Mapping[Any, Any],
    models: Models = USUAL_MODELS,
    *,
    horizon: int = 10,
    origins: int | Iterable[int] | None = None,
    step: int = 3,
    window: int | None = None,
    peers: Mapping[Any, Any] | None = None,
    harmonise: str = "trend",
    harmonise_once: bool = False,
    ratios: pd.DataFrame | None = None,
    standard: Standard = "esp2013",
    ages: Sequence[int] | None = (0, 65),
    closure: str = "horiuchi-coale",
    level: float = 0.95,
    paths: int = 1000,
    seed: Seed = 0,
    jobs: int | None = 1,
    progress: Progress = no_progress,
) -> Backtest:
    """Forecast from past years with only the data known then, and score the results.

    An *origin* is the last year that the models see. At each origin the data are cut, harmonised
    and fitted anew, and the forecasts are compared with what happened afterwards.

    Parameters
    ----------
    data : pandas.DataFrame, Mortality, Panel or dict
        A table of series, a population, or a `Panel` or dictionary of either. Give populations as
        recorded, not harmonised, so that no later year shapes what the models see.
    models : str, ModelSpec, function, or a list or dict of them, default ("auto", "vecm", "drift")
        The models to compare. The keys of a dictionary name them in the result. A function takes
        the past data and the horizon. It returns a `Forecast`, a `Projection`, a fitted model, or a
        DataFrame of point forecasts by year. A joint model, such as ``"li_lee"``, fits the
        countries of one sex together, and all models are then scored from the origins that those
        countries share.
    horizon : int, default 10
        The number of years to forecast from each origin.
    origins : int or list of int, optional
        The origins. By default the first is the 35th year of the data, or earlier in short data,
        and others follow every `step` years as long as a whole horizon remains.
    step : int, default 3
        The years between the default origins.
    window : int, optional
        The number of years up to the origin that a model sees, at least 3. The default is all.
    peers : Panel or dict, optional
        Populations as recorded, or tables of series by name, for ``"auto"`` to learn from. By
        default the populations in `data` learn from each other, and tables of series do not. No
        peer's years after the origin are used.
    harmonise : {"trend", "two-year", "none"}, default "trend"
        The method of `harmonise` that removes ICD changes at each origin. ``"none"`` leaves them.
    harmonise_once : bool, default False
        Whether to harmonise the whole data once instead. Later years then shape what the models
        see, and a note says so.
    ratios : pandas.DataFrame, optional
        Published comparability ratios, as in `harmonise`. Each origin uses those of the changes up
        to that year. They need ``harmonise="trend"``.
    standard : str or mapping, default "esp2013"
        The standard population for age-standardised rates, as in `standardise`.
    ages : list of int or None, default (0, 65)
        The ages at which life expectancy is scored, where they begin an age group. None leaves
        life expectancy out.
    closure : str, default "horiuchi-coale"
        How life tables treat the open age group, as in `life_table`.
    level : float, default 0.95
        The probability that an interval covers, between 0 and 1.
    paths : int, default 1000
        The number of sample paths, from 2 to 100,000. These are the simulated futures from which
        intervals are computed.
    seed : int or numpy.random.Generator, default 0
        The seed of the random numbers. The same seed gives the same result.
    jobs : int or None, default 1
        The number of worker processes, or None for one on each core. The results do not depend on
        it.
    progress : function, optional
        Called as the work advances, with the name of the stage, the number of tasks done and
        their total.

    Returns
    -------
    Backtest

    Examples
    --------
    Log death rates of Portuguese men from heart disease and stroke, forecast from 2008 and 2011.
    A ``relative_mae`` below 1 means smaller errors than those of the random walk with drift.

    >>> import numpy as np
    >>> import causetrends as ct
    >>> y = np.log(ct.published_series().filter(like="PRT_male"))
    >>> y.columns = ["heart", "stroke"]
    >>> found = ct.backtest(y, ["auto", "drift"], origins=[2008, 2011], horizon=5, paths=100)
    >>> print(found.scores()[["mae", "relative_mae"]].round(2))
                   mae  relative_mae
    target model
    series auto   0.07          1.06
           drift  0.06          1.00
    """
    check_forecast_size(horizon, paths)
    check_probability("level", level)
    check_count("step", step, 1)
    check_count("window", 3 if window is None else window, 3)
    check_choice("harmonise", harmonise, (*harmonising.METHODS, AS_RECORDED))
    check_choice("closure", closure, CLOSURES)
    chosen = None if origins is None else sorted(set(as_list(origins)))
    stream = seed if isinstance(seed, int) else int(np.random.default_rng(seed).integers(2**63))
    tasks, notes = [], []
    labelled = _labelled(data)
    if ratios is not None:
        if harmonise != "trend":
            raise DataError(
                f"ratios cannot be combined with harmonise={harmonise!r}. Leave one of them out."
            )
        check_ratios_apply([m for m in labelled.values() if isinstance(m, Mortality)], ratios)
    contenders = named(
        models, for_series=not all(isinstance(e, Mortality) for e in labelled.values())
    )
    contenders = _with_peers(contenders, labelled, peers, standard)

    def trial(label: str, years: Sequence[int]) -> Trial:
        each = labelled[label]
        comparable = each
        if isinstance(each, Mortality) and harmonise != AS_RECORDED:
            if harmonise_once or any(year > min(years, default=0) for year in each.breaks):
                comparable = harmonising.harmonise(
                    each, method=harmonise, ratios=ratios_within(each, ratios)
                )
            if not each.breaks and any("Harmonised" in note for note in each.history):
                notes.append(
                    _looked_ahead(f"{label} came harmonised", "Give the data as recorded.")
                )
        return Trial(
            label=label,
            data=each,
            comparable=comparable,
            models=contenders,
            runner=Runner(paths, stream, standard, closure),
            horizon=horizon,
            window=window,
            harmonise=harmonise,
            harmonise_once=harmonise_once,
            ratios=ratios,
            ages=list(ages or ()),
            level=level,
        )

    for labels in _groups(labelled, joint=any(map(is_joint, contenders.values()))):
        members = [labelled[label] for label in labels]
        with located("; ".join(labels) or "The series"):
            years = (
                usual_origins(members, horizon, step)
                if chosen is None
                else _checked(members, chosen)
            )
        trials = [trial(label, years) for label in labels]
        tasks += [partial(run_origin, trials, origin) for origin in years]
    done = list(parallel_map(call, tasks, jobs=jobs, stage="Backtesting", progress=progress))
    frames = [frame for records, _ in done for frame in records]
    failures = tuple(reason for _, reasons in done for reason in reasons)
    if not frames:
        raise FitError(f"The backtest has no forecast. {' '.join(failures[:1])}")
    records = pd.concat(frames, ignore_index=True)
    entered = records["model"].unique()
    if harmonise_once:
        notes.append(_looked_ahead("The data were harmonised once", "Leave harmonise_once out."))
    return Backtest(
        records=records,
        benchmark=_BENCHMARK if _BENCHMARK in entered else entered[0],
        level=level,
        failures=failures,
        notes=tuple(notes),
    )


def _looked_ahead(reason: str, remedy: str) -> Caution:
    effect = (
        "so years after an origin have shaped what the models saw, and the scores may be too good."
    )
    topic = f"The data were harmonised before the backtest, {effect}"
    return Caution(f"{reason}, {effect}", topic=topic, advice=remedy)


def _labelled(data: Any) -> dict[str, pd.DataFrame | Mortality]:
    given = data if isinstance(data, Mapping) else {"": data}
    if not given:
        raise DataError("There are no data. Give a series frame or a population.")
    return {
        each.label
        if isinstance(each, Mortality) and not (isinstance(key, str) and key)
        else str(key): (each if isinstance(each, Mortality) else series_frame(each))
        for key, each in given.items()
    }


def _with_peers(
    models: dict[str, Contender],
    data: Mapping[str, Past],
    peers: Mapping[Any, Any] | None,
    standard: Standard,
) -> dict[str, Contender]:
    """Populations lend their series as recorded, since harmonising would look ahead."""
    learning = {n: m for n, m in models.items() if isinstance(m, ModelSpec) and m.learns}
    given = _labelled(peers) if peers else data if len(data) > 1 else {}
    if not learning or not given:
        return models
    lenders = lenders_of([each for each in given.values() if isinstance(each, Mortality)], standard)
    frames = {
        name: each for name, each in given.items() if isinstance(each, pd.DataFrame) and peers
    }
    return models | {
        n: m.within(lenders=lenders, peers=as_peers(frames)) for n, m in learning.items()
    }


def _groups(labelled: Mapping[str, Past], *, joint: bool) -> list[list[str]]:
    if not joint:
        return [[label] for label in labelled]
    labels = {id(each): label for label, each in labelled.items()}
    populations = [each for each in labelled.values() if isinstance(each, Mortality)]
    return [[labels[id(m)] for m in group] for group in groups_of(populations)]


def _years(group: Sequence[Past]) -> tuple[list[int], set[int]]:
    """Those that all have, and those that cannot be origins as they were made from later ones."""
    first, *others = (each.years if isinstance(each, Mortality) else each.index for each in group)
    filled = {year for each in group if isinstance(each, Mortality) for year in each.interpolated}
    return [year for year in first if all(year in own for own in others)], filled


def usual_origins(data: Sequence[Past], horizon: int, step: int = 3) -> list[int]:
    years, filled = _years(data)
    if len(years) < 2 * horizon:
        raise DataError(
            f"{len(years)} years are too few to test forecasts {horizon} years ahead. "
            "Use a shorter horizon, or give the origins."
        )
    known = len(years) - horizon
    first = min(_USUAL_START, max(known - 2 * step, 3 * known // 4, 1))
    return [year for year in years[first - 1 : known : step] if year not in filled]


def _checked(data: Sequence[Past], origins: list[int]) -> list[int]:
    years, filled = _years(data)
    usable = [year for year in years[2:-1] if year not in filled]
    if not origins or not set(origins) <= set(usable):
        raise DataError(
            f"The origins are {origins}. Choose observed years with data on both sides: "
            f"{year_spans(usable)}."
        )
    return origins
