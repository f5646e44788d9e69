"""The options that commands share. Most are made from a study's settings, and override them."""

import inspect
from collections.abc import Callable, Collection, Iterator
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from causetrends.cli.parsing import Form, form_of, load_plugin, study_of

Out = Annotated[Path, typer.Option(help="The folder for the report and its tables.")]
AlsoOut = Annotated[Path | None, typer.Option(help="Also write a report to this folder.")]
Scheduler = Annotated[str | None, typer.Option(help="A Dask scheduler, as tcp://host:8786.")]
Jobs = Annotated[
    int | None, typer.Option(help="Worker processes; one a core by default, up to 8.", min=1)
]
FewJobs = Annotated[int, typer.Option(help="Worker processes, for many populations.", min=1)]
READING = ("Data", "Unclear tables")
# The section Model brings those of all models with it.
MODELLING = (*READING, "Series", "Tests and seed", "Model")
PROJECTING = (*MODELLING, "Forecast", "Life table")

_SOURCE = Annotated[
    list[Path],
    typer.Argument(help="A folder, data files, or a study file (.toml).", show_default=False),
]
_PLUGIN = Annotated[
    list[Path] | None,
    typer.Option(help="A Python file that registers a model; it is run.", rich_help_panel="Model"),
]
_KEYWORD = inspect.Parameter.KEYWORD_ONLY


def _flags(sections: Collection[str], taken: Collection[str]) -> Iterator[tuple[str, Any, Form]]:
    """Each setting's name, annotation and form, except those that the command has `taken`."""
    from causetrends.core.settings import about, meaning, written_default
    from causetrends.models.registry import OPTIONS
    from causetrends.study.settings.described import by_section

    for section, fields in by_section().items():
        for name, field in fields.items():
            wanted = section in sections or (name in OPTIONS and "Model" in sections)
            if not wanted or name in taken or (others := about(field)["flags"]) is None:
                continue
            flag, form = name.replace("_", "-"), form_of(name, field)
            default = written_default(field).strip('"[]').replace(", ", ",")
            yield (
                name,
                Annotated[
                    form.kind | None,
                    typer.Option(
                        f"--{flag}/--no-{flag}" if form.kind is bool else f"--{flag}",
                        *(each for each in others if each[2:] not in taken),
                        help=f"{meaning(field)} {form.hint}".strip(),
                        show_default=default if default not in ("", "false") else False,
                        rich_help_panel=section,
                    ),
                ],
                form,
            )


def with_study(command: Callable[..., None], sections: Collection[str]) -> Callable[..., None]:
    """The command with the source and these sections' flags, in place of its first argument."""
    own = [p.replace(kind=_KEYWORD) for p in inspect.signature(command).parameters.values()][1:]
    flags = list(_flags(sections, [each.name for each in own])) if sections else []
    shared = {name: annotation for name, annotation, _ in flags}
    shared |= {"plugin": _PLUGIN} if "Model" in sections else {}

    @wraps(command)
    def wrapper(source: list[Path], plugin: list[Path] | None = None, **given: Any) -> None:
        for file in plugin or ():
            load_plugin(file)
        values = [(name, form, given.pop(name)) for name, _, form in flags]
        settings = {name: form.read(v) for name, form, v in values if v not in (None, [])}
        command(study_of(source, settings), **given)

    parameters = [inspect.Parameter("source", _KEYWORD, annotation=_SOURCE), *own]
    parameters += [
        inspect.Parameter(name, _KEYWORD, default=None, annotation=annotation)
        for name, annotation in shared.items()
    ]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapper
