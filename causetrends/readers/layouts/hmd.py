"""The text files of the Human Mortality Database."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import cast

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.countries import code_of_name, is_known_country
from causetrends.core.errors import DataError, located
from causetrends.core.text import listed
from causetrends.readers.counts import ByAge, Deaths
from causetrends.readers.files import cells
from causetrends.readers.files.encodings import first_lines
from causetrends.readers.files.sources import SourceFile, find_files
from causetrends.readers.options import UNNAMED

DEATHS, EXPOSURE, RATE, LIFE_TABLE, OTHER_KIND = "deaths", "exposure", "rate", "life table", "other"
_SEXES = {"female": "female", "male": "male", "total": "both"}
_LIFE_COLUMNS = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
# How the title and the file's name begin, for each kind.
_KINDS = {
    DEATHS: ("deaths", "deaths"),
    EXPOSURE: ("exposure to risk", "exposures"),
    RATE: ("death rates", "mx"),
    LIFE_TABLE: ("life tables", "[fmb]ltper"),
}
_OTHER_NAMES = re.compile(r"\dx\d|lexis|population|births")
_TITLE = re.compile(r"(?P<place>.+?),\s*(?P<what>[^,(]+?)\s*\((?P<shape>[^)]*)\)(?P<rest>.*)")


@dataclass(frozen=True)
class HMDFile:
    """A period file of single years. `kind` is `OTHER_KIND` for HMD's other files."""

    file: SourceFile
    encoding: str
    header_line: int
    header: tuple[str, ...]
    kind: str
    country: str | None
    sex: str | None

    @property
    def path(self) -> PurePosixPath:
        return PurePosixPath(str(self.file).replace(os.sep, "/"))

    def rows(self) -> pd.DataFrame:
        """country, sex, year, age and the values, with their places. A dot becomes NaN."""
        with self.file.open() as stream:
            lines = stream.read().decode(self.encoding, errors="replace").splitlines()
        split = {
            number: parts
            for number, line in enumerate(lines[self.header_line :], self.header_line + 1)
            if (parts := line.split())
        }
        for number, parts in split.items():
            if len(parts) != len(self.header):
                raise DataError(
                    f"{self.file}, line {number}: There are {len(parts)} cells where the header "
                    f"has {len(self.header)}. Download the file again."
                )
        if not split:
            raise DataError(f"{self.file}: There are no rows. Download the file again.")
        table = pd.DataFrame(split.values(), list(split), self.header, dtype=object)
        rows = cells.with_places(table, self.file).assign(country=self.country)
        rows["year"] = cells.whole_numbers(rows, "year", 1000, 2999)
        cells.refuse_duplicates(rows, ["year", "age"])
        faults = pd.DataFrame(index=rows.index)
        for name in self.header[2:]:
            values = pd.to_numeric(rows[name], errors="coerce").astype(float)
            bad = ~(np.isfinite(values) & (values >= 0)) & (rows[name] != ".")
            faults[name] = rows[name][bad].map(
                "'{}' is not a count or a rate. Download it again.".format
            )
            rows[name] = values
        if self.kind == LIFE_TABLE:
            first = cast(pd.Series, faults.T.stack()).groupby(level=1).first()
            return rows.assign(sex=self.sex, fault=first)
        keys = ["country", "year", "age", "file", "line", "problem"]
        rows = rows.rename(columns=_SEXES).melt(keys, var_name="sex", value_name=self.kind)
        return rows.assign(fault=faults.melt()["value"])


def recognise(file: SourceFile, *, as_exposure: bool = False) -> HMDFile | None:
    """A file that does not say what it holds is exposure if it is given `as_exposure`."""
    encoding, lines = first_lines(file)
    for number, line in enumerate(lines[:5], start=1):
        names = line.lower().split()
        if names[:2] == ["year", "age"] and sorted(names[2:]) == sorted(_SEXES):
            found = HMDFile(file, encoding, number, tuple(names), "", None, None)
            found = _described(found, lines)
            silent = number == 1 and found.kind == OTHER_KIND and not _OTHER_NAMES.search(file.name)
            return replace(found, kind=EXPOSURE) if as_exposure and silent else found
        if names == ["year", "age", *map(str.lower, _LIFE_COLUMNS)]:
            header = ("year", "age", *_LIFE_COLUMNS)
            return _described(HMDFile(file, encoding, number, header, "", None, None), lines)
    return None


def _described(found: HMDFile, lines: list[str]) -> HMDFile:
    """What the title says, or else the names of the file and its folders."""
    name, kind, sex = found.path.name.lower(), OTHER_KIND, None
    titles = (_TITLE.match(line.strip()) for line in lines[: found.header_line - 1])
    if title := next(filter(None, titles), None):
        if re.fullmatch(r"(period )?[15]x1", title["shape"].lower()):
            kind = next((k for k, (w, _) in _KINDS.items() if title["what"].lower() == w), kind)
        place = re.sub(r"(?i)^the |, total population$", "", title["place"].strip())
        country: str | None = code_of_name(place)
        sex = next((s for word, s in _SEXES.items() if word in title["rest"].lower()), None)
    else:
        patterns = {k: rf"(?<![a-z]){start}(_[15]x1(?!\d)|\.)" for k, (_, start) in _KINDS.items()}
        kind = next((k for k, pattern in patterns.items() if re.search(pattern, name)), kind)
        words = [name.split(".")[0], *found.path.parts[-2:-4:-1]]
        country = next(filter(is_known_country, map(code_of_name, words)), None)
    if (kind == LIFE_TABLE) != (found.header[2] == _LIFE_COLUMNS[0]):
        kind = OTHER_KIND
    if letter := re.search(r"([fmb])ltper", name):
        sex = sex or {"f": "female", "m": "male", "b": "both"}[letter[1]]
    return replace(found, kind=kind, country=country, sex=sex)


def with_countries(files: Sequence[HMDFile], otherwise: str | None = None) -> list[HMDFile]:
    """A file without a title belongs to the one country of the titled files beside it."""
    named = []
    for each in files:
        beside = {
            f.country for f in files if f.path.parent == each.path.parent and f.header_line > 1
        }
        alone = len(beside) == 1 and each.header_line == 1 and each.path.name.count(".") <= 2
        country = each.country or (beside.pop() if alone else otherwise)
        if country is None:
            raise DataError(
                f"{each.file}: The file does not say its country. Restore HMD's title line, or "
                "put it into a folder named by the country's code."
            )
        named.append(replace(each, country=country))
    return named


def usable(files: Sequence[HMDFile], source: str, *, as_exposure: bool) -> list[HMDFile]:
    """Exposure that names no country is of the deaths' one."""
    own = [each for each in files if each.kind in (DEATHS, EXPOSURE, RATE)]
    found = with_countries(own, UNNAMED if as_exposure else None)
    if not found:
        raise DataError(
            f"{source}: Give HMD's period deaths and exposures by single years, such as "
            "Deaths_1x1.txt, with their titles or their own names. read_hmd reads a life table."
        )
    return found


def finest_rows(files: Sequence[HMDFile]) -> pd.DataFrame:
    """Of one country's files of one kind, those with the most ages."""
    tables = [each.rows() for each in files]
    most = max(rows["age"].nunique() for rows in tables)
    return pd.concat([rows for rows in tables if rows["age"].nunique() == most], ignore_index=True)


def deaths_from_rates(rates: pd.DataFrame, exposure: pd.DataFrame) -> pd.DataFrame:
    keys = ["country", "sex", "year", "age"]
    rows = rates.merge(exposure[[*keys, EXPOSURE]], on=keys)
    if set(rates["age"]) - set(exposure["age"]) or rows.empty:
        raise DataError(
            f"{rates['file'].iloc[0]}: No exposure has the ages and years of these rates. "
            "Add the matching Exposures file."
        )
    # HMD leaves a rate out where nobody is exposed.
    rows[DEATHS] = (rows[RATE] * rows[EXPOSURE]).mask(rows[EXPOSURE] == 0, 0)
    return rows.drop(columns=EXPOSURE)


def _by_year(rows: pd.DataFrame, column: str) -> dict[int, ByAge]:
    if rows["file"].nunique() > 1 and rows.duplicated(["year", "age"]).any():
        raise DataError(
            f"{listed(rows['file'].unique())} hold the same years. Name the folder of one release."
        )
    # A year that is wholly missing is a gap, which may be interpolated.
    rows = rows[rows.groupby("year")[column].transform("count") > 0]
    cells.refuse(rows, rows[column].isna(), "Age {age} is missing in {year}. Choose other years.")
    if rows.empty:
        return {}
    table = rows.pivot(index="year", columns="age", values=column)
    with located(rows["file"].iloc[0]):
        grid = AgeGrid.from_labels(table.columns)
        table = table.reindex(columns=grid.labels)
        if table.isna().any(axis=None) or not grid.is_open:
            raise DataError(
                f"Ages are missing in {table.isna().any(axis=1).idxmax()}. Download the file again."
            )
    return {year: ByAge(grid, row) for year, row in zip(table.index, table.to_numpy(), strict=True)}


def exposure_by_year(rows: pd.DataFrame) -> dict[int, ByAge]:
    return _by_year(rows, EXPOSURE)


def deaths_by_year(rows: pd.DataFrame) -> Deaths:
    history = ["Deaths are HMD's rates times its exposure."] if RATE in rows else []
    counts = {y: ByAge(each.ages, each.counts[None]) for y, each in _by_year(rows, DEATHS).items()}
    return Deaths(causes=("all",), counts=counts, history=history)


def read_hmd(path: str | os.PathLike[str]) -> pd.DataFrame:
    r"""Read one file of the Human Mortality Database (HMD) as a table.

    Use it to look at a file, or to get HMD's life tables. To analyse deaths and exposures, give
    their folder to `read` instead.

    Parameters
    ----------
    path : path
        A period file of deaths, exposures, death rates or life tables, by single years (1x1 or
        5x1). It needs its title line, or else HMD's own file name and a folder named by country.

    Returns
    -------
    pandas.DataFrame
        The columns are country, sex, year and age, and then deaths, exposure or rate, or the
        columns of a life table from mx to ex. HMD's total has the sex ``both``, and its dot for a
        missing value becomes NaN.

    Examples
    --------
    The numbers in this file are made up.

    >>> import pathlib
    >>> import causetrends as ct
    >>> lines = ["Norway, Deaths (period 1x1)", "Year Age Female Male Total", "2019 0 50 70 120"]
    >>> _ = pathlib.Path("made-up.txt").write_text("\n".join(lines))
    >>> ct.read_hmd("made-up.txt")
      country     sex  year age  deaths
    0     NOR  female  2019   0    50.0
    1     NOR    male  2019   0    70.0
    2     NOR    both  2019   0   120.0
    """
    files = find_files([path])
    found = recognise(files[0]) if len(files) == 1 else None
    if found is None or found.kind == OTHER_KIND:
        raise DataError(
            f"{os.fspath(path)}: Give one of HMD's period files of deaths, exposures, rates or "
            "life tables, by single years and with its title or its own name."
        )
    cells.refuse_faults(rows := with_countries([found])[0].rows())
    rows = rows.drop(columns=["file", "line", "problem", "fault"])
    keys = ["country", "sex", "year", "age"]
    return rows[[*keys, *(name for name in rows if name not in keys)]]
