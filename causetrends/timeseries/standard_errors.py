"""Normalising alpha and beta, and their standard errors."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import null_space

from causetrends.core.arrays import Floats
from causetrends.core.errors import DataError, FitError, check_choice
from causetrends.core.text import listed
from causetrends.timeseries.reduced_rank import Estimator
from causetrends.timeseries.restrictions import free_parameters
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


def error_covariance(system: System, estimator: Estimator, fitted: Coefficients) -> Floats:
    """Sigma with the degrees of freedom of an average equation, as gretl takes them."""
    count = system.regression.short + free_parameters(system, estimator) // fitted.series
    return fitted.sigma[0] * system.nobs / (system.nobs - count)


def reduced(estimator: Estimator, fitted: Coefficients) -> tuple[Coefficients, list[int]]:
    """Gauss-Jordan elimination on beta, with only the steps that the restrictions allow.

    Returns the places in vec(beta) that it sets to one or to zero.
    """
    alpha, beta = fitted.alpha[0].copy(), fitted.beta[0].copy()
    rows, rank = beta.shape
    units, loadings, relations = (
        np.eye(rank),
        estimator.alpha_basis(len(alpha)),
        estimator.beta_basis(rows),
    )

    def may_add(source: int, target: int) -> bool:
        moves = np.kron(units[source], alpha[:, target]), np.kron(units[target], beta[:, source])
        return all(
            np.linalg.norm(basis @ (basis.T @ move) - move) < _SINGULAR * np.linalg.norm(move)
            for basis, move in zip((loadings, relations), moves, strict=True)
        )

    wanted: dict[int, float] = {}
    for source in sorted(range(rank), key=lambda r: sum(may_add(s, r) for s in range(rank))):
        sizes = np.abs(beta[:, source])
        row = int((sizes > _SINGULAR * sizes.max()).argmax())
        for target in (target for target in range(rank) if may_add(source, target)):
            mix = np.eye(rank)
            mix[source, target] = (1 if target == source else -beta[row, target]) / beta[
                row, source
            ]
            alpha, beta = alpha @ np.linalg.inv(mix).T, beta @ mix
            wanted[target * rows + row] = float(target == source)
    fixed = [place for place, value in wanted.items() if np.isclose(beta.T.flat[place], value)]
    return replace(fitted, alpha=alpha[None], beta=beta[None]), fixed


def beta_errors(
    system: System, estimator: Estimator, fitted: Coefficients, fixed: list[int]
) -> Floats:
    """Given alpha (Johansen 1995, theorem 13.5). NaN where the relations are not identified.

    `fixed` are the places in vec(beta) that the normalisation sets.
    """
    alpha, (rows, rank) = fitted.alpha[0], fitted.beta.shape[1:]
    basis = estimator.beta_basis(rows)
    if fixed:
        basis = basis @ null_space(basis[fixed])
    levels = system.regression.levels[0]
    weight = alpha.T @ np.linalg.solve(error_covariance(system, estimator, fitted), alpha)
    rotations = np.kron(np.eye(rank), fitted.beta[0])
    both = np.column_stack([basis, rotations / np.linalg.norm(rotations, axis=0)])
    if basis.size and np.linalg.matrix_rank(both, tol=_SINGULAR) < both.shape[1]:
        return np.full((rows, rank), np.nan)
    covariance = _within(basis, np.kron(weight, levels.T @ levels))
    return _errors(covariance).reshape(rank, rows).T


def regression_errors(system: System, estimator: Estimator, fitted: Coefficients) -> Floats:
    """Given beta, term by equation: the short-run terms, and then the relations."""
    short_run, levels, _ = system.blocks()
    regressors = np.concatenate([short_run, levels @ fitted.beta], axis=-1)[0]
    size, fixed = fitted.series, short_run.shape[-1] * fitted.series
    loadings = estimator.alpha_basis(size)
    basis = np.zeros((regressors.shape[1] * size, fixed + loadings.shape[1]))
    basis[:fixed, :fixed], basis[fixed:, fixed:] = np.eye(fixed), loadings
    weight = np.linalg.inv(error_covariance(system, estimator, fitted))
    return _errors(_within(basis, np.kron(regressors.T @ regressors, weight))).reshape(-1, size)


def _within(basis: Floats, information: Floats) -> Floats:
    return basis @ np.linalg.solve(basis.T @ information @ basis, basis.T)


def _errors(covariance: Floats) -> Floats:
    """Zero, and not rounding noise, for the coefficients that are fixed."""
    variance = np.diag(covariance)
    return np.sqrt(np.where(variance > 1e-24 * variance.max(initial=0), variance, 0))
