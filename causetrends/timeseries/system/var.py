"""A VAR on a mix of levels and differences.

It is the VECM whose relations are the series kept in levels, so it shares that model's
estimator, forecasts and tests. Only its coefficients are shown in the VAR's own form.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import as_list
from causetrends.core.errors import check_choice
from causetrends.core.text import listed
from causetrends.timeseries.system.error_correction import Coefficients, System
from causetrends.timeseries.system.fit import SystemFit, coefficient_table, fit_fields, with_errors
from causetrends.timeseries.system.reduced_rank import Subspaces
from causetrends.timeseries.system.standard_errors import normalised
from causetrends.timeseries.system.terms import Dummy


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class VAR(SystemFit):
    """A fitted vector autoregression, from `var`.

    Its forecasts and impulse responses are of the levels, also for the series that were
    differenced.

    Attributes
    ----------
    coefficients, se : DataFrame
        The estimates and their standard errors, with a row for each term and a column for each
        equation. ``d.`` marks a difference, and ``(-1)`` a lag.
    differences : tuple of str
        The series that were differenced.
    means : DataFrame
        With a restricted constant, trend or step, the coefficients of the path from which each
        series in levels is measured.
    model : str
        The model in words.
    y : DataFrame
        The series that were fitted.
    residuals : DataFrame
        The residuals, with a row for each year after the first `lags`.
    sigma : DataFrame
        The maximum-likelihood covariance of the errors.
    loglik : float
        The Gaussian log-likelihood.
    roots : DataFrame
        The eigenvalues of the companion matrix of the VAR in levels, the largest first. A modulus
        above 1 means that the model is explosive.
    """

    differences: tuple[str, ...]
    coefficients: pd.DataFrame
    se: pd.DataFrame
    means: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """One row a coefficient, with its standard error, z and p-value."""
        return coefficient_table(
            {"var": (self.coefficients, self.se), "means": (self.means, self.means * np.nan)}
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "Coefficients, by equation (standard errors)": with_errors(self.coefficients, self.se),
            "Series in levels enter as departures from": self.means,
        }
        return {caption: table for caption, table in tables.items() if table.size}


@checked
def var(
    y: pd.DataFrame,
    *,
    lags: int = 1,
    differences: Sequence[Hashable] = (),
    deterministic: str = "constant",
    dummies: Sequence[Dummy] = (),
    exog: pd.DataFrame | None = None,
    seasonal: bool | int = False,
) -> VAR:
    """Fit a vector autoregression (VAR) to the levels of some series and the differences of others.

    Parameters
    ----------
    y : DataFrame
        A column for each series and a row for each year, such as the log rates from `standardise`.
        Rows may also be quarters, months or any other even steps. No value may be missing.
    lags : int, default 1
        The order of the VAR in levels. A differenced series enters with one lag fewer, so 2 gives
        it one lagged difference.
    differences : sequence of str, optional
        The series to difference. By default all stay in levels.
    deterministic : str, default "constant"
        Johansen's case, as in `johansen`. A restricted constant or trend enters only through the
        series in levels.
    dummies : sequence of Dummy, optional
        Known events in the levels of the series: `Step`, `Impulse` and `TrendBreak`.
    exog : DataFrame, optional
        Regressors with a row for each year. They enter the equations of the changes as they are,
        without being differenced.
    seasonal : bool or int, default False
        Adds centred seasonal dummies. True takes the seasons from an index of quarters or months. A
        number gives the rows in one cycle.

    Returns
    -------
    VAR

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Borealis (simulated)", "female"]
    >>> y = ct.standardise(ct.harmonise(m), log=True)[["circulatory", "cancer"]]
    >>> fit = ct.var(y, lags=2, differences=["circulatory", "cancer"])
    >>> print(fit.coefficients.round(2))
                       d.circulatory  d.cancer
    constant                   -0.02     -0.00
    d.circulatory(-1)           0.09      0.19
    d.cancer(-1)                0.09     -0.18
    """
    system = System.build(y, lags, deterministic, dummies, exog, seasonal)
    differences = as_list(differences)
    for name in differences:
        check_choice("series", name, system.names)
    size, rows = len(system.names), len(system.level_names)
    kept = [place for place, name in enumerate(system.names) if name not in differences]
    estimator = Subspaces(len(kept), beta_space=np.eye(rows)[:, [*kept, *range(size, rows)]])
    fitted = normalised(system.estimate(estimator), kept)
    coefficients, errors = _own_form(system, fitted, kept)
    in_levels = [system.names[place] for place in kept]
    name = "a VAR in differences" if not kept else "a VAR in levels"
    if 0 < len(kept) < size:
        name = f"a VAR in differences with {listed(in_levels)} in levels"
    return VAR(
        **fit_fields(name, system, estimator, fitted),
        differences=tuple(name for name in system.names if name not in in_levels),
        coefficients=coefficients,
        se=errors,
        means=pd.DataFrame(-fitted.beta[0, size:], system.level_names[size:], in_levels),
    )


def _own_form(
    system: System, fitted: Coefficients, kept: list[int]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Least squares on lagged levels and lagged differences, which span the VECM's regressors."""
    short_run, levels, changes = (block[0] for block in system.blocks())
    free, names = fitted.free_terms, system.names
    lagged_changes = short_run[:, free:].reshape(system.nobs, system.lags - 1, len(names))
    level = np.zeros_like(changes)
    level[:, kept] = levels @ fitted.beta[0]
    labels = [name if place in kept else f"d.{name}" for place, name in enumerate(names)]
    targets = changes + level
    regressors = dict(zip(system.terms.free_names, short_run.T, strict=False))
    for lag in range(system.lags):
        earlier = level - lagged_changes[:, :lag].sum(axis=1)
        for place, label in enumerate(labels):
            if place in kept:
                regressors[f"{label}(-{lag + 1})"] = earlier[:, place]
            elif lag < system.lags - 1:
                regressors[f"{label}(-{lag + 1})"] = lagged_changes[:, lag, place]
    design = np.array(list(regressors.values())).reshape(-1, system.nobs).T
    inverse = np.linalg.pinv(design)
    variance = np.diag(fitted.sigma[0]) * system.nobs / (system.nobs - len(regressors))
    errors = np.sqrt(np.outer((inverse**2).sum(axis=1), variance))
    return (
        pd.DataFrame(inverse @ targets, list(regressors), labels),
        pd.DataFrame(errors, list(regressors), labels),
    )
