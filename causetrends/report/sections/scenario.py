"""The report's section on scenarios."""

from collections.abc import Mapping

import pandas as pd

from causetrends.core.cautions import is_serious
from causetrends.core.countries import country_name
from causetrends.core.exhibits import Block, Fold, Heading, Picture, Points, Section, Table
from causetrends.core.life.expectancy import KINDS
from causetrends.core.life.survival import at_age
from causetrends.core.mortality import population_label
from causetrends.core.panel import Key
from causetrends.scenarios.labels import BASELINE
from causetrends.scenarios.table import ScenarioTable, dependent_caption
from causetrends.study.settings.study import Study

_MOST_COUNTRIES, _MOST_COLUMNS, _MOST_OPEN = 60, 9, 2
_STAR = " * This baseline is in doubt; see the population's cautions."
_DEPENDENT_NOTE = (
    "The other causes respond as they have in the data, which is an association and not an effect. "
    "The imposed change is that of the changed cause's standardised rate, beside the range of all "
    "such changes in the data, and its distance from the forecast in standard deviations. A "
    "bounded response was cut back so as not to more than double or halve the gain."
)


def scenario_section(
    found: ScenarioTable, observed: Mapping[Key, pd.DataFrame], study: Study
) -> Section:
    """`observed` has each population's life expectancy by year and age."""
    words = pd.DataFrame(found.descriptions.items(), columns=["scenario", "description"])
    ages = found.table["age"].unique()
    # The usual scenarios come unasked, so they keep to their compact tables.
    in_full = bool(study.scenarios) or not study.spec.is_forecast
    labels = tuple(f"{population_label(*key)}: " for key in observed)
    # The summary and the populations' own sections have the baselines' notes.
    notes = [note for note in found.notes if in_full or not note.startswith(labels)]
    blocks: list[Block] = [
        Points(tuple(f"{name}: {text}." for name, text in found.descriptions.items())),
        Table("scenario_descriptions", "Scenarios", words),
        *(_compact_table(found, age, folded=age not in ages[:2]) for age in ages),
    ]
    if len(observed) > 1 and found.table["country"].nunique() <= _MOST_COUNTRIES:
        blocks.append(Picture.of(found.plot_gains(age=ages[0]), "Gains by scenario and country"))
    notes.sort(key=lambda note: not is_serious(note))
    blocks.append(Points(tuple(notes), "Cautions", alert=in_full))
    for kind in found.table["kind"].unique():
        for age in ages:
            view = found.view(age, kind)
            blocks.append(
                Table(
                    "scenarios",
                    f"{kind.capitalize()} life expectancy at {at_age(age)}",
                    found.at(found.table, age, kind),
                    None if view is None else _named(view),
                    f"In years. The {found.level:.0%} interval of the difference comes from draws "
                    "that the scenario shares with the baseline.",
                    folded=not in_full or kind != KINDS[0] or age not in ages[:2],
                )
            )
    for age in ages if found.reaches else ():
        data = found.dependence(age=age).reset_index().assign(age=age)
        view = _named(found.dependent_view(age))
        caption = dependent_caption(age)
        blocks.append(Table("scenarios_dependent", caption, data, view, _DEPENDENT_NOTE, True))
    if study.scenario_life_tables:
        blocks.append(Table("scenario_life_tables", "Life tables", found.life_tables()))
    if in_full:
        title = "Each population's life expectancy over time"
        blocks.append(Fold(title) if len(observed) > _MOST_OPEN else Heading(title))
        for (country, sex), past in observed.items():
            figure = found.plot(country=country, sex=sex, age=int(past.columns[0]), observed=past)
            label = population_label(country, sex)
            blocks.append(Picture.of(figure, f"Life expectancy by scenario: {label}"))
    return Section("Scenarios", blocks)


def _named(view: pd.DataFrame) -> pd.DataFrame:
    return view.rename(index=country_name, level="country")


def _compact_table(found: ScenarioTable, age: int, *, folded: bool) -> Table:
    view = found.compact(age=age).reset_index("year")
    view = view.set_axis(
        pd.Index([population_label(*key) for key in view.index], name="Population")
    )
    view = view.astype({"year": str}).rename(columns={"year": "Year", BASELINE: "Baseline"})
    if view.shape[1] > max(len(view), _MOST_COLUMNS):
        view = view.T.rename_axis("Scenario")
    return Table(
        "scenario_gains",
        f"Life expectancy at {at_age(age)}, and the months that each scenario adds",
        found.in_one_year(age, None).drop(columns=["causes", "kind", "frozen"]),
        view,
        f"Period life expectancy, in years with its {found.level:.0%} interval. Causes that a "
        "scenario does not change keep their rates." + (_STAR if found.warnings() else ""),
        folded,
    )
