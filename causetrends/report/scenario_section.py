"""The report's section on scenarios."""

from collections.abc import Mapping

import pandas as pd

from causetrends.core.countries import country_name
from causetrends.core.expectancy import KINDS
from causetrends.core.mortality import population_label
from causetrends.core.panel import Key
from causetrends.core.survival import at_age
from causetrends.report.blocks import Block, Heading, Picture, Points, Section, Table
from causetrends.scenarios.table import ScenarioTable
from causetrends.study.settings import Study


def scenario_section(
    found: ScenarioTable, observed: Mapping[Key, pd.DataFrame], study: Study
) -> Section:
    """`observed` has each population's life expectancy by year and age."""
    words = pd.DataFrame(found.descriptions.items(), columns=["scenario", "description"])
    blocks: list[Block] = [
        Points(tuple(f"{name}: {text}." for name, text in found.descriptions.items())),
        Table("scenario_descriptions", "Scenarios", words),
        Points(found.notes, "Cautions", alert=True),
    ]
    ages = found.table["age"].unique()
    for kind in KINDS:
        for age in ages:
            rows = found._at(found.table, age, kind)
            blocks.append(
                Table(
                    "scenarios",
                    f"{kind.capitalize()} life expectancy at {at_age(age)}",
                    rows,
                    found._view(age, kind).rename(index=country_name, level="country"),
                    f"In years. The {found.level:.0%} interval of the difference comes from draws "
                    "that the scenario shares with the baseline.",
                    folded=kind != KINDS[0] or age not in ages[:2],
                )
            )
    if study.scenario_life_tables:
        blocks.append(Table("scenario_life_tables", "Life tables", found.life_tables()))
    blocks.append(Heading("Fan charts"))
    for (country, sex), past in observed.items():
        figure = found.plot(country=country, sex=sex, age=past.columns[0], observed=past)
        label = population_label(country, sex)
        blocks.append(Picture.of(figure, f"Life expectancy by scenario: {label}"))
    return Section("Scenarios", blocks)
