"""What a user can tell the readers, and what each reader gives back."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from typing import TypeAlias

import numpy as np
import pandas as pd

from causetrends.core.arrays import as_list
from causetrends.core.errors import DataError, check_choice, suggestion
from causetrends.core.frames import positions_by
from causetrends.core.text import counted
from causetrends.readers.files.cells import column_key, trimmed, without_footer, year_numbers
from causetrends.readers.files.delimited import TextTable
from causetrends.readers.files.grids import GridTable
from causetrends.readers.labels.spellings import ALL, standard_cause
from causetrends.readers.ledger import account, set_aside_rows

Table: TypeAlias = TextTable | GridTable
Where: TypeAlias = Mapping[str, str | int | Sequence[str | int]]
ROLES = ("country", "sex", "year", "age", "cause", "code", "icd", "deaths", "exposure")
# For rows whose table has no country.
UNNAMED = "Unnamed"
# For the option total: the causes add up to all deaths, or are only some of them.
SUM, NONE = "sum", "none"


def body(table: Table) -> pd.DataFrame:
    """Its rows, without titles and closing notes, which are accounted for."""
    rows = without_footer(whole := table.rows())
    for count, where in (
        (len(table.titles), "above"),
        (len(whole) - len(rows) + table.closing, "below"),
    ):
        if count:
            account(table.file).set_aside.append(
                f"{counted(count, 'line')} of text {where} the table"
            )
    return rows


@dataclass(frozen=True)
class Scope:
    """What is asked for. A bad row outside it does not stop the reading."""

    years: Callable[[str], tuple[int | None, int | None] | None] = lambda country: None
    sexes: Collection[str] | None = None
    has_country: Callable[[str], bool] = lambda country: True

    def without_others(
        self, rows: pd.DataFrame, bad: pd.Series, sexes: pd.Series | None = None
    ) -> pd.DataFrame:
        """Without the `bad` rows that are surely outside. `sexes` is NaN where unclear."""
        if not bad.any():
            return rows
        sex, year = rows["sex"] if sexes is None else sexes, year_numbers(rows["year"])
        outside = np.zeros(len(rows), bool)
        for country, own in positions_by(rows, "country").items():
            first, last = self.years(str(country)) or (None, None)
            beyond = (year.iloc[own] < (first or 0)) | (year.iloc[own] > (last or 9999))
            outside[own] = beyond.to_numpy() | (not self.has_country(str(country)))
        if self.sexes and "both" not in self.sexes:
            # A third label beside those of men and women is neither's.
            third = sex.isna() & rows["sex"].notna() & ({"male", "female"} <= set(sex))
            outside |= np.asarray(third | (sex.notna() & ~sex.isin([*self.sexes, "unknown"])))
        left = bad & outside
        set_aside_rows(rows["file"].iloc[0], left.sum(), "of years or populations not asked for")
        return rows[~left]


@dataclass(frozen=True)
class Reading:
    """The options of `read` that say how a table is written."""

    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, str | int] = field(default_factory=dict)
    sex_labels: Mapping[str, str] = field(default_factory=dict)
    where: Where = field(default_factory=dict)
    total: str | None = None
    population_unit: float | None = None
    absent: str = "refuse"
    scope: Scope = field(default_factory=Scope)
    # The options' names that some table had, and the names that might have been meant.
    _applied: set[tuple[str, str]] = field(default_factory=set)
    _seen: dict[str, list[str]] = field(default_factory=lambda: {"columns": [], "total": []})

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
        check_choice("value of absent", self.absent, ("refuse", "zero"))
        unit = self.population_unit
        if unit is not None and not (isinstance(unit, int | float) and 0 < unit < float("inf")):
            raise DataError(f"population_unit is {unit!r}. Give a number, such as 1000.")

    def filtered(
        self, rows: pd.DataFrame, file: object, optional: Collection[str | None] = ()
    ) -> pd.DataFrame:
        """The rows that `where` keeps. An `optional` column without its values keeps all."""
        for name, wanted in self.where.items():
            if (column := column_key(name)) in rows:
                self._applied.add(("where", name))
                texts = trimmed(rows[column])
                cells = texts.map({text: column_key(text) for text in texts.dropna().unique()})
                values = as_list(wanted)
                if lacking := [each for each in values if not (cells == column_key(each)).any()]:
                    if column in optional:
                        continue
                    hint = suggestion(lacking[0], rows[column].dropna().unique())
                    raise DataError(f"{file}: No row has {lacking[0]!r} under {name}. {hint}")
                kept = cells.isin([column_key(each) for each in values])
                set_aside_rows(file, (~kept).sum(), f"of another {name}")
                rows = rows[kept]
        return rows

    def used_columns(self, table: Table, roles: Mapping[str, str]) -> None:
        """Record which of the names in `columns` and `constants` a table had."""
        self._seen["columns"] += table.header
        for role, name in self.columns.items():
            if column_key(name) in roles.values():
                self._applied.add(("columns", name))
            elif role in roles and role in ("deaths", "cause", "code"):
                account(table.file).set_aside.append(
                    f"the option {role}={name}, as this table has only {roles[role]!r}"
                )
        for role in (role for role in self.constants if role in roles and "deaths" in roles):
            account(table.file).set_aside.append(
                f"the constant {role}, as this table has the column {roles[role]!r}"
            )

    def totals_among(self, labels: Sequence[str]) -> list[str] | None:
        """The causes that `total` names, or None if the labels are to tell."""
        if self.total is None:
            return None
        self._seen["total"] += labels
        named = {column_key(self.total), standard_cause(str(self.total))}
        if found := [label for label in labels if column_key(label) in named]:
            self._applied.add(("total", self.total))
            return [label for label in found if label != ALL]
        return [] if self.total in (SUM, NONE) else None

    def unit_of_population(self) -> float | None:
        self._applied.add(("population_unit", ""))
        return self.population_unit

    def check_all_applied(self) -> None:
        if self.population_unit and ("population_unit", "") not in self._applied:
            raise DataError(
                "The population is in a publisher's layout, whose unit is known. Leave the option "
                "population_unit out."
            )
        if unused := [name for name in self.where if ("where", name) not in self._applied]:
            raise DataError(
                f"No table has a column {unused[0]!r}, which the option where names. Check its "
                "spelling."
            )
        for name in self.columns.values():
            if ("columns", name) not in self._applied:
                seen = self._seen["columns"]
                hint = suggestion(name, filter(None, seen)) if seen else "This layout needs none."
                raise DataError(f"No table has a column {name!r} for columns. {hint}")
        if self.total not in (None, SUM, NONE) and ("total", self.total) not in self._applied:
            seen = self._seen["total"]
            hint = suggestion(self.total, seen) if seen else "This layout has its own total."
            raise DataError(f"No table has a cause {self.total!r} for total. {hint}")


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
    IMPLIED_EXPOSURE = "the deaths over their rates"
    WPP_POPULATION = "the UN's World Population Prospects"

    @property
    def is_exposure(self) -> bool:
        return self.name.endswith(("EXPOSURE", "POPULATION"))


@dataclass
class Piece:
    """Rows of one kind from one table.

    Attributes
    ----------
    notes
        They go to each of its populations.
    totals
        Whether both sexes together are read only on request.
    chosen_causes
        Whether its causes are all deaths only if one of them is the total.
    is_extract
        Whether not even its total is all deaths.
    unmodelled
        Whether a cause has no deaths at an age for which it never has a row.
    """

    kind: Kind
    rows: pd.DataFrame
    notes: list[str] = field(default_factory=list)
    totals: bool = False
    chosen_causes: bool = False
    is_extract: bool = False
    unmodelled: bool = False
