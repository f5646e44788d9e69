"""`scenario_table`: each scenario's life expectancy against the baseline's."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.cautions import Caution, serious
from causetrends.core.errors import DataError, check_probability, located, warn_of
from causetrends.core.forecast import NOT_CAUSAL, central_interval
from causetrends.core.life.expectancy import COHORT_NOTE, KINDS, LifeExpectancy
from causetrends.core.life.survival import LONGEST_LIFE, at_age
from causetrends.core.projection import Projection, projections_of
from causetrends.core.results import product_index
from causetrends.core.text import year_spans
from causetrends.scenarios.apply import Scenario, apply_scenario, changed_cells, changes_of
from causetrends.scenarios.dependence import Reach, responding
from causetrends.scenarios.labels import BASELINE, DEPENDENT, INDEPENDENT, KEYS, QUARTILES
from causetrends.scenarios.table import ScenarioTable, joined

_RESPONDING = (
    "In the rows for dependent causes, the causes that a scenario does not change take their "
    "forecast given the changed ones."
)


@checked
def scenario_table(
    projections: Projection | Iterable[Projection] | Mapping[object, Projection],
    scenarios: Mapping[str, Scenario],
    *,
    ages: Sequence[int] | None = (0, 65),
    years: Sequence[int] | None = None,
    dependent: bool | None = None,
    level: float = 0.95,
    cohorts: bool = True,
) -> ScenarioTable:
    """Life expectancy under each scenario, and its gain over the unchanged projection.

    A scenario and the baseline share their sample paths, so the interval of the gain is much
    narrower than that of either life expectancy.

    Parameters
    ----------
    projections : Projection, or a list or dict of them
        The baseline of one population or of several, from any model.
    scenarios : dict
        A `Change` or a list of changes under each name, such as ``{"Less cancer": Cut("cancer",
        0.3, by=2040)}``. The name ``"baseline"`` is taken.
    ages : list of int or None, default (0, 65)
        The exact ages of the life expectancies. An age group must start at each. None takes those
        of 0 and 65 that the projection has, or else its youngest age.
    years : list of int, optional
        The years of the table. By default it has all projected years, and the summary shows every
        fifth (every tenth if there are more than 30) and the last.
    dependent : bool, optional
        Whether to add rows in which the other causes respond, as in `apply_scenario`. By default
        they are added where the model and the scenario allow it.
    level : float, default 0.95
        The coverage of the prediction intervals.
    cohorts : bool, default True
        Whether to add cohort life expectancy, which takes most of the time.

    Returns
    -------
    ScenarioTable

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> baseline = ct.project(m, 20, model="drift", paths=100)
    >>> scenarios = {"Less cancer": ct.Cut("cancer", 0.3, by=2035)}
    >>> found = ct.scenario_table(baseline, scenarios, dependent=False, cohorts=False)
    >>> print(found.wide("months", age=65).droplevel(["country", "sex"])[[2020, 2039]].round(1))
    year                     2020  2039
    scenario    causes
    baseline    independent   0.0   0.0
    Less cancer independent   0.6  11.4
    """
    check_probability("level", level)
    baselines = _baselines(projections)
    if BASELINE in scenarios:
        raise DataError(
            f"Give each scenario a name other than {BASELINE!r}, as in "
            "{'Less cancer': Cut('cancer', 0.3)}."
        )
    kinds = KINDS if cohorts else KINDS[:1]
    tables = [_of_one(each, scenarios, ages, years, dependent, level, kinds) for each in baselines]
    for each in baselines:
        warn_of(each.label, each.alarms)
    return joined(tables)


def _of_one(
    baseline: Projection,
    scenarios: Mapping[str, Scenario],
    ages: Sequence[int] | None,
    years: Sequence[int] | None,
    dependent: bool | None,
    level: float,
    kinds: Sequence[str],
) -> ScenarioTable:
    shown = _shown_years(baseline, years)
    reference = {kind: baseline.life_expectancy(ages, level=level, kind=kind) for kind in kinds}
    frames, central, reaches = {}, {}, {}
    notes: list[str] = [Caution.of(note).labelled(baseline.label) for note in baseline.notes]
    for name, reach, projection in _variants(baseline, scenarios, dependent, notes):
        key = (baseline.country, baseline.sex, name, DEPENDENT if reach else INDEPENDENT)
        if reach:
            reaches[key[:3]] = reach
        central[key] = projection.without_paths()
        for kind in kinds:
            found = reference[kind]
            if name != BASELINE:
                found = projection.life_expectancy(ages, level=level, kind=kind)
            frames[*key, kind] = _compared(found, reference[kind])
            if kind == KINDS[0] and not reach and name != BASELINE:
                notes += _too_long(found, name)
    fans = pd.concat(frames, names=[*KEYS, "kind"]).reset_index()
    table = fans if years is None else fans[fans["year"].isin(shown)]
    descriptions = {BASELINE: baseline.forecast.model}
    for name, scenario in scenarios.items():
        descriptions[name] = "; ".join(map(str, changes_of(scenario))) or "no change"
    if len(kinds) > 1:
        notes.append(COHORT_NOTE)
    if (table["causes"] == DEPENDENT).any():
        notes.append(f"{_RESPONDING} {NOT_CAUSAL}")
    return ScenarioTable(
        table=table.drop(columns=QUARTILES),
        descriptions=descriptions,
        years=shown,
        level=level,
        notes=tuple(notes),
        fans=fans,
        centrals=central,
        reaches=reaches,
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
) -> Iterator[tuple[str, Reach | None, Projection]]:
    """One at a time, since each holds all its paths. Remarks are added to `notes`."""
    yield BASELINE, None, baseline
    for name, scenario in scenarios.items():
        with located(f"Scenario {name!r}"):
            yield name, None, (changed := apply_scenario(baseline, scenario))
            if not (baseline.has_dependence if dependent is None else dependent):
                continue
            try:
                with located(baseline.label):
                    found, reach = responding(baseline, changed, changed_cells(baseline, scenario))
            except DataError as error:
                if dependent:
                    raise
                notes.append(f"The scenario {name} has no row for dependent causes. {error}")
                continue
        if reach:
            remarks = found.notes[len(baseline.notes) :]
            label = f"{baseline.label}, {name}"
            notes += [Caution.of(each).labelled(label) for each in remarks if each != NOT_CAUSAL]
            yield name, reach, found


def _too_long(found: LifeExpectancy, name: str) -> list[str]:
    age = int(found.point.columns.min())
    if (longest := found.point[age].max()) + age <= LONGEST_LIFE:
        return []
    return [
        serious(
            f"Life expectancy at {at_age(age)} reaches {longest:,.0f} years, so it rests on ages "
            "that hardly anyone has reached.",
            topic="A scenario takes life expectancy to ages that hardly anyone has reached.",
            advice="Do not quote this gain as an estimate. Use a smaller change or a shorter "
            "horizon.",
        ).labelled(f"{found.label}, {name}")
    ]


def _compared(found: LifeExpectancy, baseline: LifeExpectancy) -> pd.DataFrame:
    point = found.point.to_numpy()
    values = [
        point,
        *central_interval(found.paths, found.level),
        12 * (point - baseline.point.to_numpy()),
        *central_interval(12 * (found.paths - baseline.paths), found.level),
        *central_interval(found.paths, 0.5),
        np.zeros(point.shape) if found.frozen is None else found.frozen.to_numpy(),
    ]
    return pd.DataFrame(
        np.reshape(values, (len(values), -1)).T,
        product_index(year=found.point.index, age=found.point.columns),
        ["ex", "lower", "upper", "months", "months_lower", "months_upper", *QUARTILES, "frozen"],
    )
