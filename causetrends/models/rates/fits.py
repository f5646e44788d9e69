"""What every fitted model of rates shares, alone or as one of several."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar, Unpack

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, as_list
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError, warn
from causetrends.core.mortality import Mortality
from causetrends.core.panel import Data, Key
from causetrends.core.text import capitalised, counted, year_spans
from causetrends.demography.life_tables import TableOptions, life_table
from causetrends.models.fitted import Fitted
from causetrends.models.rates.cells import surface_label, unfitted_notes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FitKey = tuple[str, ...]
# What `project` gives. For a group it depends on whether a `Panel` was fitted.
Projected = TypeVar("Projected")
One = TypeVar("One", bound="OneRateFit")
_KEYS = ["country", "sex", "cause"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RateFit(Fitted):
    """Each also has `series` and `project`, with options of its own."""

    converged: bool
    notes: tuple[str, ...]

    @abstractmethod
    def plot(self) -> Figure: ...

    @abstractmethod
    def words(self) -> str: ...

    def life_table(self, **options: Unpack[TableOptions]) -> Any:
        """The life table of the fitted death rates.

        Parameters
        ----------
        **options
            The options of `causetrends.life_table`, such as ``year`` and ``closure``.

        Returns
        -------
        pandas.DataFrame or dict
            The fit of a `Panel` gives a dictionary of tables by ``(country, sex)``.
        """
        groups = by_population(self.members())
        return self._delivered({k: life_table(_Own(fits), **options) for k, fits in groups.items()})

    def as_fitted(self) -> Mortality:
        first, *others = by_population(self.members()).values()
        if others:
            raise DataError("This fit has several populations. Call its method life_table.")
        return _Own(first).as_fitted()

    def _delivered(self, found: dict[Key, Any]) -> Any:
        """The dictionary for a `Panel`, and otherwise its one entry."""
        return found.popitem()[1]

    @property
    def cautions(self) -> tuple[Caution, ...]:
        return tuple(map(Caution.of, self.notes))

    def figures(self) -> dict[str, Figure]:
        return {fit.heading(): fit.plot() for fit in self.members()}

    def parameters(self) -> pd.DataFrame:
        return stacked_frames(self.members())


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OneRateFit(RateFit):
    """`data` is what was fitted: a cause of a population, or the sum of its causes."""

    data: Mortality
    whole: Mortality
    # The years that the fit left out.
    left_out: tuple[int, ...] = ()

    @property
    def key(self) -> FitKey:
        return self.data.country, self.data.sex, self.data.causes[0]

    @property
    def label(self) -> str:
        return surface_label(self.data)

    @abstractmethod
    def statistics(self) -> dict[str, object]: ...

    @abstractmethod
    def fitted_rates(self) -> Floats:
        """By cause, age and year; NaN where the model gives none."""

    def warn_unless_converged(self) -> None:
        if not self.converged:
            warn(f"{self.label}: {self.notes[0]}")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RateFitGroup(RateFit, Generic[One]):
    """``fits["NOR", "male", "cancer"]`` is one of the `fits`, and any part of that key will do if
    it names only one.
    """

    fits: dict[FitKey, One]
    _panel: bool
    _unit: ClassVar[str] = "Period index"

    @abstractmethod
    def series(self) -> pd.DataFrame: ...

    def __getitem__(self, key: str | tuple[str, ...]) -> One:
        parts = set(as_list(key))
        if len(found := [fit for own, fit in self.fits.items() if parts <= set(own)]) != 1:
            raise KeyError(f"{key!r} names {len(found)} fits. The keys are {list(self.fits)}.")
        return found[0]

    def to_frame(self) -> pd.DataFrame:
        """The tables of all fits as one, with the population and the cause in the first columns."""
        return stacked_frames(self.members())

    def plot(self) -> Figure:
        """Draw the `series` of all fits. Each of the `fits` also has a plot of its own."""
        from causetrends.core.drawing.colours import colour
        from causetrends.core.drawing.plotting import panels

        series = self.series()
        figure, axes = panels(list(series), heading=self.heading(), x="Year", y=self._unit)
        for name, ax in zip(series, axes, strict=True):
            ax.plot(series[name], color=colour(name), linewidth=1.4)
        return figure

    def members(self) -> list[One]:
        return list(self.fits.values())

    def _delivered(self, found: dict[Key, Any]) -> Any:
        return found if self._panel else super()._delivered(found)

    def words(self) -> str:
        return self.members()[0].words()

    def heading(self) -> str:
        state = "" if self.converged else ", NOT ALL CONVERGED"
        return f"{capitalised(self.words())}: {counted(len(self.fits), 'fit')}{state}"

    def tables(self) -> dict[str, pd.DataFrame]:
        rows = [fit.statistics() for fit in self.fits.values()]
        return {"": pd.DataFrame(rows, _key_index(list(self.fits)))}


@dataclass(frozen=True)
class _Own:
    """The fits of one population."""

    fits: list[OneRateFit]

    def as_fitted(self) -> Mortality:
        first = self.fits[0]
        m = first.data if len(self.fits) == 1 else first.whole
        rates = np.full(m.deaths.shape, np.nan)
        for fit in self.fits:
            fit.warn_unless_converged()
            rates[[m.causes.index(cause) for cause in fit.data.causes]] = fit.fitted_rates()
        notes = [f"The rates are those of {first.words()}."]
        if (blank := np.isnan(rates) & (m.deaths > 0)).any():
            years = year_spans(np.array(m.years)[blank.any(axis=(0, 1))])
            notes.append(
                f"In {years} the model has no rate for some cells, so they are as observed."
            )
        deaths = np.where(np.isnan(rates), m.deaths, rates * m.exposure)
        return replace(m, deaths=deaths, history=tuple(notes))


def by_population(fits: Iterable[One]) -> dict[Key, list[One]]:
    groups: dict[Key, list[One]] = {}
    for fit in fits:
        groups.setdefault((fit.data.country, fit.data.sex), []).append(fit)
    return groups


def _key_index(keys: list[FitKey]) -> pd.MultiIndex:
    return pd.MultiIndex.from_tuples(keys, names=_KEYS[: len(keys[0])])


def stacked_frames(fits: Sequence[OneRateFit]) -> pd.DataFrame:
    frames = [fit.to_frame() for fit in fits]
    table = pd.concat(frames, keys=_key_index([fit.key for fit in fits]))
    return (table if any(frames[0].index.names) else table.droplevel(-1)).reset_index()


def shared_notes(fits: Sequence[OneRateFit]) -> tuple[str, ...]:
    """Each with its fit's name, unless all fits have it."""
    shared = set.intersection(*(set(fit.notes) for fit in fits))
    notes = (
        note if note in shared else Caution.of(note).labelled(fit.label)
        for fit in fits
        for note in fit.notes
    )
    return tuple(dict.fromkeys(notes))


def gathered(fits: Sequence[OneRateFit], given: Data) -> dict[str, Any]:
    """The fields of `RateFitGroup`."""
    groups = by_population(fits).values()
    apart = [n for own in groups for n in unfitted_notes(own[0].whole, [f.data for f in own])]
    return {
        "fits": {fit.key: fit for fit in fits},
        "converged": all(fit.converged for fit in fits),
        "notes": (*shared_notes(fits), *apart),
        "_panel": not isinstance(given, Mortality),
    }


def on_shared_index(series: Iterable[pd.Series | pd.DataFrame]) -> pd.DataFrame:
    frame = pd.concat(series, axis=1, join="inner")
    if frame.dropna().empty:
        raise DataError("The populations have no year in common. Read the same years for all.")
    return frame
