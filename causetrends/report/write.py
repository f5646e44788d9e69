"""Which sections a report has, and who draws them."""

import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from causetrends.core.arguments import checked
from causetrends.core.exhibits import Section
from causetrends.core.machine.parallel import Progress, no_progress, parallel_map
from causetrends.core.panel import Key
from causetrends.report.output.folder import write_folder
from causetrends.report.output.ownership import check_replaceable
from causetrends.report.output.shelf import Packed, Shelve, Shelved, packed, shelf
from causetrends.report.sections.across import across_section
from causetrends.report.sections.annuity import annuity_section
from causetrends.report.sections.answers import answers_section
from causetrends.report.sections.backtest import backtest_section
from causetrends.report.sections.measure import measure_section
from causetrends.report.sections.methods import methods_section
from causetrends.report.sections.paper import paper_section
from causetrends.report.sections.population import population_section
from causetrends.report.sections.scenario import scenario_section
from causetrends.report.sections.summary import summary_section
from causetrends.study.population import PopulationResult
from causetrends.study.record import checksums
from causetrends.study.result import StudyResult
from causetrends.study.run import Relay, results_of
from causetrends.study.settings.study import Study


@checked
def write_report(
    result: StudyResult | Study,
    folder: str | os.PathLike[str],
    *,
    jobs: int | None = 1,
    progress: Progress = no_progress,
) -> Path:
    """Write a study's report: one page, with its tables, figures and record beside it.

    The page is ``report.html``, and needs no other file. Each table is also written as CSV, Excel
    and LaTeX, and each figure as SVG. An earlier report in the folder is replaced once the new one
    is whole. Other files in the folder stay.

    Parameters
    ----------
    result : StudyResult or Study
        What `run_study` returned. A `Study` is run first. That takes less memory, because each
        population's simulated paths are dropped as soon as its part of the page is drawn.
    folder : str or path
        Where to write. It is made if it does not exist.
    jobs : int or None, default 1
        The number of worker processes. None starts one for each core.
    progress : callable, optional
        Called as ``progress(stage, done, total)`` as the work goes on.

    Returns
    -------
    pathlib.Path
        The page.

    Examples
    --------
    A small and quick study of simulated data:

    >>> import causetrends as ct
    >>> saved = ct.save_panel(ct.simulated_panel(), "simulated.panel")
    >>> study = ct.Study(
    ...     source="simulated.panel", countries="Avalor (simulated)", sexes="male",
    ...     model="lc", paths=50, backtest=False,
    ... )
    >>> page = ct.write_report(study, "results")
    >>> sorted(path.name for path in page.parent.iterdir())
    ['figures', 'latex', 'record', 'report.html', 'tables', 'tables.xlsx']
    """
    if isinstance(result, Study):
        return run_to_report(result, Path(folder), jobs, progress)[1]
    with shelf() as shelve:
        sections = _sections(result, {}, shelve, jobs, progress)
        return write_folder(result.study, sections, Path(folder), result.inputs)


def run_to_report(
    study: Study,
    folder: Path,
    jobs: int | None,
    progress: Progress,
    after_summary: Callable[[StudyResult], list[Section]] = lambda _: [],
) -> tuple[StudyResult, Path]:
    """The results in brief, and the page."""
    check_replaceable(folder, study)
    with shelf() as shelve:
        drawn: dict[Key, Shelved] = {}
        relay = Relay(_of_population, lambda key, section: drawn.update({key: shelve(section)}))
        result = results_of(study, True, jobs, progress, relay)
        sections = _sections(result, drawn, shelve, jobs, progress)
        sections[2:2] = [shelve(packed(each)) for each in after_summary(result)]
        return result, write_folder(study, sections, folder, result.inputs)


def write_sections(study: Study, sections: Sequence[Section], folder: Path) -> Path:
    with shelf() as shelve:
        return write_folder(study, [shelve(packed(s)) for s in sections], folder, checksums(study))


def _of_population(result: PopulationResult) -> Packed:
    return packed(population_section(result))


def _made(maker: Callable[[], Section]) -> Packed:
    return packed(maker())


def _sections(
    result: StudyResult,
    drawn: Mapping[Key, Shelved],
    shelve: Shelve,
    jobs: int | None,
    progress: Progress,
) -> list[Shelved]:
    study, left = result.study, [key for key in result.populations if key not in drawn]
    makers = [partial(measure_section, name, each) for name, each in result.measures.items()]
    if result.scenarios:
        observed = {
            key: each.life.observed for key, each in result.populations.items() if each.life
        }
        makers.append(partial(scenario_section, result.scenarios, observed, study))
    makers += [partial(annuity_section, result.annuity)] if result.annuity else []
    makers += [partial(backtest_section, result.backtest, whole=False)] if result.backtest else []
    makers += [partial(across_section, result.across, study.level)] if result.across else []
    shared = len(makers)
    makers += [partial(population_section, result.populations[key]) for key in left]
    jobs = jobs if len(result.populations) > 2 else 1
    coming = parallel_map(_made, makers, jobs=jobs, stage="Drawing", progress=progress)
    # These are made here meanwhile, as the summary needs all the results.
    opening = [shelve(packed(make(result))) for make in (answers_section, summary_section)]
    paper = [paper_section(result.paper)] if result.paper else []
    closing = [shelve(packed(each)) for each in (*paper, methods_section(result))]
    made = list(map(shelve, coming))
    populations = {**drawn, **dict(zip(left, made[shared:], strict=True))}
    return [*opening, *made[:shared], *(populations[key] for key in result.populations), *closing]
