"""Life expectancy under several scenarios, beside the baseline."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.errors import check_choice
from causetrends.core.expectancy import KINDS
from causetrends.core.mortality import population_label
from causetrends.core.projection import Projection
from causetrends.core.results import Result
from causetrends.core.survival import at_age
from causetrends.demography.life_tables import life_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BASELINE = "baseline"
INDEPENDENT, DEPENDENT = "independent", "dependent"
KEYS = ["country", "sex", "scenario", "causes"]
QUARTILES = ["lower_quartile", "upper_quartile"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScenarioTable(Result):
    """Life expectancy by scenario, population and year.

    Attributes
    ----------
    table
        The columns are country, sex, scenario, causes (independent or dependent), kind (period
        or cohort), year and age; then `ex`, and `months`, its difference from the baseline, each
        with its interval. A scenario and the baseline share their draws.
    descriptions
        Each scenario in words.
    years
        Those that the summary shows.
    """

    table: pd.DataFrame
    descriptions: dict[str, str]
    years: tuple[int, ...]
    level: float
    notes: tuple[str, ...]
    _fans: pd.DataFrame
    _central: dict[tuple[str, str, str, str], Projection]

    def to_frame(self) -> pd.DataFrame:
        """The long `table`."""
        return self.table

    def wide(
        self, value: str = "ex", *, age: int | None = None, kind: str = "period"
    ) -> pd.DataFrame:
        """One column of the table at one age, with the years across."""
        check_choice("value", value, self.table.columns[7:])
        rows = self._at(self.table, age, kind)
        return rows.pivot_table(value, KEYS, "year", sort=False)

    def life_tables(
        self, *, years: Sequence[int] | None = None, cohort_age: int | None = None
    ) -> pd.DataFrame:
        """Full life tables of the central rates, as `life_table` makes them, one below another."""
        tables = {
            (*key, year): life_table(projection, year=year, cohort_age=cohort_age)
            for key, projection in self._central.items()
            for year in np.atleast_1d(self.years if years is None else years).tolist()
            if years is not None or year in projection.years
        }
        return pd.concat(tables, names=[*KEYS, "year"]).reset_index()

    def plot(
        self,
        *,
        country: str | None = None,
        sex: str | None = None,
        age: int | None = None,
        kind: str = "period",
        observed: pd.DataFrame | None = None,
    ) -> Figure:
        """A fan chart of each scenario over the baseline's, after `observed` (year by age).

        It shows one population and one age, by default the first.
        """
        from causetrends.core.colours import GREY, PALETTE
        from causetrends.core.plotting import band, legend, panels

        rows = self._at(self._fans, age, kind)
        for column, value in (("country", country), ("sex", sex)):
            value = rows[column].iloc[0] if value is None else value
            check_choice(column, value, rows[column].unique())
            rows = rows[rows[column] == value]
        first = rows.iloc[0]
        lines = dict(iter(rows.set_index("year").groupby(["scenario", "causes"], sort=False)))
        names = list(rows["scenario"].unique())[1:] or [BASELINE]
        figure, axes = panels(
            [name if len(name) < 40 else f"{name[:37]}..." for name in names],
            heading=f"{population_label(first['country'], first['sex'])}: {kind} life expectancy "
            f"at {at_age(first['age'])}",
            x=f"Year (bands: 50% and {self.level:.0%})",
            y="Years",
        )
        for name, ax in zip(names, axes, strict=True):
            ax.sharey(axes[0])
            if observed is not None:
                ax.plot(observed[first["age"]].tail(30), color="black", linewidth=1)
            for label, key, shade in ((BASELINE, BASELINE, GREY), ("scenario", name, PALETTE[0])):
                line = lines[key, INDEPENDENT]
                for lower, upper in (("lower", "upper"), QUARTILES):
                    band(ax, line.index, line[lower], line[upper], shade)
                ax.plot(line["ex"], color=shade, linewidth=1.4, label=label)
            if (rows["causes"] == DEPENDENT).any():
                line = lines.get((name, DEPENDENT), rows[:0])
                ax.plot(line["ex"], "--", color=PALETTE[1], label="dependent causes")
        legend(figure)
        return figure

    def _at(self, rows: pd.DataFrame, age: int | None, kind: str) -> pd.DataFrame:
        age = rows["age"].iloc[0] if age is None else age
        check_choice("age", age, rows["age"].unique())
        check_choice("kind", kind, KINDS)
        return rows[(rows["age"] == age) & (rows["kind"] == kind)]

    def _view(self, age: int, kind: str) -> pd.DataFrame:
        """The chosen years' life expectancy, and the last one's difference with its interval."""
        ex = self.wide(age=age, kind=kind).filter(self.years).map("{:.2f}".format, "ignore")
        rows = self._at(self.table, age, kind)
        last = rows[rows["year"].isin(self.years)].groupby(KEYS, sort=False).last()
        text = last.apply(
            "{0.months:+z.1f} ({0.months_lower:z.1f} to {0.months_upper:z.1f})".format, axis=1
        )
        text[last.index.get_level_values("scenario") == BASELINE] = ""
        view = ex.assign(**{"months from the baseline, last year": text}).rename_axis(columns=None)
        return view if (rows["causes"] == DEPENDENT).any() else view.droplevel("causes")

    def _title(self) -> str:
        return f"Life expectancy by scenario, with {self.level:.0%} intervals"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            f"{kind.capitalize()} life expectancy at {at_age(age)}": self._view(age, kind)
            for kind in KINDS
            for age in self.table["age"].unique()
        }

    def _remarks(self) -> list[str]:
        return [*(f"{name}: {words}." for name, words in self.descriptions.items()), *self.notes]


def joined(tables: Sequence[ScenarioTable]) -> ScenarioTable:
    """Several populations' tables as one."""
    descriptions = {name: words for each in tables for name, words in each.descriptions.items()}
    models = dict.fromkeys(each.descriptions[BASELINE] for each in tables)
    return ScenarioTable(
        table=pd.concat([each.table for each in tables], ignore_index=True),
        descriptions=descriptions | {BASELINE: "; ".join(models)},
        years=tuple(sorted({year for each in tables for year in each.years})),
        level=tables[0].level,
        notes=tuple(dict.fromkeys(note for each in tables for note in each.notes)),
        _fans=pd.concat([each._fans for each in tables], ignore_index=True),
        _central={key: value for each in tables for key, value in each._central.items()},
    )
