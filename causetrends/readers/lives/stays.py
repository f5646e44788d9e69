"""Each life's stay under observation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TypeAlias

import numpy as np
import pandas as pd

from causetrends.core.ages import OLDEST_AGE
from causetrends.core.arrays import Floats, as_list
from causetrends.core.errors import DataError, check_choice
from causetrends.core.text import counted
from causetrends.readers.files import cells
from causetrends.readers.files.cells import column_key, trimmed
from causetrends.readers.files.dates import in_years
from causetrends.readers.lives.records import Records, read_lives, require

Period: TypeAlias = tuple[str | date | float, str | date | float]
_HALF_A_DAY = 0.5 / 365.25
_MOST_GROUPS = 50


@dataclass(frozen=True, eq=False)
class Stays:
    """In years: the time of `birth`, or NaN; the age at `entry`; and the `length` of the stay."""

    rows: pd.DataFrame
    birth: Floats
    entry: Floats
    length: Floats
    died: Floats
    notes: list[str]

    def numbers(self, names: Sequence[str] | str) -> pd.DataFrame:
        """Columns as numbers. Text gives an indicator for each value but the first."""
        found: dict[str, pd.Series] = {}
        known = [name for name in self.rows if name not in ("file", "line", "problem")]
        for name in as_list(names):
            key = {"gender": "sex"}.get(column_key(name), column_key(name))
            check_choice("covariate", key, known)
            require(self.rows, [key])
            values = pd.to_numeric(self.rows[key], errors="coerce").astype(float)
            if np.isfinite(values).all():
                found[name] = values
                continue
            texts = trimmed(self.rows[key])
            if texts.nunique() > _MOST_GROUPS:
                message = (
                    f"The covariate {name} has over {_MOST_GROUPS} different values, so it must "
                    "be numeric, but {cell} is not a number."
                )
                cells.refuse(
                    self.rows.assign(cell=texts), ~np.isfinite(values), f"{message} Correct it."
                )
            if not self.rows.groupby(texts)["died"].any().all():
                raise DataError(f"A group of {name} has no deaths. Merge it with another.")
            found |= {f"{name}[{each}]": texts == each for each in sorted(texts.unique())[1:]}
        return pd.DataFrame(found, self.rows.index).astype(float)


def read_stays(
    records: Records,
    ages: tuple[float, float] | None,
    period: Period | None,
    columns: Mapping[str, str],
    date_format: str | None,
    decimal: str | None,
) -> Stays:
    rows = read_lives(records, columns, date_format, decimal)
    birth, entry, end = _times(rows)
    cells.refuse(rows, end < entry, "The exit is before the entry. Correct the row.")
    odd = (entry < 0) | (end > OLDEST_AGE)
    cells.refuse(rows, odd, f"The stay is not within the ages 0 to {OLDEST_AGE}. Correct the row.")
    # Dates say only that a death on the day of entry came some hours after it.
    end = np.where((end == entry) & (rows["died"] == 1), end + _HALF_A_DAY, end)
    youngest, oldest = _window("ages", ages)
    first, last = _window("period", period and (_time(period[0]), _time(period[1], end=True)))
    if period and np.isnan(birth).any():
        raise DataError(
            "To choose a period, the records need calendar time. Add a column birth or entry_year."
        )
    start = np.fmax(entry.clip(youngest), first - birth)
    stop = np.fmin(end.clip(None, oldest), last - birth)
    kept, died = stop > start, rows["died"].to_numpy(float) * (stop == end)
    note = f"Left out, with no time under observation: {counted((~kept).sum(), 'record')}."
    rows, notes = rows.assign(died=died)[kept], ([note] if not kept.all() else [])
    return Stays(rows, birth[kept], start[kept], (stop - start)[kept], died[kept], notes)


def _times(rows: pd.DataFrame) -> tuple[Floats, Floats, Floats]:
    """The time of birth, and the ages at entry and exit."""
    if "entry_age" not in rows:
        require(rows, ["birth", "entry", "exit", "died"])
        birth, entry, end = (in_years(rows[n]).to_numpy(float) for n in ("birth", "entry", "exit"))
        return birth, entry - birth, end - birth
    sources = [name for name in ("birth", "entry", "entry_year", "birth_year") if name in rows]
    require(rows, ["entry_age", "exit_age", "died", *sources[:1]])
    entry, end = rows["entry_age"].to_numpy(), rows["exit_age"].to_numpy()
    if not sources:
        return np.full(len(rows), np.nan), entry, end
    given = rows[sources[0]] if sources[0].endswith("year") else in_years(rows[sources[0]])
    # Whole years of birth stand for their middle.
    middle = 0.5 * (sources[0] == "birth_year" and not (given % 1).any())
    return given.to_numpy(float) + middle - entry * sources[0].startswith("entry"), entry, end


def _time(given: str | date | float, *, end: bool = False) -> float:
    """The last day or whole year of a period is in it."""
    if isinstance(given, int | float):
        return given + (end and isinstance(given, int))
    try:
        day = pd.Timestamp(date.fromisoformat(given) if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise DataError(f"The period has {given!r}. Write dates as 1998-12-31.") from None
    return float(in_years(pd.Series([day + pd.Timedelta(hours=24 * end)])).iloc[0])


def _window(name: str, given: tuple[float, float] | None) -> tuple[float, float]:
    if given is None:
        return -np.inf, np.inf
    if len(given) != 2 or not given[0] < given[1]:
        raise DataError(f"Give {name} as a pair (first, last), with the first below the last.")
    return given
