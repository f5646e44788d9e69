"""What the models that continue their own surfaces share: `series` and `project`."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Generic, NamedTuple

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, Seed
from causetrends.core.cautions import made_serious
from causetrends.core.exhibits import Block, Heading, Picture, Points, Table
from causetrends.core.forecast import Forecast, check_forecast_size, years_after
from causetrends.core.mortality import Mortality
from causetrends.core.pandemic import pandemic_notes
from causetrends.core.panel import Data
from causetrends.core.projection import HIGHEST_RATE, Projection, check_projection_size
from causetrends.core.results import format_number
from causetrends.demography.life_tables import warn_if_incomplete
from causetrends.demography.standards import Standard
from causetrends.models.cause_series import icd_notes
from causetrends.models.projections.from_rates import surface_projection
from causetrends.models.rates.fits import (
    OneRateFit,
    Projected,
    RateFit,
    RateFitGroup,
    by_population,
    gathered,
    on_shared_index,
)


class Continued(NamedTuple):
    """By draw, the central one first: `rates` by age and year from the data's last, and the
    `series` in each later year.
    """

    rates: Floats
    series: Floats
    notes: list[str]
    doubts: Sequence[str] = ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Projecting(RateFit, Generic[Projected]):
    def series(self) -> pd.DataFrame:
        """One yearly index of mortality for each fit, as a table of series.

        The index is the posterior mean of the period effect for `bayesian_apc`. For `psplines` and
        `gompertz` it is the mean over ages of the fitted log rate.

        Returns
        -------
        pandas.DataFrame
            A row for each year that all fits cover, and a column for each fit, named as in
            ``NOR_male_cancer``.
        """
        return on_shared_index(fit.yearly_index() for fit in self.members())

    def project(
        self,
        horizon: int,
        *,
        standard: Standard = "esp2013",
        closure: str = "horiuchi-coale",
        paths: int = 1000,
        seed: Seed = 0,
    ) -> Projected:
        """Project the death rates by continuing the fitted model.

        Several causes or populations are projected independently of each other. The projection's
        notes say what its intervals leave out.

        Parameters
        ----------
        horizon : int
            The number of years to project beyond the last year of the data.
        standard : str or mapping, default "esp2013"
            The standard population for age-standardised rates, as in `standardise`.
        closure : str, default "horiuchi-coale"
            How life tables treat the oldest ages, as in `life_table`.
        paths : int, default 1000
            The number of simulated futures from which the intervals are computed.
        seed : int or numpy.random.Generator, default 0
            The seed of the random numbers. The same seed gives the same result.

        Returns
        -------
        Projection or dict
            The fit of a `Panel` gives a dictionary of projections by ``(country, sex)``.
        """
        check_forecast_size(horizon, paths)
        rng, populations = np.random.default_rng(seed), by_population(self.members())
        shapes = [(len(fits), len(fits[0].data.ages)) for fits in populations.values()]
        check_projection_size(shapes, horizon, paths, "surface projection")
        found = {
            key: _projected(fits, horizon, paths, rng, standard, closure)
            for key, fits in populations.items()
        }
        return self._delivered(found)

    def exhibits(self, m: Mortality, name: str) -> list[Block]:
        """:meta private:"""
        blocks: list[Block] = []
        for fit in self.members():
            cause = fit.data.causes[0]
            blocks += [
                Heading(fit.heading()),
                Points(tuple(fit.remarks()), alert=not fit.converged),
                Picture.of(fit.plot(), fit.heading()),
                Table(name, "", fit.to_frame().assign(cause=cause)),
            ]
            for (caption, table), file in zip(fit.tables().items(), fit.table_names, strict=True):
                # Each number by itself, as the rows of a column differ in size.
                words = table.select_dtypes("float").map(format_number, "ignore")
                rows, shown = table.reset_index().assign(cause=cause), table.assign(**words)
                blocks.append(Table(f"{name}_{file}", caption, rows, shown))
        return blocks


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ContinuingFit(OneRateFit, _Projecting[Projection]):
    """`fitted` has the death rates by age and year."""

    fitted: pd.DataFrame

    # For the files of the summary's tables.
    table_names: ClassVar[tuple[str, ...]]

    def yearly_index(self) -> pd.Series:
        years = pd.Index(self.data.years, name="year")
        return pd.Series(self._index(), years, name="_".join(self.key))

    def fitted_rates(self) -> Floats:
        """:meta private:"""
        return self.fitted.to_numpy()[None]

    def heading(self) -> str:
        return f"{self.words()}{'' if self.converged else ', NOT CONVERGED'}: {self.label}"

    def _index(self) -> Floats:
        """The yearly series: by default the mean log rate."""
        return np.log(self.fitted.to_numpy()).mean(axis=0)

    @abstractmethod
    def continued(self, horizon: int, paths: int, rng: np.random.Generator) -> Continued: ...


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ContinuingFitGroup(_Projecting[Any], RateFitGroup[ContinuingFit]):
    """Separate fits of `bayesian_apc`, `psplines` or `gompertz` to several causes or populations.

    Those functions return it for a `Panel`, or with ``by_cause=True``. ``group["NOR", "male",
    "cancer"]`` gives one fit, and so does any part of that key that names only one, such as
    ``group["cancer"]``.

    Attributes
    ----------
    fits : dict
        Each `BayesianAPC`, `PSplines` or `Gompertz`, by ``(country, sex, cause)``.
    converged : bool
        Whether every fit has converged.
    notes : tuple of str
        What was left out or assumed, and any cautions.
    """


def one_or_all(
    fits: Sequence[ContinuingFit], given: Data, by_cause: bool
) -> ContinuingFit | ContinuingFitGroup:
    """One fit as it is, unless several could have been meant."""
    fits = [replace(fit, notes=(*fit.notes, *_data_notes(fit))) for fit in fits]
    if isinstance(given, Mortality) and not by_cause:
        return fits[0]
    return ContinuingFitGroup(**gathered(fits, given))


def _data_notes(fit: ContinuingFit) -> list[str]:
    # Recoding moves deaths between causes, and leaves their sum alone.
    recoded = [] if fit.data.complete else icd_notes(fit.data)
    return [*recoded, *pandemic_notes(fit.data, fit.left_out)]


def _projected(
    fits: list[ContinuingFit],
    horizon: int,
    paths: int,
    rng: np.random.Generator,
    standard: Standard,
    closure: str,
) -> Projection:
    m, found = fits[0].whole, [fit.continued(horizon, paths, rng) for fit in fits]
    warn_if_incomplete(m)
    history = pd.concat([fit.yearly_index() for fit in fits], axis=1)
    indexes = np.stack([each.series for each in found], axis=-1)
    years = years_after(m.years[-1], horizon)
    notes: list[str] = [
        made_serious(fit.notes[0]).labelled(fit.label) for fit in fits if not fit.converged
    ]
    notes += [note for each in found for note in each.notes]
    notes += ["The causes are projected independently of each other."] if len(fits) > 1 else []
    forecast = Forecast(
        point=pd.DataFrame(indexes[0], years, history.columns),
        paths=indexes[1:],
        history=history,
        model=fits[0].words() + (" by cause" if len(fits) > 1 else ""),
    )
    rates = np.stack([each.rates for each in found], axis=1).clip(None, HIGHEST_RATE)
    causes = [fit.data.causes[0] for fit in fits]
    doubts = [doubt for each in found for doubt in each.doubts]
    return surface_projection(
        m, causes, rates, forecast, notes, standard, closure, fits[0].left_out, rng, doubts
    )
