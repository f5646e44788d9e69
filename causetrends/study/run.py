"""Running a study over every population."""

import os
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from causetrends.core.arguments import checked
from causetrends.core.errors import CauseTrendsError, DataError, warn
from causetrends.core.machine.cluster import on_cluster
from causetrends.core.machine.parallel import Outcome, Progress, no_progress, parallel_map
from causetrends.core.mortality import Mortality
from causetrends.core.panel import Key, Panel
from causetrends.evaluation.result import pooled
from causetrends.models.spec import ModelSpec
from causetrends.scenarios.table import joined
from causetrends.study.across.paper import paper_tables
from causetrends.study.across.results import compare_populations
from causetrends.study.measures import study_measures
from causetrends.study.population import PopulationResult, analyse
from causetrends.study.preparing import read_panel
from causetrends.study.projecting.annuities import value_portfolio
from causetrends.study.projecting.backtests import contenders
from causetrends.study.projecting.modeller import Modeller, on_groups_years
from causetrends.study.projecting.outcomes import check_scenario_causes
from causetrends.study.record import changes_since_record, checksums
from causetrends.study.result import StudyResult
from causetrends.study.settings.file import load_study
from causetrends.study.settings.study import Study


class Relay(NamedTuple):
    """Takes each population's full results as they come, so that only a brief form is kept.

    `pack` runs in the worker, and `receive` gets what it returns.
    """

    pack: Callable[[PopulationResult], Any]
    receive: Callable[[Key, Any], None]


def _attempt(work: Callable[[Mortality], Outcome], m: Mortality) -> Outcome | CauseTrendsError:
    try:
        return work(m)
    except CauseTrendsError as error:
        return error
    except np.linalg.LinAlgError as error:
        return DataError(f"{m.label}: The computation broke down ({error}). Use a smaller model.")


def for_each_population(
    panel: Panel,
    work: Callable[[Mortality], Outcome],
    failures: dict[Key, str],
    *,
    jobs: int | None = 1,
    progress: Progress = no_progress,
    here: bool = False,
) -> Iterator[tuple[Key, Outcome]]:
    """The outcomes as they come. The reasons for the others are added to `failures`.

    It raises only if every population fails.
    """
    failures |= panel.failures
    attempt, populations = partial(_attempt, work), list(panel.values())
    outcomes = parallel_map(
        attempt, populations, jobs=jobs, stage="Analysing", progress=progress, here=here
    )
    for key, outcome in zip(panel, outcomes, strict=True):
        if isinstance(outcome, CauseTrendsError):
            failures[key] = str(outcome)
        else:
            yield key, outcome
    if failures.keys() >= set(panel):
        first, *others = failures.values()
        raise DataError(
            first + (f" Every other population ({len(others)}) failed too." if others else "")
        )


def analysed_with(study: Study) -> list[ModelSpec]:
    """Every model that a whole run fits."""
    tested = [study.vecm] if study.has_series_baseline else []
    return [*study.specs, *tested, *study.rival_specs]


def study_panel(study: Study, specs: Sequence[ModelSpec]) -> Panel:
    """`specs` are the models that will be fitted to it."""
    for caution in study.unused(specs):
        warn(caution)
    panel = read_panel(study)
    check_scenario_causes(panel, study)
    return on_groups_years(panel) if study.is_joint else panel


@checked
def run_study(
    study: Study | str | os.PathLike[str],
    *,
    forecasts: bool = True,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Progress = no_progress,
) -> StudyResult:
    """Run a study: read, harmonise, test and forecast every population in it.

    A population that fails does not stop the others. Its reason is in the result's `failures`.

    Parameters
    ----------
    study : Study, str or path
        The settings, or a study file that holds them.
    forecasts : bool, default True
        With False the run ends after the tests of cointegration.
    jobs : int or None, default 1
        The number of worker processes. None starts one for each core. The results do not depend
        on it.
    scheduler : str, optional
        The address of a Dask scheduler, such as ``tcp://host:8786``, whose workers are used in
        place of `jobs`.
    progress : callable, optional
        Called as ``progress(stage, done, total)`` as the work goes on.

    Returns
    -------
    StudyResult

    Raises
    ------
    DataError
        If a setting cannot be used, or every population fails.

    Examples
    --------
    A small and quick study of simulated data:

    >>> import causetrends as ct
    >>> saved = ct.save_panel(ct.simulated_panel(), "simulated.panel")
    >>> study = ct.Study(
    ...     source="simulated.panel", countries="Avalor (simulated)", model="lc", paths=50,
    ...     backtest=False,
    ... )
    >>> ct.run_study(study).to_frame()[["sex", "e0", "forecast_year", "e0_forecast"]].round(1)
          sex    e0  forecast_year  e0_forecast
    0    male  82.2           2039         84.5
    1  female  85.5           2039         87.3
    """
    study = study if isinstance(study, Study) else load_study(study)
    with on_cluster(scheduler):
        return results_of(study, forecasts, None if scheduler else jobs, progress)


def _analysed(
    m: Mortality,
    study: Study,
    forecasts: bool,
    models: Modeller,
    pack: Callable[[PopulationResult], Any] | None,
) -> tuple[PopulationResult, Any]:
    result = analyse(m, study, forecasts, models)
    return (result.in_brief(), pack(result)) if pack else (result, None)


def results_of(
    study: Study, forecasts: bool, jobs: int | None, progress: Progress, relay: Relay | None = None
) -> StudyResult:
    progress("Reading", 0, 1)
    inputs, study = checksums(study), study.with_tables()
    panel = study_panel(study, analysed_with(study))
    progress("Reading", 1, 1)
    annuity = value_portfolio(panel, study) if study.portfolio and forecasts else None
    measures, skipped = study_measures(panel, study)
    scored = contenders(study).values() if study.backtest and study.spec.is_forecast else ()
    projecting = [study.spec, *study.rival_specs, *scored] if forecasts else [study.vecm]
    models = Modeller(panel, study, projecting, jobs, progress)
    # A group's fit is shared, which workers could not do. Its members are drawn afterwards.
    relay = None if models.shares else relay
    work = partial(
        _analysed,
        study=study,
        forecasts=forecasts,
        models=models,
        pack=relay.pack if relay else None,
    )
    populations, failures = {}, dict[Key, str]()
    for key, (found, packed) in for_each_population(
        panel, work, failures, jobs=jobs, progress=progress, here=models.shares
    ):
        populations[key] = found
        if relay:
            relay.receive(key, packed)
    tested = {key: each.cointegration for key, each in populations.items() if each.cointegration}
    backtests = [each.backtest for each in populations.values() if each.backtest]
    scenarios = [each.scenarios for each in populations.values() if each.scenarios]
    return StudyResult(
        study=study,
        populations=populations,
        failures=failures,
        across=compare_populations(tested, study, jobs, progress) if len(tested) > 1 else None,
        paper=paper_tables(tested) if tested else None,
        scenarios=joined(scenarios) if scenarios else None,
        backtest=pooled(backtests) if backtests else None,
        measures=measures,
        annuity=annuity,
        notes=panel.notes,
        cautions=(
            *study.unused(analysed_with(study)),
            *changes_since_record(study, inputs),
            *skipped,
        ),
        inputs=inputs,
    )
