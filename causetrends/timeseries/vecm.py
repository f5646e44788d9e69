"""The vector error-correction model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from causetrends.core.errors import check_count
from causetrends.timeseries import standard_errors
from causetrends.timeseries.fit import Fit, coefficient_table, fit_fields, with_errors
from causetrends.timeseries.reduced_rank import Estimator, Subspaces
from causetrends.timeseries.system import System
from causetrends.timeseries.terms import Dummy


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VECM(Fit):
    """A fitted VECM: change = alpha beta' (last year's levels) + short-run terms + error.

    Attributes
    ----------
    alpha, alpha_se
        Loadings, series by relation.
    beta, beta_se
        Cointegrating relations, with a row for each series and each restricted term. The
        standard error is zero for a fixed coefficient, and NaN where beta is not identified.
    short_run, short_run_se
        The free terms and the lagged changes, term by equation.
    relations
        The value of each relation in each year, which should be stationary.
    """

    rank: int
    alpha: pd.DataFrame
    alpha_se: pd.DataFrame
    beta: pd.DataFrame
    beta_se: pd.DataFrame
    short_run: pd.DataFrame
    short_run_se: pd.DataFrame
    relations: pd.DataFrame

    def normalise(self, on: str | Sequence[str]) -> VECM:
        """The same model, with beta the identity on the named series, or ``"johansen"``'s."""
        return _fit(self._system, self._estimator, on)

    def to_frame(self) -> pd.DataFrame:
        """One row a coefficient, with its standard error, z and p-value."""
        return coefficient_table(
            {
                "beta": (self.beta, self.beta_se),
                "alpha": (self.alpha.T, self.alpha_se.T),
                "short_run": (self.short_run, self.short_run_se),
            }
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "Cointegrating relations, beta": (self.beta, self.beta_se),
            "Loadings, alpha": (self.alpha, self.alpha_se),
            "Short-run coefficients, by equation": (self.short_run, self.short_run_se),
        }
        return {
            f"{caption} (standard errors)": with_errors(*pair)
            for caption, pair in tables.items()
            if pair[0].size
        }


def vecm(
    y: pd.DataFrame,
    *,
    rank: int,
    lags: int = 1,
    deterministic: str = "constant",
    dummies: Sequence[Dummy] = (),
    exog: pd.DataFrame | None = None,
    normalise: str | Sequence[str] | None = None,
) -> VECM:
    """Fit a VECM by maximum likelihood (Johansen 1995).

    Parameters
    ----------
    rank
        From 0, a VAR in differences, to the number of series, a VAR in levels.
    lags, deterministic, dummies, exog
        As in `johansen`.
    normalise
        The series on which beta is the identity, by default the first ones; or ``"johansen"``
        for beta' S11 beta = I.
    """
    system = System.build(y, lags, deterministic, dummies, exog)
    check_count("rank", rank, 0, len(system.names))
    return _fit(system, Subspaces(rank), normalise)


def _fit(system: System, estimator: Estimator, normalise: str | Sequence[str] | None) -> VECM:
    fitted = system.estimate(estimator)
    pivots = None
    if isinstance(normalise, str) and normalise == standard_errors.JOHANSEN:
        fitted = standard_errors.johansen_normalised(system, fitted)
    else:
        on = [normalise] if isinstance(normalise, str) else normalise
        pivots = standard_errors.pivot_rows(system, fitted.beta[0], on)
        fitted = standard_errors.normalised(fitted, pivots)
    errors = standard_errors.regression_errors(system, estimator, fitted)
    short_run_se, alpha_se = np.split(errors, [system.regression.short])
    beta_se = standard_errors.beta_errors(system, estimator, fitted, pivots)
    names, relations = system.names, [f"ec{number + 1}" for number in range(estimator.rank)]
    years = system.y.index
    levels = np.column_stack([system.y, system.terms.restricted_columns(years.to_numpy() + 1)])
    return VECM(
        **fit_fields(f"a VECM of rank {estimator.rank}", system, estimator, fitted),
        rank=estimator.rank,
        alpha=pd.DataFrame(fitted.alpha[0], names, relations),
        alpha_se=pd.DataFrame(alpha_se.T, names, relations),
        beta=pd.DataFrame(fitted.beta[0], system.level_names, relations),
        beta_se=pd.DataFrame(beta_se, system.level_names, relations),
        short_run=pd.DataFrame(fitted.short_run[0], system.short_run_names, names),
        short_run_se=pd.DataFrame(short_run_se, system.short_run_names, names),
        relations=pd.DataFrame(levels @ fitted.beta[0], years, relations),
    )
