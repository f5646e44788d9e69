"""The breakpoint GLMs of a `Panel`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from causetrends.core.arrays import Seed
from causetrends.core.panel import Key
from causetrends.core.projection import Projection
from causetrends.models.breakpoint.result import BreakpointGLM
from causetrends.models.rates.fits import RateFitGroup, on_shared_index


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BreakpointGLMs(RateFitGroup[BreakpointGLM]):
    """The fits of `breakpoint_glm` to the populations of a `Panel`.

    ``group["NOR", "male"]`` gives one fit. Unless you gave the years, each population has its own
    estimated breaks.

    Attributes
    ----------
    fits : dict
        Each `BreakpointGLM`, by ``(country, sex)``.
    notes : tuple of str
        What was left out or assumed, and any cautions.
    """

    _unit: ClassVar[str] = "Log rate less the fitted path"

    def series(self, kind: str = "departures", **options: Any) -> pd.DataFrame:
        """The log age-standardised rates of all populations as one table of series.

        Parameters
        ----------
        kind : {"departures", "fitted"}, default "departures"
            ``"departures"`` is the observed series less the fitted one, and can be tested like any
            series. ``"fitted"`` is the fitted series itself. It has no noise, so it can only be a
            regressor, as in the `exog` of `vecm`.
        **options
            The other options of `BreakpointGLM.series`.

        Returns
        -------
        pandas.DataFrame
            A row for each year that all populations cover, and columns named as in
            ``NOR_male_cancer``.
        """
        return on_shared_index(
            fit.series(kind, **options).add_prefix(f"{country}_{sex}_")
            for (country, sex), fit in self.fits.items()
        )

    def project(self, horizon: int, *, seed: Seed = 0, **options: Any) -> dict[Key, Projection]:
        """Project each population, independently of the others.

        Parameters
        ----------
        horizon : int
            The number of years to project beyond the last year of the data.
        seed : int or numpy.random.Generator, default 0
            The seed of the random numbers. The same seed gives the same result.
        **options
            The other options of `BreakpointGLM.project`, such as ``damping``.

        Returns
        -------
        dict
            A `Projection` for each ``(country, sex)``.
        """
        rng = np.random.default_rng(seed)
        return {
            (country, sex): fit.project(horizon, seed=rng, **options)
            for (country, sex), fit in self.fits.items()
        }
