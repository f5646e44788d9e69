"""Several fitted surfaces, whose indexes are tested and forecast together."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from causetrends.core.arrays import Seed
from causetrends.core.mortality import Mortality
from causetrends.core.panel import Data
from causetrends.models.gapc.fitted import IndexFit
from causetrends.models.gapc.projecting import Component
from causetrends.models.gapc.single import GAPCFit
from causetrends.models.rates.fits import RateFitGroup, gathered, shared_notes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GAPCFits(IndexFit[Any], RateFitGroup[GAPCFit]):
    """Lee-Carter or a related model, as `gapc` fits it to each of several causes or populations.

    The fits are separate, but `project` forecasts their period indexes together. ``group["NOR",
    "male", "cancer"]`` gives one fit, and so does any part of that key that names only one, such as
    ``group["cancer"]``.

    Attributes
    ----------
    fits : dict
        Each `GAPCFit`, by ``(country, sex, cause)``.
    kappa : pandas.DataFrame
        All period indexes, as `series` gives them.
    loglik, deviance, n_parameters, nobs
        The sums over the fits.
    aic, bic : float
        The information criteria of those sums.
    converged : bool
        Whether every fit has converged.
    notes : tuple of str
        What was left out or assumed, and any cautions.
    """

    @property
    def kappa(self) -> pd.DataFrame:
        """The same as `series`."""
        return self.series()

    def bootstrap(
        self,
        replicates: int = 500,
        *,
        resampling: str = "residual",
        seed: Seed = 0,
        jobs: int | None = 1,
    ) -> Self:
        """Measure the error in the parameters, by refitting each model to resampled deaths.

        The fits are resampled independently of each other.

        Parameters
        ----------
        replicates : int, default 500
            The number of refits, from 2 to 10,000. Refits that do not converge are left out and
            counted in a note. It is an error if more than half of them fail.
        resampling : {"residual", "semiparametric"}, default "residual"
            ``"residual"`` resamples the deviance residuals, which keeps any variation beyond the
            Poisson or binomial distribution's. ``"semiparametric"`` draws deaths from that
            distribution.
        seed : int or numpy.random.Generator, default 0
            The seed of the random numbers. The same seed gives the same result.
        jobs : int or None, default 1
            The number of processes, or None for all cores. The result does not depend on it.

        Returns
        -------
        GAPCFits
            A copy of this group, whose projections include the error in the parameters.
        """
        rng = np.random.default_rng(seed)
        fits = {
            key: fit.bootstrap(replicates, resampling=resampling, seed=rng, jobs=jobs)
            for key, fit in self.fits.items()
        }
        new = [note for note in shared_notes(list(fits.values())) if note not in self.notes]
        return replace(self, fits=fits, notes=(*self.notes, *new))

    def component(self, fit: GAPCFit) -> Component:
        """:meta private:"""
        return fit.component()

    def _populations(self) -> list[tuple[Mortality, list[Component]]]:
        found: dict[tuple[str, str], tuple[Mortality, list[Component]]] = {}
        for (country, sex, _), fit in self.fits.items():
            found.setdefault((country, sex), (fit.whole, []))[1].append(self.component(fit))
        return list(found.values())

    def words(self) -> str:
        by_cause = len({cause for *_, cause in self.fits}) > 1
        return super().words() + (" by cause" if by_cause else "")

    def tables(self) -> dict[str, pd.DataFrame]:
        return {caption: table.round(2).astype(str) for caption, table in super().tables().items()}


def summed(fits: list[GAPCFit], given: Data) -> dict[str, Any]:
    """The fields of `GAPCFits`."""
    totals = ("loglik", "deviance", "n_parameters", "nobs")
    sums = {name: sum(getattr(fit, name) for fit in fits) for name in totals}
    return gathered(fits, given) | sums | {"name": fits[0].name, "link": fits[0].link}
