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
from causetrends.core.text import counted, year_spans

Key = tuple[str, str]
Several: TypeAlias = Mapping[Key, Mortality]
Data: TypeAlias = Mortality | Several


class Panel(Mapping[Key, Mortality]):
    """Several populations: a read-only dictionary from ``(country, sex)`` to `Mortality`.

    `read` returns one. Each population has its own years and ages. In a key, the country may be
    its ISO code, its name or its WHO number, so ``panel["NOR", "male"]`` and
    ``panel["Norway", "male"]`` are the same.

    Parameters
    ----------
    populations : iterable of Mortality
        At most one for each country and sex.
    failures : dict of (str, str) to str, optional
        For each population that could not be read, the reason.
    notes : iterable of str, optional
        Notes on the source as a whole.

    Attributes
    ----------
    notes : tuple of str
        Notes on the source as a whole, such as the rows and columns that were set aside. Each
        population has its own `Mortality.notes` too.

    Examples
    --------
    >>> import causetrends as ct
    >>> panel = ct.simulated_panel()
    >>> ct.Panel([panel["Avalor (simulated)", "male"], panel["Borealis (simulated)", "female"]])
    Panel of 2 populations
      ('Avalor (simulated)', 'male'): 1950-2019, 19 ages, 6 causes
      ('Borealis (simulated)', 'female'): 1950-2019, 19 ages, 6 causes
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
        """For each ``(country, sex)`` that could not be read, the reason."""
        return MappingProxyType(self._failures)

    @property
    def countries(self) -> tuple[str, ...]:
        """The countries' codes, each once, in the order of the populations."""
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
        """Keep some of the populations, and some of their years, ages or causes.

        Parameters
        ----------
        countries : str, int or a list of them, optional
            ISO codes, names or WHO numbers, in the order wanted. The default is all.
        sex : {"male", "female", "both"}, optional
            The one sex to keep. ``"both"`` keeps a total that was read; it adds nothing up.
        years, ages : (int or None, int or None), optional
            The first and the last to keep, inclusive, as in `Mortality.select`.
        causes : list of str, optional
            The causes to keep, as in `Mortality.select`.

        Returns
        -------
        Panel
            It has the same notes. It has no `failures` if `countries` or `sex` is given.
        """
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
        """Add causes up into wider groups in every population, as `Mortality.group` does.

        Parameters
        ----------
        groups : dict of str to list of str
            Each new group's name, and the causes that it adds up. The rest become ``other``.

        Returns
        -------
        Panel
        """
        return self.map(lambda m: m.group(groups))

    @checked
    def map(self, change: Callable[[Mortality], Mortality]) -> "Panel":
        """Apply a function to every population.

        Parameters
        ----------
        change : callable
            A function that takes a `Mortality` and returns a `Mortality`.

        Returns
        -------
        Panel
            The changed populations, with this panel's notes and failures.
        """
        return Panel(map(change, self.values()), failures=self._failures, notes=self.notes)

    def to_frame(self) -> pd.DataFrame:
        """Give all populations as one long table, with the columns of `Mortality.to_frame`."""
        if not self:
            raise DataError("The panel has no population. Give it at least one.")
        return pd.concat([population.to_frame() for population in self.values()], ignore_index=True)

    def __repr__(self) -> str:
        lines = [
            f"  {key}: {year_spans(m.years)}, {len(m.ages)} ages, {len(m.causes)} causes"
            for key, m in self.items()
        ]
        lines += [f"  not read: {population_label(*key)}" for key in self._failures]
        return "\n".join([f"Panel of {counted(len(self), 'population')}", *lines])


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
