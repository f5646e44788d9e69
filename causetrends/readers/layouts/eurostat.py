"""Eurostat's tables of deaths, population and rates: TSV, its CSV form and SDMX-CSV."""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from causetrends.core.ages import parse_age
from causetrends.core.cautions import Caution
from causetrends.core.countries import code_of_alpha2
from causetrends.core.errors import DataError
from causetrends.core.text import counted, listed
from causetrends.readers.files import cells
from causetrends.readers.files.faults import CELL, with_absent_rows, without_bad_rows
from causetrends.readers.labels.codes import WHOLE_LIST, with_standard_codes
from causetrends.readers.labels.headers import year_in
from causetrends.readers.labels.spellings import ALL, UNKNOWN, plain_age, standard_sexes
from causetrends.readers.layouts import eurostat_causes
from causetrends.readers.options import Kind, Piece, Reading, Table, body

_SDMX_EXTRAS = re.compile(r"dataflow|structure.*|last update|obs_.*|conf_status|time(_period)?")
_PLACES = ["file", "line", "problem"]
_KEYS = ["geo", "sex", "age", "icd10", "year"]
# A value or a colon, then flags such as p for provisional, then @C if it is confidential.
_FLAGGED = re.compile(r"(:|.*?\d)?\s*([bcdefimnprsuz]*)\s*(?:@[A-Z])?")
_UNKNOWN_AGE_SHARE = 0.01
_MISSING = (
    "The value is not available or is confidential, and that is not a zero. Choose other years, "
    "ages or causes."
)
_ZEROS = (
    "A missing value is read as 0 where the sex or the year rules the cause out, or where the "
    "other causes add up to all deaths."
)


def is_header(columns: Collection[str]) -> bool:
    names = {part for name in columns for part in re.split(r"[,\\]", name)}
    return {"geo", "unit"} <= names and ("obs_value" in names or any(map(year_in, columns)))


def long_rows(table: Table, reading: Reading) -> tuple[pd.DataFrame, list[str]]:
    """A column for each dimension, with year, value and flag; and notes."""
    found = body(table)
    if found.empty:
        raise DataError(f"{table.file}: There are no rows. Export the table again.")
    if first := next((name for name in found.columns if "," in name), None):
        names = first.split(",")
        found = (
            found[first]
            .str.split(",", n=len(names) - 1, expand=True)
            .reindex(columns=range(len(names)))
            .set_axis(names, axis=1)
            .join(found.drop(columns=first))
        )
    found = found.rename(columns=lambda name: name.partition("\\")[0])
    years = [name for name in found.columns if year_in(name)]
    if not {"geo", "unit"} <= set(found) or not (years or "time_period" in found):
        raise DataError(f"{table.file}: There is no geo, unit or time. Export the table again.")
    dimensions = [
        n
        for n in found.columns
        if n not in years and not _SDMX_EXTRAS.fullmatch(n) and re.fullmatch(r"\w+", n)
    ]
    # With labels switched on, a cell is its code, a colon and its label.
    for name in dimensions:
        found[name] = _mapped(found[name], lambda cell: str(cell).partition(":")[0].strip() or None)
    found = reading.filtered(found, table.file)
    # The whole table of deaths takes gigabytes once each year has a row.
    wanted = [
        g for g in found["geo"].dropna().unique() if reading.scope.has_country(code_of_alpha2(g))
    ]
    found = found[found["geo"].isin(wanted) | found["geo"].isna()] if wanted else found
    rows = cells.with_places(found, table.file)
    notes = []
    if "resid" in rows and rows["resid"].nunique() > 1 and (rows["resid"] == "TOT_RESID").any():
        rows = rows[rows["resid"] == "TOT_RESID"]
        notes.append("Deaths are of residents (TOT_RESID). The option where chooses another resid.")
    if varying := [n for n in dimensions if n not in _KEYS and rows[n].nunique() > 1]:
        values = listed(rows[varying[0]].dropna().unique()[:6])
        raise DataError(
            f"{table.file}: {varying[0]} has the values {values}. Choose one with the option where."
        )
    dimensions = [name for name in dimensions if name in (*_KEYS, "unit")]
    if years:
        rows = rows.melt([*dimensions, *_PLACES], years, "year")
        texts = rows["value"]
        rows["value"] = _mapped(texts, lambda cell: _value_and_flag(cell)[0])
        rows["flag"] = _mapped(texts, lambda cell: _value_and_flag(cell)[1])
    else:
        year = _mapped(rows["time_period"], lambda cell: cell if str(cell)[0].isdigit() else None)
        value = rows["obs_value"].mask(rows["obs_value"] == ":")
        rows = rows[[*dimensions, *_PLACES]].assign(
            year=year, value=value, flag=rows.get("obs_flag")
        )
    rows = cells.to_numbers(rows, ["value"], reading.decimal, usual=".")
    population = list(rows.columns.intersection(["geo", "sex", "year"]))
    for name in rows.columns.intersection(_KEYS):
        message = f"The {name} is blank or unreadable. Export the table again."
        rows = without_bad_rows(rows, rows[name].isna(), message, population)
    distinct = rows.drop_duplicates("year")
    year = rows["year"].map(cells.years(distinct, 1000, 2999).set_axis(distinct["year"]))
    return rows.assign(year=year, geo=_mapped(rows["geo"], code_of_alpha2)), notes


def _mapped(column: pd.Series, convert: Callable[[Any], object]) -> pd.Series:
    """Each distinct cell is converted once: the whole table of deaths has millions."""
    codes, distinct = pd.factorize(column)
    converted = pd.Series([*map(convert, distinct), None], dtype=object)
    return converted.take(codes).set_axis(column.index)


def _value_and_flag(cell: object) -> tuple[object, str]:
    if isinstance(cell, str) and (match := _FLAGGED.fullmatch(cell)) and match[1]:
        return None if match[1] == ":" else match[1], match[2]
    return cell, ""


def holds_counts(table: Table) -> bool:
    rows = next(table.chunks())
    units = rows["unit"] if "unit" in rows else rows.iloc[:, 0]
    return bool(units.astype(str).str.contains(r"\bNR\b").any())


def load(table: Table, reading: Reading) -> list[Piece]:
    rows, notes = long_rows(table, reading)
    if set(rows["unit"].dropna().unique()) != {"NR"} or not {"sex", "age"} <= set(rows):
        raise DataError(
            f"{table.file}: This is not a table of numbers (unit NR) by sex and age, with codes "
            "and not labels. Rates are series: read them with read_series, or give them to "
            "cointegrate or forecast."
        )
    doubted = _mapped(rows["flag"], lambda flag: re.search("[bdep]", str(flag))).notna()
    if flagged := int((doubted & rows["value"].notna()).sum()):
        notes.append(
            Caution(
                f"Eurostat flags {counted(flagged, 'value')} of the file as estimated, "
                "provisional or differently defined.",
                topic="Eurostat flags values as estimated, provisional or differently defined.",
                advice="Look for the flags b, d, e and p in the file, to see whether they touch "
                "your countries and years.",
            )
        )
    sexes = standard_sexes(rows["sex"].unique(), reading.sex_labels)
    rows = rows.rename(columns={"geo": "country", "sex": "written"})
    rows["sex"] = rows["written"].map(sexes)
    unclear = "The sex is '{written}'. Write M, F or T, or explain it with the option sex_labels."
    rows = without_bad_rows(rows, rows["sex"].isna(), unclear, ["country", "sex", "year"])
    if "icd10" in rows:
        return [_deaths(rows, notes)]
    rows = _by_age(rows, notes := [])
    notes.append("Exposure is the mean of the populations on 1 January of a year and the next.")
    return [Piece(Kind.EXPOSURE, _mid_year(rows), notes)]


def _deaths(rows: pd.DataFrame, notes: list[str]) -> Piece:
    codes, unused = eurostat_causes.usable_codes(set(rows["icd10"].unique()))
    no_code = "{icd10} is not one of Eurostat's codes of causes. Export the table again with codes."
    cells.refuse(rows[:1], np.array([not codes]), no_code)
    notes += unused
    rows = rows.assign(label=rows["icd10"], code=rows["icd10"].map(codes)).dropna(subset="code")
    # The flag z means that the cause does not apply.
    rows["value"] = rows["value"].mask(rows["value"].isna() & (rows["flag"] == "z"), 0)
    # Deaths of unknown age are only ever added up, and a part's must not exceed its whole's.
    summed = [ALL] if ALL in codes.values() else eurostat_causes.outermost([*codes.values()])
    rows = _by_age(rows, notes).rename(columns={"value": "deaths"})
    ageless = rows["age"] == UNKNOWN
    counts = rows["code"].isin(summed) & (rows["deaths"].notna() | rows["problem"].notna())
    rows = pd.concat([with_absent_rows(rows[~ageless], _MISSING), rows[ageless & counts]])
    rows = rows.reset_index(drop=True)
    blank = rows["deaths"].isna() & (rows["problem"].isna() | (rows["problem"] == _MISSING))
    if blank.any():
        zero = blank & (eurostat_causes.cannot_occur(rows) | eurostat_causes.nothing_is_left(rows))
        rows["deaths"] = rows["deaths"].mask(zero, 0)
        rows["problem"] = rows["problem"].mask(blank, _MISSING).mask(zero, None)
        if zero.any():
            notes.append(_ZEROS)
    rows = rows[[*CELL, "code", "label", "deaths", *_PLACES]]
    rows = rows.assign(icd=10, **{WHOLE_LIST: eurostat_causes.whole_list(rows["year"])})
    return Piece(Kind.CODED, with_standard_codes(rows), notes, totals=True)


def _by_age(rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """For each country and year with data, the most age groups that adjoin."""
    known = rows[rows["value"].notna() | rows["problem"].notna()]
    ages = known[["country", "year", "age"]].drop_duplicates()
    tilings = ages.groupby(["country", "year"])["age"].agg(tuple).map(_tiling)
    by_key = zip(tilings.index, tilings, strict=True)
    kept = [(*key, *pair) for key, tiling in by_key for pair in tiling.items()]
    if not kept:
        raise DataError(f"{rows['file'].iloc[0]}: There are no values by age. Export it again.")
    chosen = pd.DataFrame(kept, columns=["country", "year", "age", "plain"])
    if unused := sorted(set(ages["age"]) - set(chosen["age"]) - {"TOTAL"}):
        notes.append(f"Ages that overlap others or are not known are not read: {listed(unused)}.")
    by_age = rows.merge(chosen)
    by_age["age"] = by_age.pop("plain")
    return _checked_against_totals(by_age, rows[rows["age"] == "TOTAL"])


def _checked_against_totals(rows: pd.DataFrame, totals: pd.DataFrame) -> pd.DataFrame:
    """A wide age group may hold only those of its parts that are not confidential."""
    keys = list(rows.columns.intersection(["country", "sex", "year", "icd10"]))
    totals = totals.groupby(keys)["value"].agg(["min", "max"])
    low, total = rows[keys].join(totals, on=keys)[["min", "max"]].to_numpy().T
    labels = rows["age"].unique()
    marks = {
        "youngest": rows["age"].isin([age for age in labels if re.match(r"0\b", age)]),
        "oldest": rows["age"].isin([age for age in labels if age.endswith("+")]),
        "ageless": (rows["age"] == UNKNOWN) & rows["value"].notna(),
        "blank": (rows["age"] != UNKNOWN) & rows["value"].isna(),
    }
    sums = rows.assign(**marks).groupby(keys)[["value", *marks]].transform("sum")
    every_age = (sums["youngest"] > 0) & (sums["oldest"] > 0) & (sums["blank"] == 0)
    short = (total - sums["value"]).where(every_age)
    wrong = (short.abs() > _UNKNOWN_AGE_SHARE * total + 2) | (low < total)
    reason = "The ages miss their total, so some deaths are withheld. Choose other years."
    problem = rows["problem"].mask(wrong & rows["problem"].isna(), reason)
    rows = rows.assign(value=rows["value"].mask(wrong), problem=problem)
    rest = marks["oldest"] & (short > 0) & ~wrong & (sums["ageless"] == 0)
    return pd.concat([rows, rows.assign(age=UNKNOWN, value=short)[rest]], ignore_index=True)


def _tiling(ages: tuple[str, ...]) -> dict[str, str]:
    labels = {age: label for age in ages if (label := plain_age(age)) and label != ALL}
    spans = {age: parse_age(label) for age, label in labels.items() if label != UNKNOWN}
    if "Y_OPEN" in ages and (ends := [end for _, end in spans.values() if np.isfinite(end)]):
        labels["Y_OPEN"], spans["Y_OPEN"] = f"{max(ends):.0f}+", (int(max(ends)), np.inf)
    chains: dict[float, list[str]] = {-1: []}
    for age, (start, end) in sorted(spans.items(), key=lambda item: item[1]):
        # The ages beyond a gap are kept, so that the gap is refused and they are not lost.
        chain = chains[max(chains)] if start > max(chains) else chains.get(start)
        if chain is not None and len(chain) >= len(chains.get(end, [])):
            chains[end] = [*chain, age]
    best = [*chains[max(chains)], *(age for age in labels if age not in spans)]
    return (
        {age: labels[age] for age in best} if spans else dict.fromkeys({"TOTAL"} & set(ages), "0+")
    )


def _mid_year(rows: pd.DataFrame) -> pd.DataFrame:
    keys = ["country", "sex", "year", "age"]
    rows = rows.merge(
        rows[[*keys, "value"]].assign(year=rows["year"] - 1), on=keys, suffixes=("", "_next")
    )
    return rows.assign(exposure=(rows["value"] + rows["value_next"]) / 2)
