"""Life expectancy under several scenarios, beside the baseline."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.errors import DataError, check_choice, without_warnings
from causetrends.core.life.cohorts import MOST_FROZEN
from causetrends.core.life.expectancy import KINDS
from causetrends.core.life.survival import at_age
from causetrends.core.projection import Projection
from causetrends.core.results import Result
from causetrends.demography.life_tables import life_table
from causetrends.scenarios.dependence import Reach
from causetrends.scenarios.labels import BASELINE, DEPENDENT, INDEPENDENT, KEYS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ScenarioTable(Result):
    """Life expectancy by scenario, population and year, as `scenario_table` gives it.

    Attributes
    ----------
    table : DataFrame
        A row is identified by ``country``, ``sex``, ``scenario``, ``causes`` (independent or
        dependent), ``kind`` (period or cohort), ``year`` and ``age``. ``ex`` is life expectancy in
        years, with ``lower`` and ``upper``. ``months`` is its difference from the baseline, with
        ``months_lower`` and ``months_upper``. ``frozen`` is the share of a cohort's ``ex`` that is
        lived after the last projected year.
    descriptions : dict
        Each scenario in words.
    years : tuple of int
        The years that the summary shows.
    level : float
        The coverage of the intervals.
    notes : tuple of str
        The notes and cautions of the baselines and the scenarios.
    """

    table: pd.DataFrame
    descriptions: dict[str, str]
    years: tuple[int, ...]
    level: float
    notes: tuple[str, ...]
    fans: pd.DataFrame
    centrals: dict[tuple[str, str, str, str], Projection]
    reaches: dict[tuple[str, str, str], Reach] = field(default_factory=dict)

    def to_frame(self) -> pd.DataFrame:
        """The long `table`."""
        return self.table

    def wide(
        self, value: str = "ex", *, age: int | None = None, kind: str = "period"
    ) -> pd.DataFrame:
        """One column of the table at one age, with the years across.

        Parameters
        ----------
        value : str, default "ex"
            A column of figures in `table`, such as ``"ex"`` or ``"months"``.
        age : int, optional
            One of the table's ages. The default is the first.
        kind : {"period", "cohort"}, default "period"
            The kind of life expectancy.

        Returns
        -------
        DataFrame
            It has a row for each population and scenario, and another if causes are dependent.
        """
        check_choice("value", value, self.table.columns[7:])
        rows = self.at(self.table, age, kind)
        return rows.pivot_table(value, KEYS, "year", sort=False)

    def compact(self, *, age: int | None = None, year: int | None = None) -> pd.DataFrame:
        """A table for a paper, with a row for each population and a column for each scenario.

        The baseline's column has period life expectancy in years, with its interval. The others
        have the gain in months, with independent causes. A star marks a baseline that has a
        warning; `warnings` gives the reason.

        Parameters
        ----------
        age : int, optional
            One of the table's ages. The default is the first.
        year : int, optional
            One of the table's years. The default is each population's last.

        Returns
        -------
        DataFrame
            Its cells are text.
        """
        rows = self.in_one_year(age, year)
        ex = rows.apply("{0.ex:.1f} ({0.lower:.1f} to {0.upper:.1f})".format, axis=1)
        doubted = self.warnings()
        ex += [
            "*" if key in doubted else "" for key in zip(rows["country"], rows["sex"], strict=True)
        ]
        cells = ex.where(rows["scenario"] == BASELINE, rows["months"].map("{:+z.1f}".format))
        wide = rows.assign(cell=cells).pivot_table(
            "cell", ["country", "sex", "year"], "scenario", aggfunc="first", sort=False
        )
        return wide.fillna("").rename_axis(columns=None)

    def dependence(self, *, age: int | None = None) -> pd.DataFrame:
        """The last year's gains in period life expectancy, with dependent and independent causes.

        Parameters
        ----------
        age : int, optional
            One of the table's ages. The default is the first.

        Returns
        -------
        DataFrame
            ``independent`` is the gain in months if the other causes do not respond, and ``months``
            the gain if they do, with ``months_lower`` and ``months_upper``. ``cause`` is the
            changed cause that lies furthest from its forecast, by ``deviations`` standard
            deviations. Its standardised rate changes by the share ``imposed`` in the first ``span``
            years. In the data, its changes over as many years run from ``lowest_seen`` to
            ``highest_seen``. ``bounded`` says whether the response was cut back so as not to more
            than double or halve the gain.
        """
        plain, rows = (
            self.in_one_year(age, None, causes).set_index(KEYS[:3])
            for causes in (INDEPENDENT, DEPENDENT)
        )
        reaches = pd.DataFrame([self.reaches[key] for key in rows.index], rows.index, Reach._fields)
        rows = rows.assign(independent=plain["months"].reindex(rows.index))
        return rows[["year", "independent", "months", "months_lower", "months_upper"]].join(reaches)

    def life_tables(
        self, *, years: Sequence[int] | None = None, cohort_age: int | None = None
    ) -> pd.DataFrame:
        """The full life tables of the baseline and each scenario, at their central rates.

        Parameters
        ----------
        years : list of int, optional
            The years of the tables. The default is the years that the summary shows.
        cohort_age : int, optional
            Follow the people who have this age in each of those years. By default the tables are
            period tables.

        Returns
        -------
        DataFrame
            The tables of `life_table`, one below another, with columns that identify them.
        """
        if years is not None and not years:
            raise DataError(f"years is empty. Give at least one, such as {self.years[-1]}.")
        # The table's notes have the doubts, and a cohort's column frozen speaks for itself.
        with without_warnings():
            tables = {
                (*key, year): life_table(projection, year=year, cohort_age=cohort_age)
                for key, projection in self.centrals.items()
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
        """Draw each scenario's life expectancy over the baseline's, for one population.

        Parameters
        ----------
        country, sex : str, optional
            The population. The default is the first.
        age : int, optional
            One of the table's ages. The default is the first.
        kind : {"period", "cohort"}, default "period"
            The kind of life expectancy.
        observed : DataFrame, optional
            Past life expectancy to draw before the projection, as `life_expectancy` gives it.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from causetrends.scenarios.figures import fan_figure

        rows = self.at(self.fans, age, kind)
        for column, value in (("country", country), ("sex", sex)):
            value = rows[column].iloc[0] if value is None else value
            check_choice(column, value, rows[column].unique())
            rows = rows[rows[column] == value]
        return fan_figure(rows, self.level, observed)

    def plot_gains(self, *, age: int | None = None, year: int | None = None) -> Figure:
        """Draw the gains of `compact` for all populations, with their intervals.

        Of more than nine scenarios, the nine with the largest effects are drawn.

        Parameters
        ----------
        age : int, optional
            One of the table's ages. The default is the first.
        year : int, optional
            One of the table's years. The default is each population's last.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from causetrends.scenarios.figures import gains_figure

        return gains_figure(self.in_one_year(age, year), self.level)

    def warnings(self) -> dict[tuple[str, str], tuple[str, ...]]:
        """The warnings of each baseline that has any, by ``(country, sex)``."""
        return {key[:2]: each.alarms for key, each in self.centrals.items() if each.alarms}

    def in_one_year(
        self, age: int | None, year: int | None, causes: str = INDEPENDENT
    ) -> pd.DataFrame:
        """:meta private:"""
        rows = self.at(self.table, age, KINDS[0])
        if year is not None:
            check_choice("year", year, rows["year"].unique())
        last = rows.groupby(["country", "sex"])["year"].transform("max")
        return rows[(rows["year"] == (year or last)) & (rows["causes"] == causes)]

    def at(self, rows: pd.DataFrame, age: int | None, kind: str) -> pd.DataFrame:
        """:meta private:"""
        age = rows["age"].iloc[0] if age is None else age
        check_choice("age", age, rows["age"].unique())
        check_choice("kind", kind, rows["kind"].unique())
        return rows[(rows["age"] == age) & (rows["kind"] == kind)]

    def view(self, age: int, kind: str) -> pd.DataFrame | None:
        """The chosen years' life expectancy, and the last one's difference with its interval.

        A cohort's year is left out if the baseline's figure rests much on frozen rates.

        :meta private:
        """
        rows = self.at(self.table, age, kind)
        rows = rows[rows["causes"] == INDEPENDENT]
        years = [rows["year"].min()] if kind != KINDS[0] else []
        frozen = rows.groupby(["country", "sex", "year"])["frozen"].transform("first")
        rows = rows[rows["year"].isin([*years, *self.years]) & (frozen <= MOST_FROZEN)]
        if rows.empty:
            return None
        ex = rows.pivot_table("ex", KEYS[:3], "year", sort=False).sort_index(axis=1)
        last = rows.groupby(KEYS[:3], sort=False).last()
        text = _months(last).mask(last.index.get_level_values("scenario") == BASELINE, "")
        view = ex.map("{:.2f}".format, "ignore")
        return view.assign(**{"months from the baseline, last year": text}).rename_axis(
            columns=None
        )

    def dependent_view(self, age: int) -> pd.DataFrame:
        """:meta private:"""
        found = self.dependence(age=age)
        seen = "{0.imposed:+.0%} in {0.span} years ({0.lowest_seen:+.0%} to {0.highest_seen:+.0%})"
        columns = {
            "independent": found["independent"].map("{:+z.1f}".format),
            "dependent": _months(found) + found["bounded"].map({True: ", bounded", False: ""}),
            "imposed change (range seen)": found.apply(seen.format, axis=1),
            "deviations": found["deviations"].map("{:.1f}".format),
        }
        return pd.DataFrame(columns)

    def heading(self) -> str:
        return f"Life expectancy by scenario, with {self.level:.0%} intervals"

    def tables(self) -> dict[str, pd.DataFrame]:
        ages = self.table["age"].unique()
        views = {
            f"{kind.capitalize()} life expectancy at {at_age(age)}": self.view(age, kind)
            for kind in self.table["kind"].unique()
            for age in ages
        }
        for age in ages if self.reaches else ():
            views[dependent_caption(age)] = self.dependent_view(age)
        return {caption: view for caption, view in views.items() if view is not None}

    def remarks(self) -> list[str]:
        return [*(f"{name}: {words}." for name, words in self.descriptions.items()), *self.notes]


def dependent_caption(age: int) -> str:
    return f"Dependent causes: months gained at {at_age(age)} in the last year"


def _months(rows: pd.DataFrame) -> pd.Series:
    pattern = "{0.months:+z.1f} ({0.months_lower:z.1f} to {0.months_upper:z.1f})"
    return rows.apply(pattern.format, axis=1)


def _in_one(versions: list[str]) -> str:
    """The usual scenarios end with each population's projection."""
    undated = {re.sub(r"by \d{4}$", "by the last projected year", each) for each in versions}
    return undated.pop() if len(undated) == 1 < len(versions) else "; ".join(versions)


def joined(tables: Sequence[ScenarioTable]) -> ScenarioTable:
    """Several populations' tables as one."""
    versions: dict[str, dict[str, None]] = {}
    for each in tables:
        for name, words in each.descriptions.items():
            versions.setdefault(name, {})[words] = None
    return ScenarioTable(
        table=pd.concat([each.table for each in tables], ignore_index=True),
        descriptions={name: _in_one(list(each)) for name, each in versions.items()},
        years=tuple(sorted({year for each in tables for year in each.years})),
        level=tables[0].level,
        notes=tuple(dict.fromkeys(note for each in tables for note in each.notes)),
        fans=pd.concat([each.fans for each in tables], ignore_index=True),
        centrals={key: value for each in tables for key, value in each.centrals.items()},
        reaches={key: value for each in tables for key, value in each.reaches.items()},
    )
