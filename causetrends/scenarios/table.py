"""Life expectancy under several scenarios, beside the baseline."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.errors import DataError, check_choice, check_probability, located
from causetrends.core.expectancy import KINDS, LifeExpectancy, cohort_note
from causetrends.core.forecast import NOT_CAUSAL, central_interval
from causetrends.core.mortality import population_label
from causetrends.core.projection import Projection, projections_of
from causetrends.core.results import Result, product_index
from causetrends.core.survival import at_age
from causetrends.core.text import year_spans
from causetrends.demography.life_tables import life_table
from causetrends.scenarios.apply import Scenario, apply_scenario, changes_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BASELINE = "baseline"
INDEPENDENT, DEPENDENT = "independent", "dependent"
_KEYS = ["country", "sex", "scenario", "causes"]
_QUARTILES = ["lower_quartile", "upper_quartile"]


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
        return rows.pivot_table(value, _KEYS, "year", sort=False)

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
        return pd.concat(tables, names=[*_KEYS, "year"]).reset_index()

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
                for lower, upper in (("lower", "upper"), _QUARTILES):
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
        last = rows[rows["year"].isin(self.years)].groupby(_KEYS, sort=False).last()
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


def scenario_table(
    projections: Projection | Iterable[Projection] | Mapping[object, Projection],
    scenarios: Mapping[str, Scenario],
    *,
    ages: Sequence[int] = (0, 65),
    years: Sequence[int] | None = None,
    dependent: bool | None = None,
    level: float = 0.95,
) -> ScenarioTable:
    """Period and cohort life expectancy under each named scenario, and under none.

    Parameters
    ----------
    projections
        The baseline of one population or of several, from any model.
    scenarios
        Such as ``{"Less cancer": Cut("cancer", 0.3, by=2040)}``.
    years
        The years of the table. By default it has all, and the summary shows every fifth.
    dependent
        Whether to add rows in which the other causes respond, as in `apply_scenario`. By default
        they are added where the model and the scenario allow it.
    """
    check_probability("level", level)
    baselines = _baselines(projections)
    if not isinstance(scenarios, Mapping) or BASELINE in scenarios:
        raise DataError(
            f"Give each scenario a name other than {BASELINE!r}, as in "
            "{'Less cancer': Cut('cancer', 0.3)}."
        )
    return joined([_of_one(each, scenarios, ages, years, dependent, level) for each in baselines])


def _of_one(
    baseline: Projection,
    scenarios: Mapping[str, Scenario],
    ages: Sequence[int],
    years: Sequence[int] | None,
    dependent: bool | None,
    level: float,
) -> ScenarioTable:
    shown = _shown_years(baseline, years)
    reference = {kind: baseline.life_expectancy(ages, level=level, kind=kind) for kind in KINDS}
    frames, central = {}, {}
    notes = [f"{baseline.label}: {note}" for note in baseline.notes]
    for name, causes, projection in _variants(baseline, scenarios, dependent, notes):
        key = (baseline.country, baseline.sex, name, causes)
        central[key] = replace(projection, paths=projection.paths[:0].copy())
        for kind in KINDS:
            found = reference[kind]
            if name != BASELINE:
                found = projection.life_expectancy(ages, level=level, kind=kind)
            frames[*key, kind] = _compared(found, reference[kind])
    fans = pd.concat(frames, names=[*_KEYS, "kind"]).reset_index()
    table = fans if years is None else fans[fans["year"].isin(shown)]
    descriptions = {BASELINE: baseline.forecast.model}
    for name, scenario in scenarios.items():
        descriptions[name] = "; ".join(map(str, changes_of(scenario))) or "no change"
    notes.append(cohort_note(baseline.years[-1]))
    if (table["causes"] == DEPENDENT).any():
        notes.append(f"In the rows for dependent causes the other causes respond. {NOT_CAUSAL}")
    return ScenarioTable(
        table=table.drop(columns=_QUARTILES),
        descriptions=descriptions,
        years=shown,
        level=level,
        notes=tuple(notes),
        _fans=fans,
        _central=central,
    )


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


def _baselines(given: object) -> list[Projection]:
    found = projections_of(given)
    if len({each.label for each in found}) < len(found):
        raise DataError("A population has two projections. Make a table for each model.")
    return found


def _shown_years(baseline: Projection, years: Sequence[int] | None) -> tuple[int, ...]:
    projected = baseline.years
    if years is None:
        step = 5 if len(projected) <= 30 else 10
        return tuple(year for year in projected if year % step == 0 or year == projected[-1])
    wanted = sorted(set(np.atleast_1d(years).tolist()))
    if not wanted or set(wanted) - set(projected):
        raise DataError(
            f"{baseline.label}: The years {wanted} are not all in the projection "
            f"({year_spans(projected)}). Choose among those, or use a longer horizon."
        )
    return tuple(wanted)


def _variants(
    baseline: Projection,
    scenarios: Mapping[str, Scenario],
    dependent: bool | None,
    notes: list[str],
) -> Iterator[tuple[str, str, Projection]]:
    """One at a time, since each holds all its paths. Remarks are added to `notes`."""
    yield BASELINE, INDEPENDENT, baseline
    for name, scenario in scenarios.items():
        with located(f"Scenario {name!r}"):
            yield name, INDEPENDENT, apply_scenario(baseline, scenario)
            if not (baseline._has_dependence if dependent is None else dependent):
                continue
            try:
                responding = apply_scenario(baseline, scenario, dependent=True)
            except DataError as error:
                if dependent:
                    raise
                notes.append(f"{error} So {name} has no row for dependent causes.")
                continue
        if remarks := responding.notes[len(baseline.notes) :]:
            notes += [f"{baseline.label}, {name}: {each}" for each in remarks if each != NOT_CAUSAL]
            yield name, DEPENDENT, responding


def _compared(found: LifeExpectancy, baseline: LifeExpectancy) -> pd.DataFrame:
    point = found.point.to_numpy()
    values = [
        point,
        *central_interval(found.paths, found.level),
        12 * (point - baseline.point.to_numpy()),
        *central_interval(12 * (found.paths - baseline.paths), found.level),
        *central_interval(found.paths, 0.5),
    ]
    return pd.DataFrame(
        np.reshape(values, (len(values), -1)).T,
        product_index(year=found.point.index, age=found.point.columns),
        ["ex", "lower", "upper", "months", "months_lower", "months_upper", *_QUARTILES],
    )
