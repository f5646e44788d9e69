"""The fictional countries as files in WHO's raw layout."""

import io
import math
import os
import tempfile
import zipfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats
from causetrends.core.machine.files import write_files
from causetrends.core.panel import Panel
from causetrends.demo.countries import (
    AGES,
    CAUSES,
    COUNTRIES,
    TRUE_RATIOS,
    YEARS,
    Country,
    recorded_deaths,
    true_population,
)
from causetrends.readers.layouts.who import AGE_FORMATS, COLUMN_AGES
from causetrends.readers.read import read

# For each revision: the list, the age format, the all-cause code, and each cause's codes.
_REVISIONS = (
    ("07A", 2, "A000", ["A081 A070 A085", "A050 A057", "A089", "A138", "A001", "A137"]),
    ("08A", 1, "A000", ["A083 A085 A086", "A051 A058", "A092", "A138", "A006", "A137"]),
    ("09B", 1, "B00", ["B27 B29 B30", "B10 B09", "B32", "B47", "B02", "B46"]),
    ("104", 0, "AAA", ["I219 I64 I509", "C349 C189", "J189", "V892", "A419", "R99"]),
)
_SPLITS = {1: [1.0], 2: [0.3, 0.7], 3: [0.5, 0.25, 0.25]}
# Rows that repeat part of another, as in the real files.
_REPEATS = {"B10": "B101", "B27": "B270"}


def _age_cells(counts: Floats, frmat: int) -> list[int | None]:
    """WHO's 26 columns: all ages, the groups of the format, and unknown ages."""
    starts = AGE_FORMATS[frmat]
    merged = dict(
        zip(starts, AGES.summing_matrix(AgeGrid((*starts, math.inf))) @ counts, strict=True)
    )
    cells = [int(merged[age]) if age in merged else None for age in COLUMN_AGES]
    return [int(counts.sum()), *cells, 0]


def _death_rows(
    country: Country, sex: int, deaths: Floats, rng: np.random.Generator
) -> Iterator[list[object]]:
    for position, year in enumerate(YEARS):
        name, frmat, total, codes = _REVISIONS[sum(year >= each for each in country.changes)]
        rows = {total: deaths[..., position].sum(axis=0)}
        for counts, cause_codes in zip(deaths[..., position], map(str.split, codes), strict=True):
            parts = rng.multinomial(counts.astype(int), _SPLITS[len(cause_codes)]).T
            rows |= dict(zip(cause_codes, parts, strict=True))
        rows |= {part: rows[whole] // 2 for whole, part in _REPEATS.items() if whole in rows}
        for code, counts in rows.items():
            cells = _age_cells(counts, frmat)
            start = [country.number, None, None, year, name, code, sex, f"{frmat:02d}", "08"]
            yield [*start, *cells, cells[1], None, None, None]


def _zipped(name: str, rows: list[list[object]], columns: list[str]) -> bytes:
    buffer = io.BytesIO()
    text = pd.DataFrame(rows, columns=columns, dtype=object).to_csv(
        index=False, lineterminator="\n"
    )
    with zipfile.ZipFile(buffer, "w") as archive:
        # A bare ZipInfo has a fixed date, so that one seed always gives the same bytes.
        archive.writestr(zipfile.ZipInfo(name), text, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


@checked
def write_simulated_who(folder: str | os.PathLike[str], *, seed: int = 0) -> Path:
    """Write simulated files in WHO's layout for three fictional countries.

    Each country's name ends in "(simulated)", so every result made from them says so.

    Parameters
    ----------
    folder : path
        Where to write three zip files. It is made if need be.
    seed : int
        Another seed gives other deaths from the same model.

    Returns
    -------
    pathlib.Path
        The folder, which `read` takes.

    Examples
    --------
    >>> import causetrends as ct
    >>> folder = ct.write_simulated_who("simulated-who")
    >>> sorted(path.name for path in folder.iterdir())
    ['simulated_country_codes.zip', 'simulated_deaths.zip', 'simulated_pop.zip']
    """
    rng = np.random.default_rng(seed)
    deaths: list[list[object]] = []
    people: list[list[object]] = []
    for country in COUNTRIES:
        for code, sex in enumerate(("male", "female"), start=1):
            truth = true_population(country, sex, rng)
            deaths += _death_rows(country, code, recorded_deaths(truth, country, rng), rng)
            for year, exposure in zip(YEARS, truth.exposure.T, strict=True):
                cells = _age_cells(exposure, 0)
                people.append([country.number, None, None, year, code, "00", *cells, cells[1]])
    place, ages = ["Country", "Admin1", "SubDiv", "Year"], range(1, 27)
    death_columns = [*place, "List", "Cause", "Sex", "Frmat", "IM_Frmat"]
    death_columns += [*(f"Deaths{n}" for n in ages), *(f"IM_Deaths{n}" for n in range(1, 5))]
    people_columns = [*place, "Sex", "Frmat", *(f"Pop{n}" for n in ages), "Lb"]
    names: list[list[object]] = [[country.number, country.name] for country in COUNTRIES]
    write_files(
        Path(folder),
        {
            "simulated_deaths.zip": _zipped("Morticd_simulated", deaths, death_columns),
            "simulated_pop.zip": _zipped("pop", people, people_columns),
            "simulated_country_codes.zip": _zipped("country_codes", names, ["country", "name"]),
        },
    )
    return Path(folder)


def simulated_panel() -> Panel:
    """Simulated deaths of men and women in three fictional countries, 1950-2019.

    These are the files of `write_simulated_who`, as `read` gives them: six causes, ages to 85+,
    and three changes of ICD revision that are not yet harmonised. In Avalor, respiratory deaths
    are cointegrated with circulatory ones. In Borealis, infectious deaths are also cointegrated
    with external ones. Corvania has no relation, and there is none between populations.

    Returns
    -------
    Panel

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
    >>> m.causes
    ('circulatory', 'cancer', 'respiratory', 'external', 'infectious', 'other')
    >>> m.breaks
    (1968, 1979, 1999)
    """
    return _read_once()


@cache
def _read_once() -> Panel:
    with tempfile.TemporaryDirectory() as folder:
        return read(write_simulated_who(folder))


def true_ratios() -> pd.DataFrame:
    """The ratios that the simulation put in, by country, year and cause."""
    rows = [
        (country.name, year, cause, ratio)
        for country in COUNTRIES
        for year, ratios in zip(country.changes, TRUE_RATIOS, strict=True)
        for cause, ratio in zip(CAUSES, ratios, strict=False)
    ]
    return pd.DataFrame(rows, columns=["country", "year", "cause", "true_ratio"])
