"""What a run needs to be repeated: its settings, its inputs' checksums, and versions."""

import hashlib
import json
import os
import platform
from collections.abc import Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import tomli_w

from causetrends.core.cautions import Caution
from causetrends.icd.cause_groups import BUILT_IN
from causetrends.readers.discovery import source_files
from causetrends.readers.options import Reading
from causetrends.readers.population.builder import OWN_CAUSES
from causetrends.study.settings.file import FORMAT_VERSION
from causetrends.study.settings.measures import with_tables_beside
from causetrends.study.settings.scenarios import with_paths_beside
from causetrends.study.settings.sections import OPEN_END
from causetrends.study.settings.study import Study

STUDY, RUN = "record/study.toml", "record/run.json"
RECORD_VERSION = 1
_LIBRARIES = ("causetrends", "numpy", "scipy", "pandas", "statsmodels", "arch")
# Left unset, these adapt to the task, so writing their defaults would change the numbers.
_ADAPTIVE = ("bootstrap", "horizon", "parameter_bootstrap")


def _settings(study: Study) -> dict[str, Any]:
    """Every setting in force, with each file as a `Path`."""
    unset = set(_ADAPTIVE) - study.model_fields_set
    found = {name: value for name, value in study if value is not None and name not in unset}
    if isinstance(study.causes, str) and study.causes not in (*BUILT_IN, OWN_CAUSES):
        found["causes"] = Path(study.causes)
    for name in found.keys() & {"years", "ages"}:
        found[name] = [OPEN_END if end is None else end for end in found[name]]
    return found | {
        "model": study.baseline,
        "scenarios": with_paths_beside(study.scenarios, Path()),
        "measures": with_tables_beside(study.measures, Path()),
    }


def _paths(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _paths(each)


def named_paths(study: Study) -> list[Path]:
    """The files and folders that its settings name."""
    return [path.expanduser() for path in _paths(_settings(study))]


def checksums(study: Study) -> dict[Path, str]:
    """The SHA-256 of each input. A missing one is left to its reader to report."""
    present = [path for path in named_paths(study) if path.exists()]
    found = {}
    files = (
        file for path in present for file in source_files(path, Reading(columns=study.columns))
    )
    for path in dict.fromkeys(file.path.resolve() for file in files):
        with path.open("rb") as stream:
            found[path] = hashlib.file_digest(stream, "sha256").hexdigest()
    return found


def _relative(path: Path, folder: Path) -> str:
    path = path.expanduser().resolve()
    try:
        return Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:
        # On Windows, another drive.
        return path.as_posix()


def _for_toml(value: object, folder: Path) -> object:
    if isinstance(value, Mapping):
        return {str(k): _for_toml("none" if v is None else v, folder) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [_for_toml(each, folder) for each in value if each is not None]
    return _relative(value, folder) if isinstance(value, Path) else value


def _versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}


def record_files(study: Study, inputs: Mapping[Path, str], out: Path) -> dict[str, bytes]:
    """Paths are relative to the record, so that it can move together with the data."""
    folder = (out / STUDY).parent
    settings: Any = _for_toml({"version": FORMAT_VERSION} | _settings(study), folder)
    try:
        text = "# Every setting of this run. Repeat it with: causetrends run THIS_FILE\n"
        text += tomli_w.dumps(settings)
    except TypeError:
        text = "# This study holds Python objects. Repeat it with the program that made it.\n"
    run = {
        "version": RECORD_VERSION,
        "seed": study.seed,
        "versions": _versions(),
        "platform": f"{platform.system()} {platform.machine()}",
        "sha256": {_relative(path, folder): digest for path, digest in inputs.items()},
    }
    return {STUDY: text.encode(), RUN: json.dumps(run, indent=2).encode() + b"\n"}


def changes_since_record(study: Study, inputs: Mapping[Path, str]) -> list[str]:
    """For a study that is an earlier run's record, what is no longer as it was."""
    if study.file is None or study.file.name != Path(STUDY).name:
        return []
    try:
        run = json.loads(study.file.with_name(Path(RUN).name).read_bytes())
        before = {(study.file.parent / name).resolve(): sha for name, sha in run["sha256"].items()}
        other = [f"{n} {v}" for n, v in _versions().items() if run["versions"].get(n) != v]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []
    changed = [path.name for path in before | dict(inputs) if before.get(path) != inputs.get(path)]
    advice = "The numbers may differ. To repeat the run exactly, restore what is named."
    topic = "Not as in the recorded run"
    differing = filter(None, (changed, other))
    return [Caution.detailed(topic, f"{', '.join(each)}.", advice=advice) for each in differing]
