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
    """Forecast from past origins with only the years up to each, and score the results.

    Parameters
    ----------
    data
        A series frame, a population as recorded, or a `Panel` or other mapping of either.
    models
        Names, a `model` with options, or functions; as a list or by name. A function takes the
        past data and the horizon, and returns a `Forecast`, a `Projection`, a fitted model or a
        DataFrame. A joint model, such as ``"li_lee"``, takes the countries of one sex together,
        and all models are then scored from the origins that those share.
    origins
        The last year that a model sees: one for a fixed split, or several. By default the first
        is the 35th year, or earlier in short data, and others follow every `step` years while a
        whole horizon remains.
    window
        The number of years that a model sees. By default it sees all up to the origin.
    peers
        A `Panel` as recorded, or series frames by name, for ``"auto"`` to learn from. By default
        populations learn from each other, and frames do not. None lends a year after the origin.
    harmonise
        ``"trend"``, ``"two-year"`` or ``"none"``. It is done anew at each origin.
    harmonise_once
        Harmonise the whole data instead, which lets later years reach the models.
    ratios
        As in `harmonise`. Each origin takes those of the changes up to it.
    ages
        For life expectancy.
    jobs
        The number of workers, None for one a core. The numbers do not depend on it.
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
