"""Populations by country and sex."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import TypeAlias, TypeVar

import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import as_list
from causetrends.core.countries import find_country
from causetrends.core.errors import DataError, check_choice
from causetrends.core.mortality import Mortality, check_population, population_label
from causetrends.core.text import year_spans

Key = tuple[str, str]
Several: TypeAlias = Mapping[Key, Mortality]
Data: TypeAlias = Mortality | Several


class Panel(Mapping[Key, Mortality]):
    """Maps ``(country, sex)`` to a `Mortality`, each with its own years and ages.

    A country can also be looked up by name or WHO number. `failures` holds the reason for each
    population that could not be read, and `notes` what concerns the source as a whole.
    """

    @checked
    def __init__(
        self,
        populations: Iterable[Mortality],
        *,
        failures: Mapping[Key, str] | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        self._populations: dict[Key, Mortality] = {}
        for population in populations:
            if (key := (population.country, population.sex)) in self._populations:
                raise DataError(f"{population.label} is given twice. Keep one of them.")
            self._populations[key] = population
        self._failures = dict(failures or {})
        if not all(isinstance(key, tuple) and len(key) == 2 for key in self._failures):
            raise DataError("Each key of failures must be a pair (country, sex). Correct the keys.")
        self.notes = tuple(notes)

    @property
    def failures(self) -> Mapping[Key, str]:
        return MappingProxyType(self._failures)

    @property
    def countries(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(country for country, _ in self))

    def __getitem__(self, key: Key) -> Mortality:
        try:
            country, sex = key
            return self._populations[find_country(country, self.countries), sex]
        except (KeyError, TypeError, ValueError):
            reason = self._failures.get(key) or f"The panel has {', '.join(map(str, self))}."
            raise KeyError(f"No population {key!r}. {reason}") from None

    def __iter__(self) -> Iterator[Key]:
        return iter(self._populations)

    def __len__(self) -> int:
        return len(self._populations)

    @checked
    def select(
        self,
        *,
        countries: Iterable[str | int] | str | int | None = None,
        sex: str | None = None,
        years: tuple[int | None, int | None] | None = None,
        ages: tuple[int | None, int | None] | None = None,
        causes: Sequence[str] | None = None,
    ) -> "Panel":
        """Some countries or one sex, and of each population a part as in `Mortality.select`."""
        wanted = as_list(() if countries is None else countries) or self.countries
        codes = [find_country(country, self.countries) for country in wanted]
        if sex is not None:
            check_choice("sex", sex, dict.fromkeys(key[1] for key in self if key[0] in codes))
        kept = (key for code in codes for key in self if key[0] == code and sex in (None, key[1]))
        failures = self._failures if countries is None and sex is None else None
        chosen = Panel((self[key] for key in kept), failures=failures, notes=self.notes)
        if (years, ages) == (None, None) and causes is None:
            return chosen
        return chosen.map(lambda m: m.select(years=years, ages=ages, causes=causes))

    @checked
    def group(self, groups: Mapping[str, Sequence[str]]) -> "Panel":
        """`Mortality.group` of each population."""
        return self.map(lambda m: m.group(groups))

    @checked
    def map(self, change: Callable[[Mortality], Mortality]) -> "Panel":
        """Each population changed by a function, with the panel's notes and failures."""
        return Panel(map(change, self.values()), failures=self._failures, notes=self.notes)

    def to_frame(self) -> pd.DataFrame:
        """The long table of every population."""
        if not self:
            raise DataError("The panel has no population. Give it at least one.")
        return pd.concat([population.to_frame() for population in self.values()], ignore_index=True)

    def __repr__(self) -> str:
        lines = [
            f"  {key}: {year_spans(m.years)}, {len(m.ages)} ages, {len(m.causes)} causes"
            for key, m in self.items()
        ]
        lines += [f"  not read: {population_label(*key)}" for key in self._failures]
        return "\n".join([f"Panel of {len(self)} populations", *lines])


OneOrPanel = TypeVar("OneOrPanel", Mortality, Panel)
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def populations_of(given: Data) -> list[Mortality]:
    found = list(given.values()) if isinstance(given, Mapping) and given else [given]
    for each in found:
        check_population(each)
    return [each for each in found if isinstance(each, Mortality)]


def of_each(given: Mapping[Key, Item], function: Callable[[Item], Outcome]) -> dict[Key, Outcome]:
    """What a function of one population gives for a `Panel`, or for its projections."""
    if not given:
        raise DataError("The panel has no population. Give it at least one.")
    return {key: function(each) for key, each in given.items()}
