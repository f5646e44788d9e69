"""The TOML file that holds a study."""

import os
from pathlib import Path
from typing import Any

from causetrends.core.arguments import checked
from causetrends.core.machine.settings_files import located_in, read_toml
from causetrends.icd.cause_groups import BUILT_IN
from causetrends.readers.population.builder import OWN_CAUSES
from causetrends.study.settings.measures import with_tables_beside
from causetrends.study.settings.scenarios import with_paths_beside
from causetrends.study.settings.study import Study

FORMAT_VERSION = 1


@checked
def load_study(path: str | os.PathLike[str]) -> Study:
    """Read a study file, which holds the settings of a `Study` as TOML.

    ``causetrends init`` writes such a file, with a comment on each setting.

    Parameters
    ----------
    path : str or path
        The file. The paths in it are relative to its folder.

    Returns
    -------
    Study

    Examples
    --------
    >>> from pathlib import Path
    >>> import causetrends as ct
    >>> lines = ["version = 1", 'source = "who"', 'countries = ["NOR", "SWE"]', "horizon = 30"]
    >>> written = Path("study.toml").write_text("\\n".join(lines))
    >>> study = ct.load_study("study.toml")
    >>> study.countries, study.horizon
    (('NOR', 'SWE'), 30)
    """
    file = Path(path)
    settings = read_toml(file, FORMAT_VERSION)
    del settings["version"]
    with located_in(file):
        if "scenarios" in settings:
            settings["scenarios"] = with_paths_beside(settings["scenarios"], file.parent)
        study = Study(**settings)
    study = study.from_file(file)
    beside: dict[str, Any] = {
        key: [file.parent / each.expanduser() for each in getattr(study, key)]
        for key in ("source", "population")
    }
    if isinstance(study.causes, str) and study.causes not in (*BUILT_IN, OWN_CAUSES):
        beside["causes"] = str(file.parent / study.causes)
    if study.measures:
        beside["measures"] = with_tables_beside(study.measures, file.parent)
    for key in ("exog", "ratios", "portfolio", "future_population"):
        if table := getattr(study, key):
            beside[key] = file.parent / table.expanduser()
    return study.changed(**beside)
