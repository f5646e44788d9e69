"""Published comparability ratios: a table of them, or the workbook of the US NCHS."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from causetrends.core.arrays import as_list
from causetrends.core.errors import DataError, check_choice, located
from causetrends.icd.given_ratios import PLAUSIBLE, REMEDY
from causetrends.readers.assumptions.keyed import keyed_rows
from causetrends.readers.discovery import PathName
from causetrends.readers.files import cells
from causetrends.readers.files.grids import WORKBOOK, binary_kind, sheets
from causetrends.readers.files.sources import find_files
from causetrends.readers.labels.spellings import plain_age

# The sheet for each split, and the first year of ICD-10 in the USA.
_NCHS_SHEETS = {None: "Table 1", "sex": "Table 3", "age": "Table 4"}
_NCHS_YEAR = 1999


def read_ratios(
    path: PathName,
    *,
    causes: Mapping[str, str | Sequence[str]] | None = None,
    by: str | None = None,
    decimal: str | None = None,
) -> pd.DataFrame:
    r"""Read published comparability ratios, for the argument `ratios` of `harmonise`.

    A ratio is a cause's deaths under a new ICD revision over its deaths under the old one.

    Parameters
    ----------
    path : path
        A table with the columns cause and ratio. It also has year (the first year of the new
        revision), age, sex or country where the ratios differ by those. A ratio must lie between
        0.05 and 20. Or the file is the workbook of final ratios from ICD-9 to ICD-10 that the US
        National Center for Health Statistics (NCHS) publishes.
    causes : dict, optional
        Only for NCHS's workbook. For each of your causes, the name or names of the workbook's
        causes that it adds up, as in ``{"cancer": "Malignant neoplasms"}``. The ratio is computed
        from their counts of deaths. The default keeps the workbook's own causes.
    by : {"sex", "age"}, optional
        Only for NCHS's workbook: give ratios by sex or by age. The default is one for each cause.
    decimal : {".", ","}, optional
        The decimal mark of a table, if the file does not show it.

    Returns
    -------
    pandas.DataFrame
        A row for each ratio. A table's missing country or sex becomes ``all``, and its missing age
        ``0+``. NCHS's ratios get the year 1999, when the USA took up ICD-10.

    Examples
    --------
    >>> import pathlib
    >>> import causetrends as ct
    >>> rows = ["year,cause,ratio", "1999,circulatory,0.96", "1999,respiratory,1.2"]
    >>> _ = pathlib.Path("made-up.csv").write_text("\n".join(rows))
    >>> ct.read_ratios("made-up.csv")[["year", "cause", "age", "ratio"]]
       year        cause age  ratio
    0  1999  circulatory  0+   0.96
    1  1999  respiratory  0+   1.20
    """
    files = find_files([path])
    book = sheets(files[0]) if len(files) == 1 and binary_kind(files[0]) == WORKBOOK else {}
    if "comparability ratios for 113" in str(book.get(_NCHS_SHEETS[None], [[]])[0]):
        with located(str(path)):
            check_choice("split", by, _NCHS_SHEETS)
            return _of_nchs(book[_NCHS_SHEETS[by]], causes, by)
    if causes or by:
        raise DataError(f"{path}: causes and by are for NCHS's workbook. Leave them out.")
    rows, dated = keyed_rows(path, [["ratio"]], "ratios", decimal, ignored=["se"])
    cells.refuse(rows, rows["ratio"] <= 0, "The ratio is {ratio:g}. Give one above zero.")
    cells.refuse(rows, ~rows["ratio"].between(*PLAUSIBLE), f"The ratio is {{ratio:g}}. {REMEDY}")
    rows["age"] = rows["age"].replace({"all": "0+"})
    return rows[[*(["year"] if dated else []), "country", "sex", "cause", "age", "ratio"]]


def _of_nchs(
    sheet: list[list[Any]], causes: Mapping[str, str | Sequence[str]] | None, by: str | None
) -> pd.DataFrame:
    top = next(number for number, row in enumerate(sheet) if "ICD-10" in row)
    starts = [place for place, cell in enumerate(sheet[top]) if cell == "ICD-10"]
    named = {
        " ".join(str(cell) for cell in row[1 : starts[0]]).strip(): row
        for row in sheet[top + 1 :]
        if str(row[0]).strip().isdecimal()
    }
    groups = causes or {name: name for name in named}
    rows = []
    for start in starts:
        above = [str(row[start]).strip().lower() for row in sheet[1:top]]
        labels = {
            None: [""],
            "sex": [each for each in above if each in ("male", "female")],
            "age": list(filter(None, map(plain_age, above))),
        }[by]
        for cause, parts in groups.items() if labels else ():
            names = as_list(parts)
            for name in names:
                check_choice("cause", name, named)
            counts = pd.DataFrame([named[name][start : start + 2] for name in names])
            new, old = counts.apply(pd.to_numeric, errors="coerce").sum()
            if new and old:
                rows.append(
                    {
                        "year": _NCHS_YEAR,
                        "cause": cause,
                        **({by: labels[0]} if by else {}),
                        "ratio": new / old,
                    }
                )
    return pd.DataFrame(rows)
