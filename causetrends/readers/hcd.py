"""The Human Cause-of-Death Database, in its older layout."""

import re
from collections.abc import Collection

import pandas as pd

from causetrends.core.ages import age_label
from causetrends.core.countries import code_of_name
from causetrends.readers import cells
from causetrends.readers.codes import with_standard_codes
from causetrends.readers.reading import Kind, Piece, Reading, Table
from causetrends.readers.spellings import ALL

_SEXES = {1: "male", 2: "female", 3: "both"}
# The short list, by whole chapters. HCD itself moves a few codes, such as G45 and R95.
_SHORT_LIST = (
    (ALL, ALL),
    ("infectious", "A00-B99"),
    ("neoplasms", "C00-D48"),
    ("blood", "D50-D89"),
    ("endocrine", "E00-E90"),
    ("mental", "F00-F99"),
    ("nervous", "G00-H95"),
    ("heart", "I00-I52"),
    ("cerebrovascular", "I60-I69"),
    ("other_circulatory", "I70-I99"),
    ("acute_respiratory", "J00-J22"),
    ("other_respiratory", "J30-J99"),
    ("digestive", "K00-K93"),
    ("skin_musculoskeletal", "L00-M99"),
    ("genitourinary_maternal", "N00-O99"),
    ("perinatal_congenital", "P00-Q99"),
    ("external", "V01-Y89"),
)
_AGE_COLUMN = re.compile(r"[de](\d+)(p?)")


def is_header(columns: Collection[str]) -> bool:
    return {"country", "year", "sex", "agf"} <= set(columns) and any(
        map(_AGE_COLUMN.fullmatch, columns)
    )


def load(table: Table, reading: Reading) -> list[Piece]:
    rows = cells.with_places(
        reading.filtered(cells.without_footer(table.rows()), table.file), table.file
    )
    rows["sex"] = cells.whole_numbers(rows, "sex", 1, 3).map(_SEXES)
    rows["year"] = cells.years(rows, 1000, 2999)
    cells.refuse_blanks(rows, "country")
    rows["country"] = rows["country"].map(code_of_name)
    columns = [name for name in rows if _AGE_COLUMN.fullmatch(name)]
    rows[columns] = rows[columns].mask(rows[columns] == ".")
    rows = cells.to_numbers(rows, [*columns, "total"], reading.decimal, usual=".")
    value = "deaths" if "cause" in rows else "exposure"
    if value == "deaths":
        short = rows["list"].astype(str).str.lower() == "short"
        cells.refuse(rows, ~short, "The list is {list}. Use HCD's file of the short list.")
        number = cells.whole_numbers(rows, "cause", 0, len(_SHORT_LIST) - 1)
        rows[["label", "code"]] = pd.DataFrame(_SHORT_LIST).loc[number].to_numpy()
    # The age format belongs to a year, and so a withheld cell cannot pass for another format.
    filled = rows[columns].notna().groupby([rows["country"], rows["year"]]).transform("any")
    parts = []
    for pattern, block in rows.groupby([filled[name] for name in columns]):
        ages = _finest([name for name, used in zip(columns, pattern, strict=True) if used])
        missed = (block[list(ages)].sum(axis=1, skipna=False) - block["total"]).abs()
        wrong = missed > 1e-3 * block["total"] + 0.5
        block = block.assign(
            problem=block["problem"].mask(
                wrong, "The ages do not add up to the total. Correct the row."
            )
        )
        keys = block.drop(columns=columns)
        parts += [keys.assign(age=label, **{value: block[name]}) for name, label in ages.items()]
    found = pd.concat(parts or [rows.assign(age="", **{value: 0.0})], ignore_index=True)
    if value == "exposure":
        return [Piece(Kind.EXPOSURE, found)]
    note = "HCD has recoded all years to ICD-10, and shared out the ill-defined deaths."
    return [Piece(Kind.CODED, with_standard_codes(found.assign(icd=10)), [note], totals=True)]


def _finest(columns: list[str]) -> dict[str, str]:
    """Each column's age. Of the open groups, which overlap the closed ones, only the last."""
    starts = {name: int(name[1:].rstrip("p")) for name in columns}
    last = max(
        (name for name in columns if name.endswith("p")), key=starts.__getitem__, default=None
    )
    kept = [
        n
        for n in columns
        if n == last or (not n.endswith("p") and starts[n] < starts.get(last or "", 999))
    ]
    kept.sort(key=starts.__getitem__)
    ends = [*(starts[name] for name in kept[1:]), float("inf")]
    return {name: age_label(starts[name], end) for name, end in zip(kept, ends, strict=False)}
