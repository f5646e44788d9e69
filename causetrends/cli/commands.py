"""The commands."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import causetrends
from causetrends.cli.console import finish, heading, print_csv, showing_progress, tell
from causetrends.cli.options import Jobs, Out, takes_study
from causetrends.core.errors import DataError
from causetrends.core.files import check_writable, write_files
from causetrends.core.parallel import warm_workers

if TYPE_CHECKING:
    import pandas as pd

    from causetrends.core.forecast import Forecast
    from causetrends.core.mortality import Mortality
    from causetrends.study.settings import Study

_WORKERS_NEED = ("arch.unitroot.cointegration", "causetrends.report.write")
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"causetrends {causetrends.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Cause-of-death trends: comparable series, cointegration, forecasts and life expectancy."""


@app.command()
def demo(
    out: Out = Path("demo-results"),
    seed: Annotated[int, typer.Option(help="The seed of the simulation.", min=0)] = 0,
    jobs: Jobs = None,
) -> None:
    """Run a whole study on simulated data, and a test on published series."""
    with warm_workers(jobs, _WORKERS_NEED), showing_progress() as progress:
        from causetrends.demo.run import run_demo

        result, report = run_demo(out, seed=seed, jobs=jobs, progress=progress)
    typer.echo(f"{result.overview()}\n\nReport: {report}")
    finish(result.failures)


@app.command()
@takes_study("Data", "Series", "Model", "Forecast", "Life table")
def run(study: "Study", out: Out = Path("results"), jobs: Jobs = None) -> None:
    """Analyse every population, and write report.html and the tables as CSV."""
    check_writable(out)
    with warm_workers(jobs, _WORKERS_NEED), showing_progress() as progress:
        result = causetrends.run_study(study, jobs=jobs, progress=progress)
        report = causetrends.write_report(result, out, jobs=jobs, progress=progress)
    typer.echo(f"{result.overview()}\n\nReport: {report}")
    finish(result.failures)


@app.command()
@takes_study("Data", "Series")
def series(
    study: "Study",
    per: Annotated[float, typer.Option(help="The person-years that a rate refers to.")] = 100_000,
    log: Annotated[bool, typer.Option("--log", help="Print natural logarithms.")] = False,
) -> None:
    """Print harmonised, standardised rates as CSV: a row a year and a column a cause."""
    _print_each(
        study, lambda m: causetrends.standardise(m, standard=study.standard, per=per, log=log)
    )


@app.command()
@takes_study("Data", "Series", "Model")
def cointegrate(
    study: "Study",
    out: Annotated[Path | None, typer.Option(help="Also write a report to this folder.")] = None,
    full: Annotated[bool, typer.Option("--full", help="Also print the dynamics.")] = False,
    pairwise: Annotated[
        bool, typer.Option("--pairwise", help="For a table of series: test only the pairs.")
    ] = False,
    jobs: Jobs = None,
) -> None:
    """Test for cointegration among causes and across populations, or in a table of series."""
    from causetrends.study.own_series import analyse_own_series
    from causetrends.study.steps import own_series

    if out:
        check_writable(out)
    if (y := own_series(study)) is not None:
        found = analyse_own_series(y, study, only_pairs=pairwise)
        typer.echo(found.summary(full=full))
        if out:
            from causetrends.report.series_section import series_sections
            from causetrends.report.write import write_sections

            title = f"Cointegration in {study.source[0].name}"
            tell([f"Report: {write_sections(title, series_sections(found), out)}"])
        return
    if pairwise:
        raise DataError("--pairwise is for a table of series. Populations are always compared.")
    with warm_workers(jobs, _WORKERS_NEED), showing_progress() as progress:
        result = causetrends.run_study(study, forecasts=False, jobs=jobs, progress=progress)
        report = out and causetrends.write_report(result, out, jobs=jobs, progress=progress)
    for each in result.populations.values():
        text = "\n".join([*each.data.notes, "", each.cointegration.summary(full=full)])
        typer.echo(f"{heading(each.data.label)}\n{text}\n")
    if result.across:
        typer.echo(f"{heading('Across populations')}\n{result.across.summary()}\n")
    typer.echo(f"{heading('Overview')}\n{result.overview()}")
    tell([f"Report: {report}"] if report else [])
    finish(result.failures)


@app.command()
@takes_study("Data", "Series", "Model", "Forecast")
def forecast(study: "Study") -> None:
    """Print forecasts with 95% intervals as CSV: rates per 100,000, or a table's own series."""
    from causetrends.study import forecasts, steps

    def announced(result: "Forecast", prefix: str = "") -> "Forecast":
        tell(prefix + line for line in (f"The model is {result.model}.", *result.notes))
        return result

    def rates(m: "Mortality") -> "pd.DataFrame":
        return forecasts.as_rates(announced(forecasts.of_causes(m, study), f"{m.label}: "))

    if (y := steps.own_series(study)) is not None:
        table = announced(forecasts.of_series(y, study)).to_frame()
        typer.echo(table.to_csv(lineterminator="\n"), nl=False)
    else:
        _print_each(study, rates)


@app.command()
@takes_study("Data", "Life table")
def life_table(
    study: "Study",
    year: Annotated[int | None, typer.Option(help="The last year by default.")] = None,
) -> None:
    """Print period life tables as CSV."""

    def table(m: "Mortality") -> "pd.DataFrame":
        chosen = m.years[-1] if year is None else year
        frame = causetrends.life_table(m, year=chosen, closure=study.closure)
        return frame.assign(year=chosen).reset_index().set_index(["year", "age"])

    _print_each(study.changed(harmonise="none"), table)


@app.command()
def init(
    path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("study.toml"),
) -> None:
    """Write a study file with every setting explained."""
    from causetrends.study.settings import study_template

    if path.exists():
        raise DataError(f"{path} exists already. Remove it, or give another name.")
    write_files(path.parent, {path.name: study_template().encode()})
    typer.echo(f"Wrote {path}. Set its source, then: causetrends run {path}")


def _print_each(study: "Study", table: Callable[["Mortality"], "pd.DataFrame"]) -> None:
    from causetrends.study.run import for_each_population
    from causetrends.study.steps import prepare, read_panel

    def work(m: "Mortality") -> tuple["pd.DataFrame", list[str]]:
        data = prepare(m, study).data
        return table(data), [f"{data.label}: {note}" for note in data.notes]

    panel = read_panel(study)
    with showing_progress() as progress:
        outcomes, failures = for_each_population(panel, work, progress=progress)
    tell([*panel.notes, *(note for _, notes in outcomes.values() for note in notes)])
    print_csv({key: frame for key, (frame, _) in outcomes.items()})
    finish(failures)
