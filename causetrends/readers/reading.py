"""What a user can tell the readers, and what each reader gives back."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import TypeAlias

import pandas as pd

from causetrends.core.arrays import as_list
from causetrends.core.errors import DataError, check_choice, suggestion
from causetrends.readers.cells import column_key, trimmed
from causetrends.readers.delimited import TextTable
from causetrends.readers.grids import GridTable

Table: TypeAlias = TextTable | GridTable
Where: TypeAlias = Mapping[str, str | int | Sequence[str | int]]
ROLES = ("country", "sex", "year", "age", "cause", "code", "icd", "deaths", "exposure")


@dataclass(frozen=True)
class Reading:
    """The options of `read` that say how a table is written."""

    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, str | int] = field(default_factory=dict)
    sex_labels: Mapping[str, str] = field(default_factory=dict)
    where: Where = field(default_factory=dict)
    # The keys of `where` that some table had.
    _applied: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        for option in ("columns", "constants", "sex_labels", "where"):
            if not isinstance(getattr(self, option), Mapping):
                raise DataError(f"Give {option} as a dictionary.")
        # Either way round is plain enough, as long as one side is our names.
        if not set(self.columns) <= set(ROLES) and set(self.columns.values()) <= set(ROLES):
            object.__setattr__(self, "columns", {b: a for a, b in self.columns.items()})
        for role in self.columns:
            check_choice("key of columns", role, ROLES)
        for role in self.constants:
            check_choice("key of constants", role, ROLES[:7])

    def filtered(self, rows: pd.DataFrame, file: object) -> pd.DataFrame:
        """The rows that `where` keeps."""
        for name, wanted in self.where.items():
            if (column := column_key(name)) in rows:
                self._applied.add(name)
                cells = trimmed(rows[column]).str.lower()
                values = as_list(wanted)
                for value in values:
                    if column_key(value) not in cells.array:
                        hint = suggestion(value, rows[column].dropna().unique())
                        raise DataError(f"{file}: No row has {value!r} under {name}. {hint}")
                rows = rows[cells.isin(map(column_key, values))]
        return rows

    def check_all_applied(self) -> None:
        if unused := [name for name in self.where if name not in self._applied]:
            raise DataError(f"No table has a column {unused[0]!r} for where. Check its name.")


class Kind(Enum):
    """What the rows of a `Piece` are. All have country, sex, year, file, line and problem."""

    WHO_DEATHS = "WHO's deaths"
    HMD_DEATHS = "HMD's deaths"
    HMD_RATES = "HMD's rates"
    NAMED = "deaths by named cause"
    CODED = "deaths by ICD code"
    WHO_POPULATION = "WHO's population"
    HMD_EXPOSURE = "HMD's exposure"
    EXPOSURE = "a table of exposure"
    # The population that a table of deaths carries along.
    OWN_EXPOSURE = "the deaths' own exposure"

    @property
    def is_exposure(self) -> bool:
        return self in (Kind.WHO_POPULATION, Kind.HMD_EXPOSURE, Kind.EXPOSURE, Kind.OWN_EXPOSURE)


@dataclass
class Piece:
    """`notes` go to each of its populations. Those of `totals` are read only on request."""

    kind: Kind
    rows: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    totals: bool = False
