"""A plain table with a row for each year and a column for each series."""

import os
from collections.abc import Collection
from pathlib import Path

import pandas as pd

from causetrends.core.errors import DataError, located
from causetrends.readers import cells
from causetrends.readers.layouts import closest_layout
from causetrends.readers.sources import TextTable, find_files, find_header


def _is_header(columns: Collection[str]) -> bool:
    return "year" in columns


def find_series_table(path: str | os.PathLike[str]) -> TextTable | None:
    """The table at `path`, if it is one of series and not of deaths."""
    files = find_files([path]) if not Path(path).is_dir() else []
    table = find_header(files[0], _is_header) if len(files) == 1 else None
    return None if table is None or closest_layout(table.columns) else table


def read_series(path: str | os.PathLike[str], *, decimal: str | None = None) -> pd.DataFrame:
    """Read a CSV file with a column ``year`` and a column for each series.

    Blank cells and R's NA become NaN. `decimal` is as in `read`.
    """
    table = find_series_table(path)
    if table is None:
        raise DataError(
            f"{os.fspath(path)}: This is not a table of series. Give a text file with a column "
            "named year, and one column for each series."
        )
    found = cells.without_footer(table.rows())
    found = found.mask(found == "NA")
    names = {key: name for key, name in zip(found, table.header, strict=True) if key != "year"}
    # Series go by their position here, since one may be called "line" or "file".
    keys = {key: f"series {name!r}" for key, name in names.items() if name}
    rows = cells.with_places(found[["year", *keys]].rename(columns=keys), table.file)
    rows["year"] = cells.whole_numbers(rows, "year", 0, 9999)
    cells.refuse_duplicates(rows, ["year"])
    usual = "." if table.separator == "," else None
    rows = cells.to_numbers(rows, list(keys.values()), decimal, usual=usual)
    cells.refuse_problems(rows)
    with located(str(table.file)):
        if rows.empty or not keys:
            raise DataError("There are no series. Add a column of numbers beside the years.")
    frame = rows.set_index("year")[list(keys.values())].sort_index()
    return frame.set_axis([names[key] for key in keys], axis=1)
