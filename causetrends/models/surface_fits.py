"""What the models that continue their own surfaces share: `series` and `project`."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from causetrends.core import kannisto
from causetrends.core.arrays import Floats, Seed
from causetrends.core.forecast import Forecast, check_forecast_size, years_after
from causetrends.core.mortality import Mortality
from causetrends.core.panel import Key
from causetrends.core.projection import HIGHEST_RATE, Origin, Projection, check_projection_size
from causetrends.core.results import Result
from causetrends.core.text import counted
from causetrends.demography.life_tables import closure_fields, warn_if_incomplete
from causetrends.demography.standards import Standard, age_weights
from causetrends.models.plausibility import with_warnings

FitKey = tuple[str, str, str]
KEYS = ["country", "sex", "cause"]
One = TypeVar("One")


def surface_projection(
    m: Mortality,
    causes: Sequence[str],
    rates: Floats,
    forecast: Forecast,
    notes: Sequence[str],
    standard: Standard,
    closure: str,
    doubts: Sequence[str] = (),
) -> Projection:
    """`rates` are by draw (the central one first), cause, age and year from the data's last."""
    extended = m.complete and not m.ages.is_open and kannisto.can_extend(m.ages)
    notes = [*notes, *[kannisto.extension_note(m.ages)] * extended]
    weights = age_weights(m.select(years=(m.years[-1], None)), standard)[:, 0]
    projection = Projection(
        country=m.country,
        sex=m.sex,
        causes=tuple(causes),
        ages=m.ages,
        years=tuple(range(m.years[-1] + 1, m.years[-1] + rates.shape[-1])),
        rates=rates[0, ..., 1:],
        paths=rates[1:, ..., 1:],
        **closure_fields(m, closure),
        forecast=forecast,
        notes=tuple(dict.fromkeys(notes)),
        _origin=Origin(rates=rates[..., 0], weights=weights),
    )
    remedy = "Use another model, fewer ages or a shorter horizon."
    return with_warnings(projection, remedy, stacklevel=5, own=doubts)


def one_of(fits: Mapping[FitKey, One], key: str | tuple[str, ...]) -> One:
    parts = {key} if isinstance(key, str) else set(key)
    if len(found := [fit for own, fit in fits.items() if parts <= set(own)]) != 1:
        raise KeyError(f"{key!r} names {len(found)} fits. The keys are {list(fits)}.")
    return found[0]


class Continued(NamedTuple):
    """By draw, the central one first: `rates` by age and year from the data's last, and the
    `series` in each later year.
    """

    rates: Floats
    series: Floats
    notes: list[str]
    doubts: Sequence[str] = ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Projecting(Result):
    converged: bool
    notes: tuple[str, ...]

    @abstractmethod
    def _members(self) -> list[SurfaceFit]: ...

    def _of_panel(self) -> bool:
        return False

    def series(self) -> pd.DataFrame:
        """Each surface's index by year, named as ``NOR_male_cancer``, over the shared years."""
        return pd.concat([fit._series() for fit in self._members()], axis=1, join="inner")

    def project(
        self,
        horizon: int,
        *,
        standard: Standard = "esp2013",
        closure: str = "horiuchi-coale",
        paths: int = 1000,
        seed: Seed = 0,
    ) -> Any:
        """A `Projection` of the rates; for a `Panel`, a dictionary of them by ``(country, sex)``.

        `standard` and `closure` are for its standardised rates and life tables.
        """
        check_forecast_size(horizon, paths)
        check_projection_size(sum(len(fit.data.ages) for fit in self._members()), horizon, paths)
        rng, populations = np.random.default_rng(seed), dict[Key, list[SurfaceFit]]()
        for fit in self._members():
            populations.setdefault(fit._key[:2], []).append(fit)
        found = {
            key: _projected(fits, horizon, paths, rng, standard, closure)
            for key, fits in populations.items()
        }
        return found if self._of_panel() else found.popitem()[1]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurfaceFit(_Projecting):
    """One cause of one population, or the sum of its causes."""

    data: Mortality
    _whole: Mortality
    # For the files of the summary's tables.
    _table_names: ClassVar[tuple[str, ...]]

    @property
    def _key(self) -> FitKey:
        return self.data.country, self.data.sex, self.data.causes[0]

    @property
    def _label(self) -> str:
        return f"{self.data.label}, {self.data.causes[0]}"

    def _members(self) -> list[SurfaceFit]:
        return [self]

    def _series(self) -> pd.Series:
        years = pd.Index(self.data.years, name="year")
        return pd.Series(self._index(), years, name="_".join(self._key))

    def _title(self) -> str:
        return f"{self._words()}{'' if self.converged else ', NOT CONVERGED'}: {self._label}"

    @abstractmethod
    def plot(self) -> Any: ...

    @abstractmethod
    def _index(self) -> Floats: ...

    @abstractmethod
    def _continued(self, horizon: int, paths: int, rng: np.random.Generator) -> Continued: ...

    @abstractmethod
    def _words(self) -> str: ...

    @abstractmethod
    def _statistics(self) -> dict[str, object]: ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurfaceFits(_Projecting):
    """Independent fits. ``fits["NOR", "male", "cancer"]`` is one of them, and any part of that
    key will do if it names only one.
    """

    fits: dict[FitKey, SurfaceFit]
    _panel: bool

    def __getitem__(self, key: str | tuple[str, ...]) -> Any:
        return one_of(self.fits, key)

    def to_frame(self) -> pd.DataFrame:
        """The table of every fit, with country, sex and cause in front."""
        frames = {key: fit.to_frame() for key, fit in self.fits.items()}
        return pd.concat(frames, names=KEYS).droplevel(-1).reset_index()

    def _members(self) -> list[SurfaceFit]:
        return list(self.fits.values())

    def _of_panel(self) -> bool:
        return self._panel

    def _title(self) -> str:
        return f"{self._members()[0]._words()} for {counted(len(self.fits), 'surface')}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        rows = [fit._statistics() for fit in self.fits.values()]
        return {"": pd.DataFrame(rows, pd.MultiIndex.from_tuples(self.fits, names=KEYS))}

    def _remarks(self) -> list[str]:
        return list(self.notes)


def gathered(fits: Sequence[SurfaceFit], given: object, by_cause: bool) -> SurfaceFit | SurfaceFits:
    """One fit as it is, unless several could have been meant."""
    if isinstance(given, Mortality) and not by_cause:
        return fits[0]
    return SurfaceFits(
        fits={fit._key: fit for fit in fits},
        converged=all(fit.converged for fit in fits),
        notes=tuple(f"{fit._label}: {note}" for fit in fits for note in fit.notes),
        _panel=not isinstance(given, Mortality),
    )


def _projected(
    fits: list[SurfaceFit],
    horizon: int,
    paths: int,
    rng: np.random.Generator,
    standard: Standard,
    closure: str,
) -> Projection:
    m, found = fits[0]._whole, [fit._continued(horizon, paths, rng) for fit in fits]
    warn_if_incomplete(m)
    history = pd.concat([fit._series() for fit in fits], axis=1)
    indexes = np.stack([each.series for each in found], axis=-1)
    years = years_after(m.years[-1], horizon)
    notes = [f"{fit._label}: {fit.notes[0]}" for fit in fits if not fit.converged]
    notes += [note for each in found for note in each.notes]
    notes += ["The causes are projected independently of each other."] * (len(fits) > 1)
    forecast = Forecast(
        point=pd.DataFrame(indexes[0], years, history.columns),
        paths=indexes[1:],
        history=history,
        model=fits[0]._words() + " by cause" * (len(fits) > 1),
    )
    rates = np.stack([each.rates for each in found], axis=1).clip(None, HIGHEST_RATE)
    causes = [fit.data.causes[0] for fit in fits]
    doubts = [doubt for each in found for doubt in each.doubts]
    return surface_projection(m, causes, rates, forecast, notes, standard, closure, doubts)
