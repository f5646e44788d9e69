"""What a fitted VECM and a fitted VAR have in common."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from causetrends.core.arrays import Floats, Seed, divide
from causetrends.core.forecast import Forecast
from causetrends.core.results import Result, product_index
from causetrends.core.text import capitalised, listed
from causetrends.timeseries.dynamics import responses
from causetrends.timeseries.dynamics.causality import GrangerCausality, granger_causality
from causetrends.timeseries.forecasting.paths import forecast_paths
from causetrends.timeseries.rank.recursive import RecursiveEigenvalues, recursive_eigenvalues
from causetrends.timeseries.system.diagnostics import Diagnostics, diagnose
from causetrends.timeseries.system.error_correction import EXPLOSIVE, Coefficients, System
from causetrends.timeseries.system.reduced_rank import Estimator
from causetrends.timeseries.system.terms import Dummy

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SystemFit(Result):
    """What a fitted `VECM` and a fitted `VAR` share. Those classes describe the fields."""

    model: str
    y: pd.DataFrame
    lags: int
    deterministic: str
    dummies: tuple[Dummy, ...]
    nobs: int
    loglik: float
    sigma: pd.DataFrame
    residuals: pd.DataFrame
    roots: pd.DataFrame
    system: System
    estimator: Estimator
    estimates: Coefficients

    def forecast(
        self,
        horizon: int,
        *,
        paths: int = 1000,
        parameter_uncertainty: bool = True,
        exog: pd.DataFrame | None = None,
        seed: Seed = 0,
    ) -> Forecast:
        """Forecast the levels of the series, with bootstrap paths.

        The intervals assume that the lag order and the rank are right and that trends do not
        change, so on real mortality they are too narrow. Dummies continue into the future by
        themselves.

        Parameters
        ----------
        horizon : int
            The number of years, or other rows, to forecast.
        paths : int, default 1000
            The number of simulated paths.
        parameter_uncertainty : bool, default True
            Whether the paths carry the error in the estimates, as well as future shocks.
        exog : DataFrame, optional
            The future values of the exogenous regressors, if the frame that the model was fitted
            with lacks them.
        seed : int, default 0
            The seed of the bootstrap.

        Returns
        -------
        Forecast
            Its ``point`` is the forecast of the fitted parameters.
        """
        return forecast_paths(
            self.system,
            self.estimator,
            self.estimates,
            model=self.model,
            horizon=horizon,
            paths=paths,
            parameter_uncertainty=parameter_uncertainty,
            exog=exog,
            seed=seed,
        )

    def diagnostics(
        self,
        *,
        portmanteau_lags: Sequence[int] = (15, 25),
        lm_lags: Sequence[int] = (1, 2),
        arch_lags: Sequence[int] = (1,),
    ) -> Diagnostics:
        """Test the residuals for autocorrelation, a changing variance and normality.

        Parameters
        ----------
        portmanteau_lags : sequence of int, default (15, 25)
            The lags of the adjusted Portmanteau tests of autocorrelation, one test for each.
        lm_lags : sequence of int, default (1, 2)
            The lags of the Breusch-Godfrey (LM) tests of autocorrelation.
        arch_lags : sequence of int, default (1,)
            The lags of the ARCH tests of a constant variance.

        Returns
        -------
        Diagnostics
            Its ``to_frame()`` has a row for each test, and ``rejected(0.05)`` lists those that
            reject. A test that needs more years is left out and named in ``skipped``.
        """
        lags = (np.atleast_1d(each).tolist() for each in (portmanteau_lags, lm_lags, arch_lags))
        return diagnose(self.system, self.estimates, *lags)

    def impulse_responses(
        self,
        horizon: int = 10,
        *,
        kind: str = "orthogonal",
        bootstrap: int = 999,
        level: float = 0.95,
        seed: Seed = 0,
    ) -> responses.ImpulseResponses:
        """How each series' level responds to shocks of one standard deviation.

        Parameters
        ----------
        horizon : int, default 10
            The last year after the shock. The year of the shock is step 0.
        kind : {"orthogonal", "generalised"}, default "orthogonal"
            Orthogonal shocks depend on the order of the columns. Generalised ones (Pesaran and Shin
            1998) do not.
        bootstrap : int, default 999
            The number of replicates for the bands, or 0 for no bands. The bootstrap holds dummies
            and regressors fixed.
        level : float, default 0.95
            The confidence level of the band at each step.
        seed : int, default 0
            The seed of the bootstrap.

        Returns
        -------
        ImpulseResponses
            Its ``point``, ``lower`` and ``upper`` have a row for each shock and step, and a column
            for each series that responds. ``plot()`` draws them.
        """
        return responses.impulse_responses(
            self.system,
            self.estimator,
            self.estimates,
            horizon=horizon,
            kind=kind,
            bootstrap=bootstrap,
            level=level,
            seed=seed,
        )

    def variance_decomposition(self, horizon: int = 10) -> pd.DataFrame:
        """Each orthogonal shock's share in the variance of each series' forecast error.

        Parameters
        ----------
        horizon : int, default 10
            The longest forecast, in years.

        Returns
        -------
        DataFrame
            A row for each series and horizon, and a column for each shock. Each row adds up to 1.
            The shares depend on the order of the columns.
        """
        return responses.variance_decomposition(self.system.names, self.estimates, horizon)

    def granger_causality(self) -> GrangerCausality:
        """Test whether the past of each series helps to predict each other series.

        These are the F tests of Toda and Yamamoto (1995), which hold at any cointegration rank.

        Returns
        -------
        GrangerCausality
            Its ``p_values()`` has the leading series in rows and the predicted ones in columns.
        """
        return granger_causality(self.system)

    def recursive_eigenvalues(self, *, first_year: int | str | None = None) -> RecursiveEigenvalues:
        """Johansen's eigenvalues as the sample grows by one year at a time.

        The eigenvalue of a real relation settles above zero (Hansen and Johansen 1999).

        Parameters
        ----------
        first_year : int or str, optional
            The last year of the shortest sample. The default is half-way through the data, or later
            if the model needs more years.

        Returns
        -------
        RecursiveEigenvalues
            Its ``to_frame()`` has a row for each last year, and ``plot()`` draws them.
        """
        return recursive_eigenvalues(self.system, first_year)

    def plot(self) -> Figure:
        """The residuals of each equation."""
        from causetrends.core.drawing.colours import GREY, colour
        from causetrends.core.drawing.plotting import band, by_time, literal, panels

        scaled = by_time(self.residuals) / np.sqrt(np.diag(self.sigma))
        heading = "Residuals, with bands of two standard deviations"
        figure, [ax] = panels(
            [""], heading=heading, x="Year", y="", height=0.5 + 0.6 * scaled.shape[1]
        )
        figure.subplots_adjust(left=0.14)
        baselines = -max(7.0, 1.5 * scaled.abs().max(axis=None)) * np.arange(scaled.shape[1])
        for name, zero in zip(scaled, baselines, strict=True):
            band(ax, scaled.index, zero - 2, zero + 2, GREY)
            ax.vlines(scaled.index, zero, zero + scaled[name], color=colour(name), linewidth=3)
        ax.set_yticks(baselines, [literal(name) for name in scaled])
        return figure

    def heading(self) -> str:
        return f"{capitalised(self.model)}, {self.y.index[0]}-{self.y.index[-1]}"

    def remarks(self) -> list[str]:
        remarks = [f"Log-likelihood {self.loglik:.3f} on {self.nobs} years."]
        if (root := self.roots["modulus"].iloc[0]) > EXPLOSIVE:
            remarks.append(
                f"The model is explosive: its largest root is {root:.3f}. Do not forecast far "
                "ahead with it. Try a lower rank, fewer lags or a TrendBreak."
            )
        return remarks


def fit_fields(
    name: str, system: System, estimator: Estimator, fitted: Coefficients
) -> dict[str, Any]:
    """The fields of `SystemFit`."""
    names, terms, roots = system.names, system.terms, fitted.roots()[0]
    log_det = np.linalg.slogdet(fitted.sigma[0])[1]
    extras = [*terms.dummies, *([] if terms.exog is None else terms.exog.columns)]
    extras += [f"{terms.seasons} seasons"] if terms.seasonal else []
    options = [f"lags={system.lags}", terms.deterministic, *([listed(extras)] if extras else [])]
    return {
        "model": f"{name} ({', '.join(options)})",
        "y": system.y,
        "lags": system.lags,
        "deterministic": terms.deterministic,
        "dummies": terms.dummies,
        "nobs": system.nobs,
        "loglik": float(-system.nobs / 2 * (len(names) * (1 + np.log(2 * np.pi)) + log_det)),
        "sigma": pd.DataFrame(fitted.sigma[0], names, names),
        "residuals": pd.DataFrame(system.residuals(fitted), system.y.index[system.lags :], names),
        "roots": pd.DataFrame({"real": roots.real, "imaginary": roots.imag, "modulus": abs(roots)}),
        "system": system,
        "estimator": estimator,
        "estimates": fitted,
    }


def coefficient_table(blocks: dict[str, tuple[pd.DataFrame, pd.DataFrame]]) -> pd.DataFrame:
    """One row a coefficient, from estimates and standard errors that are term by equation."""
    parts = []
    for block, (estimates, errors) in blocks.items():
        index = product_index(block=[block], equation=estimates.columns, term=estimates.index)
        values: Floats = estimates.to_numpy().T.ravel()
        se: Floats = errors.to_numpy().T.ravel()
        z = divide(values, se, fill=np.nan)
        columns = {"estimate": values, "se": se, "z": z, "p_value": 2 * ndtr(-np.abs(z))}
        parts.append(pd.DataFrame(columns, index).reset_index())
    return pd.concat([part for part in parts if len(part)] or parts, ignore_index=True)


def with_errors(
    estimates: pd.DataFrame, errors: pd.DataFrame, pattern: str = ".3g"
) -> pd.DataFrame:
    """Cells such as ``0.123 (0.045)``, for reading."""
    brackets = errors.map(lambda se: f" ({se:{pattern}})" if se > 0 else "")
    return (
        estimates.map(lambda value: f"{round(value, 12) + 0.0:{pattern}}").astype(object) + brackets
    )
