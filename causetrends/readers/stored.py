"""Panels saved as Parquet: the long table, with everything else in the file's metadata."""

import io
import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.cautions import Caution, Severity
from causetrends.core.errors import DataError, located
from causetrends.core.machine.files import write_files
from causetrends.core.mortality import LeftOut, Mortality
from causetrends.core.panel import Panel

FORMAT_VERSION = 1
_KEY = b"causetrends.panel"
_PLAIN_FIELDS = ("causes", "years", "icd", "complete", "interpolated", "history", "recoded")


def save_panel(panel: Panel | Mortality, path: str | os.PathLike[str]) -> Path:
    """Save a panel as one Parquet file, so that its sources need to be read only once.

    The file holds the long table of `Panel.to_frame`, which any Parquet reader opens. The notes
    and failures go along as plain text in its metadata. `load_panel` and `read` open it again.

    Parameters
    ----------
    panel : Panel or Mortality
        The populations to save. A single population is saved as a panel of one.
    path : path
        The file to write. An existing file is replaced once the new one is whole.

    Returns
    -------
    pathlib.Path
        The file.

    Examples
    --------
    >>> import causetrends as ct
    >>> men = ct.simulated_panel().select(sex="male", years=(2010, 2019))
    >>> ct.save_panel(men, "men.parquet").name
    'men.parquet'
    """
    import pyarrow
    from pyarrow import parquet

    panel = Panel([panel]) if isinstance(panel, Mortality) else panel
    if not isinstance(panel, Panel) or not panel:
        raise DataError("Give a panel with at least one population.")
    description = {
        "version": FORMAT_VERSION,
        "notes": panel.notes,
        "failures": [[*key, reason] for key, reason in panel.failures.items()],
        "populations": [
            {"country": m.country, "sex": m.sex, "ages": m.ages.labels, "left_out": m.left_out}
            | {name: getattr(m, name) for name in _PLAIN_FIELDS}
            | {"cautions": {note: vars(note) for note in m.history if isinstance(note, Caution)}}
            for m in panel.values()
        ],
    }
    table = pyarrow.Table.from_pandas(panel.to_frame(), preserve_index=False)
    text = json.dumps(description, default=lambda number: number.item())
    buffer, file = io.BytesIO(), Path(path)
    parquet.write_table(table.replace_schema_metadata({_KEY: text}), buffer)
    write_files(file.parent, {file.name: buffer.getvalue()})
    return file


def is_saved_panel(path: str | os.PathLike[str]) -> bool:
    try:
        with Path(path).expanduser().open("rb") as stream:
            if stream.read(4) != b"PAR1":
                return False
            from pyarrow import parquet

            return _KEY in (parquet.read_schema(stream).metadata or {})
    except (OSError, ValueError):
        return False


def load_panel(path: str | os.PathLike[str]) -> Panel:
    """Open a file that `save_panel` wrote, in this or any earlier release.

    To take only some countries, sexes or years from the file, give it to `read` instead.

    Parameters
    ----------
    path : path
        The saved file.

    Returns
    -------
    Panel
        The populations, with their notes and the panel's failures.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
    >>> file = ct.save_panel(m, "avalor.parquet")
    >>> ct.load_panel(file)
    Panel of 1 population
      ('Avalor (simulated)', 'male'): 1950-2019, 19 ages, 6 causes
    """
    from pyarrow import parquet

    with located(os.fspath(path)):
        if not is_saved_panel(path):
            raise DataError("This is not a whole saved panel. Check the path, or save it again.")
        try:
            table = parquet.read_table(Path(path).expanduser())
            description = json.loads(table.schema.metadata[_KEY])
            if description["version"] != FORMAT_VERSION:
                raise DataError(
                    f"This release reads versions up to {FORMAT_VERSION}, not "
                    f"{description['version']!r}. Upgrade causetrends."
                )
            rows = dict(iter(table.to_pandas().groupby(["country", "sex"])))
            return Panel(
                (
                    _population(each, rows[each["country"], each["sex"]])
                    for each in description["populations"]
                ),
                failures={(country, sex): why for country, sex, why in description["failures"]},
                notes=description["notes"],
            )
        except DataError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise DataError(f"The file is damaged ({error}). Save it again.") from None


def _caution(finding: str, topic: str, severity: int, advice: str) -> Caution:
    return Caution(finding, topic=topic, severity=Severity(severity), advice=advice)


def _population(fields: dict[str, Any], rows: pd.DataFrame) -> Mortality:
    axes = {"cause": fields["causes"], "age": fields["ages"], "year": fields["years"]}
    cells = rows.set_index(list(axes)).reindex(pd.MultiIndex.from_product(list(axes.values())))
    deaths, exposure = (
        cells[n].to_numpy().reshape(*map(len, axes.values())) for n in ("deaths", "exposure")
    )
    plain: dict[str, Any] = {
        n: tuple(v) if isinstance(v := fields[n], list) else v for n in _PLAIN_FIELDS
    }
    # Release 0.1.0 neither writes nor reads this key, so the format's version stays.
    cautions = fields.get("cautions", {})
    plain["history"] = tuple(
        _caution(**cautions[n]) if n in cautions else n for n in plain["history"]
    )
    return Mortality(
        fields["country"],
        fields["sex"],
        ages=AgeGrid.from_labels(fields["ages"]),
        deaths=deaths,
        exposure=exposure[0],
        left_out=tuple(LeftOut(*row) for row in fields["left_out"]),
        **plain,
    )
