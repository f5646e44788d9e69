"""Normalising alpha and beta, and their standard errors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from causetrends.core.arrays import Floats
from causetrends.core.errors import DataError, FitError, check_choice
from causetrends.core.text import listed
from causetrends.timeseries.reduced_rank import Estimator
from causetrends.timeseries.system import Coefficients, System

JOHANSEN = "johansen"
_SINGULAR = 1e-9


def pivot_rows(system: System, beta: Floats, on: Sequence[str] | None) -> list[int]:
    """The rows of beta that become the identity: those named, or the first that can."""
    rank = beta.shape[1]
    scaled = np.linalg.qr(beta[: len(system.names)] * system.y.std().to_numpy()[:, None])[0]

    def independent(rows: list[int]) -> bool:
        return np.linalg.matrix_rank(scaled[rows], tol=_SINGULAR) == len(rows)

    if on is None:
        rows: list[int] = []
        for row in range(len(system.names)):
            rows += [row] if len(rows) < rank and independent([*rows, row]) else []
        return rows
    for name in on:
        check_choice("series", name, system.names)
    if len(set(on)) != rank or len(on) != rank:
        raise DataError(f"Normalise on as many different series as the rank, which is {rank}.")
    rows = [system.names.index(name) for name in on]
    if rank and not independent(rows):
        raise FitError(f"The relations cannot be solved for {listed(on)}. Normalise on others.")
    return rows


def normalised(fitted: Coefficients, rows: list[int]) -> Coefficients:
    block = fitted.beta[:, rows]
    beta = fitted.beta @ np.linalg.inv(block)
    beta[:, rows] = np.eye(len(rows))
    return replace(fitted, alpha=fitted.alpha @ block.mT, beta=beta)


def johansen_normalised(system: System, fitted: Coefficients) -> Coefficients:
    """beta' S11 beta = I, as the estimator gives it, with each largest coefficient positive."""
    beta = fitted.beta[0, : fitted.series]
    scale = np.sqrt(system.nobs) * np.sign(beta[np.abs(beta).argmax(axis=0), range(beta.shape[1])])
    return replace(fitted, alpha=fitted.alpha / scale, beta=fitted.beta * scale)


def error_covariance(system: System, fitted: Coefficients) -> Floats:
    """Sigma with the degrees of freedom of an equation, as gretl takes them."""
    size, rank = fitted.alpha.shape[1:]
    count = system.regression.short + rank * (size + system.regression.long - rank) // size
    return fitted.sigma[0] * system.nobs / (system.nobs - count)


def beta_errors(
    system: System, estimator: Estimator, fitted: Coefficients, pivots: list[int] | None
) -> Floats:
    """Given alpha (Johansen 1995, theorem 13.5). NaN where the relations are not identified."""
    alpha, (rows, rank) = fitted.alpha[0], fitted.beta.shape[1:]
    basis = estimator.beta_basis(rows)
    if pivots is not None and rank:
        basis = basis @ null_space(np.kron(np.eye(rank), np.eye(rows)[pivots]) @ basis)
    levels = system.regression.levels[0]
    weight = alpha.T @ np.linalg.solve(error_covariance(system, fitted), alpha)
    rotations = np.kron(np.eye(rank), fitted.beta[0])
    both = np.column_stack([basis, rotations / np.linalg.norm(rotations, axis=0)])
    if basis.size and np.linalg.matrix_rank(both, tol=_SINGULAR) < both.shape[1]:
        return np.full((rows, rank), np.nan)
    covariance = _within(basis, np.kron(weight, levels.T @ levels))
    return _errors(covariance).reshape(rank, rows).T


def regression_covariance(system: System, estimator: Estimator, fitted: Coefficients) -> Floats:
    """The covariance of the short-run coefficients and alpha given beta, term after term."""
    short_run, levels, _ = system.blocks()
    regressors = np.concatenate([short_run, levels @ fitted.beta], axis=-1)[0]
    size, fixed = fitted.series, short_run.shape[-1] * fitted.series
    loadings = estimator.alpha_basis(size)
    basis = np.zeros((regressors.shape[1] * size, fixed + loadings.shape[1]))
    basis[:fixed, :fixed], basis[fixed:, fixed:] = np.eye(fixed), loadings
    weight = np.linalg.inv(error_covariance(system, fitted))
    return _within(basis, np.kron(regressors.T @ regressors, weight))


def regression_errors(system: System, estimator: Estimator, fitted: Coefficients) -> Floats:
    """Term by equation: the short-run terms, and then the relations."""
    return _errors(regression_covariance(system, estimator, fitted)).reshape(-1, fitted.series)


def _within(basis: Floats, information: Floats) -> Floats:
    return basis @ np.linalg.solve(basis.T @ information @ basis, basis.T)


def _errors(covariance: Floats) -> Floats:
    """Zero, and not rounding noise, for the coefficients that are fixed."""
    variance = np.diag(covariance)
    return np.sqrt(np.where(variance > 1e-24 * variance.max(initial=0), variance, 0))
