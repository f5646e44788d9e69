"""Deaths by cause, age and year, with exposure, for one population."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, Mask, as_list, divide, frozen
from causetrends.core.countries import country_name
from causetrends.core.errors import DataError, check_choice, located
from causetrends.core.text import counted, listed, year_spans

OTHER = "other"
TOTAL_NAMES = ("all", "total")


class LeftOut(NamedTuple):
    """Deaths of one year that belong to no cell. Those of unknown sex are the whole country's."""

    year: int
    unknown_age: float
    unknown_sex: float


def population_label(country: str, sex: str) -> str:
    return f"{country_name(country)}, {sex}"


@checked
@dataclass(frozen=True, eq=False, repr=False)
class Mortality:
    """Deaths by cause, age and year, and the exposure, of one country and sex.

    You usually take one from a `Panel`, as in ``panel["NOR", "male"]``, but you can also build
    one from arrays. The data are checked when the object is made, and cannot be changed
    afterwards: `select` and `group` return new objects. Each parameter is also an attribute.

    Parameters
    ----------
    country : str
        An ISO alpha-3 code such as ``"NOR"``, or any other name.
    sex : str
        ``"male"``, ``"female"`` or ``"both"``.
    causes : tuple of str
        The names of the causes. ``"other"`` is the remainder: the deaths in no named cause.
    ages : AgeGrid
        The age groups.
    years : tuple of int
        Calendar years in order, with none missing.
    deaths : numpy.ndarray
        Numbers of deaths, of shape (causes, ages, years). They need not be whole numbers.
    exposure : numpy.ndarray
        Person-years lived, of shape (ages, years). The mid-year population usually stands in.
    icd : tuple of int, optional
        The ICD revision in which each year is coded, such as 9 or 10. The default, None, means
        that the revisions are not known.
    complete : bool, default True
        Whether the causes add up to all deaths. Life tables need that.
    interpolated : tuple of int, optional
        The years that were filled in and not observed.
    left_out : tuple, optional
        The deaths that are not in `deaths` because their age or sex is unknown. Each item has the
        fields ``year``, ``unknown_age`` and ``unknown_sex``. The last is the whole country's count.
    history : tuple of str, optional
        What was done to the data, in sentences. `notes` includes them.
    recoded : tuple of int, optional
        The first years of coding changes within a revision. They are treated as ICD changes.

    Examples
    --------
    Two made-up causes, at two ages, in two years:

    >>> import causetrends as ct
    >>> m = ct.Mortality(
    ...     "Example",
    ...     "female",
    ...     causes=("cancer", "other"),
    ...     ages=ct.AgeGrid.from_labels(["0-64", "65+"]),
    ...     years=(2018, 2019),
    ...     deaths=[[[40, 38], [200, 190]], [[60, 58], [600, 590]]],
    ...     exposure=[[80_000, 80_000], [20_000, 20_000]],
    ... )
    >>> m.rates[0, 1].tolist()  # cancer at 65+
    [0.01, 0.0095]
    """

    country: str
    sex: str
    _: KW_ONLY
    causes: tuple[str, ...]
    ages: AgeGrid
    years: tuple[int, ...]
    deaths: Floats
    exposure: Floats
    icd: tuple[int, ...] | None = None
    complete: bool = True
    interpolated: tuple[int, ...] = ()
    left_out: tuple[LeftOut, ...] = ()
    history: tuple[str, ...] = ()
    recoded: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        with located(self.label):
            converted = {
                "causes": tuple(self.causes),
                "years": tuple(map(int, self.years)),
                "deaths": frozen(self.deaths),
                "exposure": frozen(self.exposure),
                "icd": None if self.icd is None else tuple(map(int, self.icd)),
            }
            for name, value in converted.items():
                object.__setattr__(self, name, value)
            self._check_axes()
            self._check_values()

    def _check_axes(self) -> None:
        shape = (len(self.causes), len(self.ages), len(self.years))
        if 0 in shape or self.deaths.shape != shape or self.exposure.shape != shape[1:]:
            raise DataError(
                f"Deaths have the shape {self.deaths.shape} and exposure {self.exposure.shape}. "
                f"Give deaths by cause, age and year, {shape}, and exposure by age and year."
            )
        if len(set(self.causes)) < len(self.causes):
            raise DataError("A cause is listed twice. Give each cause its own name.")
        if np.any(np.diff(self.years) != 1):
            raise DataError(f"The years are {year_spans(self.years)}. Give every year, in order.")
        if self.icd is not None and len(self.icd) != len(self.years):
            raise DataError("Give one ICD revision for each year.")

    def _check_values(self) -> None:
        problems = {
            "deaths are negative or missing": ~(np.isfinite(self.deaths) & (self.deaths >= 0)).all(
                axis=0
            ),
            "exposure is negative or missing": ~(np.isfinite(self.exposure) & (self.exposure >= 0)),
            "there are deaths but no population": (self.exposure == 0) & self.deaths.any(axis=0),
        }
        for problem, cells in problems.items():
            if cells.any():
                age, year = np.argwhere(cells)[0]
                raise DataError(
                    f"At age {self.ages.labels[age]} in {self.years[year]} {problem}. "
                    "Correct the data, or choose years without it."
                )

    @property
    def label(self) -> str:
        """The country's name and the sex, as in ``'Norway, male'``."""
        return population_label(self.country, self.sex)

    @property
    def rates(self) -> Floats:
        """Deaths per person-year by cause, age and year; zero where nobody is exposed."""
        return divide(self.deaths, self.exposure)

    @property
    def breaks(self) -> tuple[int, ...]:
        """The first year of each new ICD revision or other coding change."""
        changes = np.flatnonzero(np.diff(self.icd or (0,)))
        within = set(self.recoded) & set(self.years[1:])
        return tuple(sorted(within | {self.years[position + 1] for position in changes}))

    @property
    def notes(self) -> tuple[str, ...]:
        """What was done to these data, which years were filled in, and which deaths left out."""
        notes = list(self.history)
        if self.interpolated:
            notes.append(f"Interpolated, not observed: {year_spans(self.interpolated)}.")
        for column, words in (("unknown_age", "age"), ("unknown_sex", "sex (whole country)")):
            counts = {row.year: getattr(row, column) for row in self.left_out}
            if total := sum(counts.values()):
                years = year_spans(year for year, count in counts.items() if count)
                notes.append(f"Left out: {counted(total, 'death')} of unknown {words} in {years}.")
        return tuple(notes)

    @checked
    def select(
        self,
        *,
        years: tuple[int | None, int | None] | None = None,
        ages: tuple[int | None, int | None] | None = None,
        causes: Sequence[str] | None = None,
    ) -> Mortality:
        """Keep some of the years, ages or causes.

        Parameters
        ----------
        years : (int or None, int or None), optional
            The first and the last year, inclusive. None leaves an end open. The default is all.
        ages : (int or None, int or None), optional
            The first and the last age, in the same way. An age may not cut a closed group. A last
            age inside the open group keeps that whole group.
        causes : list of str, optional
            The causes to keep, in the order wanted. If any is dropped, the result is no longer
            `complete`, and has no life table. To keep all deaths, use `group`.

        Returns
        -------
        Mortality

        Examples
        --------
        >>> import causetrends as ct
        >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
        >>> m.select(years=(2000, None), ages=(65, None), causes=["cancer"])
        Mortality of Avalor (simulated), male, 2000-2019
          ages: 65-69, 70-74, 75-79, 80-84, 85+
          causes: cancer
        """
        with located(self.label):
            kept = years_between(self.years, years)
            grid = self.ages if ages is None else self.ages.between(*_pair("ages", ages))
            names = self.causes if causes is None else self._named(causes)
        columns = slice(self.years.index(kept[0]), self.years.index(kept[-1]) + 1)
        first_row = self.ages.edges.index(grid.edges[0])
        rows = slice(first_row, first_row + len(grid))
        return replace(
            self,
            causes=names,
            ages=grid,
            years=kept,
            deaths=self.deaths[[self.causes.index(name) for name in names], rows, columns],
            exposure=self.exposure[rows, columns],
            icd=self.icd and self.icd[columns],
            complete=self.complete and len(names) == len(self.causes),
            interpolated=tuple(year for year in self.interpolated if year in kept),
            left_out=tuple(row for row in self.left_out if row.year in kept),
        )

    @checked
    def group(self, groups: Mapping[str, Sequence[str]]) -> Mortality:
        """Add causes up into wider groups, without losing any death.

        Parameters
        ----------
        groups : dict of str to list of str
            Each new group's name, and the causes that it adds up. A cause may be in one group
            only. The causes that no group takes become ``other``.

        Returns
        -------
        Mortality

        Examples
        --------
        >>> import causetrends as ct
        >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
        >>> m.group({"heart_and_lung": ["circulatory", "respiratory"]}).causes
        ('heart_and_lung', 'other')
        """
        with located(self.label):
            members = {name: self._named(causes) for name, causes in groups.items()}
            names, belongs = grouping(self.causes, members)
        return replace(self, causes=names, deaths=np.tensordot(belongs, self.deaths, 1))

    def _named(self, causes: Iterable[str]) -> tuple[str, ...]:
        names = tuple(as_list(causes))
        if not names:
            raise DataError(f"No cause is named. Choose from {listed(self.causes)}.")
        for name in names:
            check_choice("cause", name, self.causes)
        return names

    def to_frame(self) -> pd.DataFrame:
        """Give the data as a long table, which `read` takes back.

        Returns
        -------
        pandas.DataFrame
            A row for each year, age and cause. The columns are country, sex, year, age, cause,
            deaths, exposure and, if the revisions are known, icd.
        """
        year, age, cause = np.indices(self.deaths.T.shape).reshape(3, -1)
        frame = pd.DataFrame(
            {
                "country": self.country,
                "sex": self.sex,
                "year": np.array(self.years)[year],
                "age": np.array(self.ages.labels)[age],
                "cause": np.array(self.causes)[cause],
                "deaths": self.deaths[cause, age, year],
                "exposure": self.exposure[age, year],
            }
        )
        return frame if self.icd is None else frame.assign(icd=np.array(self.icd)[year])

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Arrays come out of a pickle writeable.
        self.__dict__.update(state, **{key: frozen(state[key]) for key in ("deaths", "exposure")})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mortality) and self.to_frame().equals(other.to_frame())

    def __repr__(self) -> str:
        lines = [
            f"Mortality of {self.label}, {year_spans(self.years)}",
            f"  ages: {self.ages}",
            f"  causes: {', '.join(self.causes)}",
        ]
        if self.breaks:
            lines.append(f"  ICD changes: {listed(self.breaks)}")
        return "\n".join([*lines, *(f"  {note}" for note in self.notes)])


def grouping(
    causes: Sequence[str], members: Mapping[str, Sequence[str]]
) -> tuple[tuple[str, ...], Floats]:
    """The groups' names, and zeros and ones by group and cause. The rest becomes the remainder."""
    taken = [cause for own in members.values() for cause in own]
    if twice := sorted({cause for cause in taken if taken.count(cause) > 1}):
        raise DataError(f"{listed(twice)} would count twice. Put a cause in one group.")
    groups = dict(members)
    if rest := [cause for cause in causes if cause not in taken]:
        groups[OTHER] = [*groups.get(OTHER, ()), *rest]
    return tuple(groups), np.array([np.isin(causes, own) for own in groups.values()], float)


def on_ages(m: Mortality, grid: AgeGrid) -> Mortality:
    """Added up into coarser groups."""
    pool = m.ages.summing_matrix(grid)
    return replace(m, ages=grid, deaths=pool @ m.deaths, exposure=pool @ m.exposure)


def check_population(m: object) -> None:
    if not isinstance(m, Mortality):
        raise DataError(
            f"Give one population, such as panel['NOR', 'male'], not a {type(m).__name__}."
        )


def fitted_years(m: Mortality, exclude: Sequence[int]) -> Mask:
    """The years that a model is fitted to: those that are observed and not in `exclude`."""
    excluded = np.atleast_1d(exclude).tolist()
    if outside := [year for year in excluded if year not in m.years]:
        raise DataError(
            f"There is no year {outside[0]!r} to exclude. Choose among {year_spans(m.years)}."
        )
    return ~np.isin(m.years, [*excluded, *m.interpolated])


class _ByYear(Protocol):
    @property
    def label(self) -> str: ...

    @property
    def years(self) -> Sequence[int]: ...


def year_position(m: _ByYear, year: int) -> int:
    if year not in m.years:
        raise DataError(f"{m.label}: There is no year {year}. Choose among {year_spans(m.years)}.")
    return m.years.index(year)


def years_between(
    available: Iterable[int], span: tuple[int | None, int | None] | None
) -> tuple[int, ...]:
    """The `available` years within an inclusive span."""
    years = tuple(available)
    first, last = (None, None) if span is None else _pair("years", span)
    kept = tuple(
        year
        for year in years
        if (first is None or year >= first) and (last is None or year <= last)
    )
    if not kept:
        raise DataError(f"No year lies in {first} to {last}. Choose among {year_spans(years)}.")
    return kept


def _pair(what: str, span: Sequence[int | None]) -> tuple[int, int | None]:
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise DataError(f"Give {what} as a pair (first, last), not {span!r}.")
    return span[0] or 0, span[1]
