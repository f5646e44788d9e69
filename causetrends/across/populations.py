"""From a panel to the named series that the tests across populations take."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import pandas as pd

from causetrends.core.errors import DataError, check_count
from causetrends.core.panel import Key, Panel
from causetrends.core.text import listed
from causetrends.demography.standards import Standard
from causetrends.models.cause_series import treated
from causetrends.timeseries.frames import regular_frame
from causetrends.timeseries.rank.sensitivity import Version
from causetrends.timeseries.rank.statistics import tested_rank
from causetrends.timeseries.system.error_correction import System
from causetrends.timeseries.system.resampling import Testing
from causetrends.timeseries.system.terms import Dummy

Countries: TypeAlias = Sequence[str | int] | str | None
OwnDummies: TypeAlias = Mapping[str, Sequence[Dummy]]
Populations: TypeAlias = Panel | Mapping[str, pd.DataFrame]


def label(key: Key) -> str:
    return " ".join(key)


def versions_of(
    data: Populations,
    countries: Countries,
    sex: str | None,
    harmonise: str,
    standard: Standard,
    cause: str | None = None,
) -> dict[str, Version]:
    if isinstance(data, Panel):
        causes = None if cause is None else [cause]
        chosen = data.select(countries=countries, sex=sex)
        versions = {
            label(key): treated(m, harmonise, standard, causes) for key, m in chosen.items()
        }
    elif cause is None and countries is None and sex is None:
        versions = {str(name): (regular_frame(y), []) for name, y in data.items()}
    else:
        raise DataError(
            "Give a Panel to choose a cause, countries or a sex. They cannot be chosen from a "
            "dictionary of DataFrames."
        )
    if len(versions) < 2:
        raise DataError(f"There is only {listed(versions)}. Give two or more populations.")
    return versions


def side_by_side(versions: Mapping[str, Version]) -> tuple[pd.DataFrame, OwnDummies]:
    """Each population's single series as a column, and its own dummies."""
    frame = pd.concat({name: y.iloc[:, 0] for name, (y, _) in versions.items()}, axis=1)
    return frame.sort_index(), {name: dummies for name, (_, dummies) in versions.items()}


def pooled(own: OwnDummies) -> list[Dummy]:
    return [dummy for dummies in own.values() for dummy in dummies]


def aligned(systems: Mapping[str, System]) -> None:
    (first, model), *others = systems.items()
    for name, system in others:
        if system.names != model.names:
            raise DataError(
                f"{name} has {listed(system.names)}, but {first} has {listed(model.names)}. "
                "Give every population the same series, in the same order."
            )


def ranks_of(systems: Mapping[str, System], rank: int | None, options: Testing) -> dict[str, int]:
    if rank is None:
        return {name: tested_rank(system, options)[0] for name, system in systems.items()}
    check_count("rank", rank, 0, len(next(iter(systems.values())).names))
    return dict.fromkeys(systems, rank)
