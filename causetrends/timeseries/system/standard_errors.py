"""Normalising alpha and beta, and their standard errors."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag, null_space

from causetrends.core.arrays import Floats
from causetrends.core.errors import DataError, FitError, check_choice
from causetrends.core.text import listed
from causetrends.timeseries.restrictions.rules import free_parameters
from causetrends.timeseries.system.error_correction import Coefficients, System
from causetrends.timeseries.system.reduced_rank import Estimator, Regression, kronecker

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
        raise DataError(
            f"normalise must name as many different series as the rank, which is {rank}."
        )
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


def _spare_years(system: System, estimator: Estimator) -> int:
    """The degrees of freedom of an average equation, as gretl takes them."""
    long_run = free_parameters(system, estimator) // len(system.names)
    return system.nobs - system.regression.short - long_run


def _may_add(estimator: Estimator, alpha: Floats, beta: Floats, source: int, target: int) -> bool:
    """Whether the restrictions still hold when one relation is added to another, or to itself."""
    units, bases = (
        np.eye(estimator.rank),
        (estimator.alpha_basis(len(alpha)), estimator.beta_basis(len(beta))),
    )
    moves = np.kron(units[source], alpha[:, target]), np.kron(units[target], beta[:, source])
    return all(
        np.linalg.norm(basis @ (basis.T @ move) - move) < _SINGULAR * np.linalg.norm(move)
        for basis, move in zip(bases, moves, strict=True)
    )


def normalising_like(
    estimator: Estimator, fitted: Coefficients, fixed: list[int]
) -> Callable[[Floats, Floats], tuple[Floats, Floats]]:
    """A function that gives samples' alpha and beta the `fixed` places that `fitted` has."""
    model, (rows, rank) = fitted.beta[0], fitted.beta.shape[1:]
    steps = [
        (
            [place % rows for place in fixed if place // rows == target],
            [s for s in range(rank) if _may_add(estimator, fitted.alpha[0], model, s, target)],
        )
        for target in range(rank)
    ]

    def normalise(alpha: Floats, beta: Floats) -> tuple[Floats, Floats]:
        mixing = np.tile(np.eye(rank), (len(beta), 1, 1))
        for target, (places, sources) in enumerate(steps):
            missing = (model - beta)[:, places, target, None]
            mixing[:, sources, target] += (np.linalg.pinv(beta[:, places][..., sources]) @ missing)[
                ..., 0
            ]
        return alpha @ np.linalg.inv(mixing).mT, beta @ mixing

    return normalise


def reduced(estimator: Estimator, fitted: Coefficients) -> tuple[Coefficients, list[int]]:
    """Gauss-Jordan elimination on beta, with only the steps that the restrictions allow.

    Returns the places in vec(beta) that it sets to one or to zero.
    """
    alpha, beta = fitted.alpha[0].copy(), fitted.beta[0].copy()
    rows, rank = beta.shape

    def may_add(source: int, target: int) -> bool:
        return _may_add(estimator, alpha, beta, source, target)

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


def long_run_errors(
    system: System, estimator: Estimator, fitted: Coefficients, fixed: list[int]
) -> Callable[[Regression, Floats, Floats], tuple[Floats, Floats]]:
    """A function from samples with their alpha and beta to the standard errors of the two.

    Each is given the other (Johansen 1995, theorem 13.5). `fixed` are the places in vec(beta) that
    the normalisation sets. Beta's are NaN where the relations of `fitted` are not identified.
    """
    rows, rank = fitted.beta.shape[1:]
    basis, loadings = estimator.beta_basis(rows), estimator.alpha_basis(fitted.series)
    if fixed:
        basis = basis @ null_space(basis[fixed])
    rotations = np.kron(np.eye(rank), fitted.beta[0])
    both = np.column_stack([basis, rotations / np.linalg.norm(rotations, axis=0)])
    identified = not basis.size or np.linalg.matrix_rank(both, tol=_SINGULAR) == both.shape[1]
    spare = _spare_years(system, estimator)

    def errors(regression: Regression, alpha: Floats, beta: Floats) -> tuple[Floats, Floats]:
        weight = np.linalg.inv(regression.squared_errors(alpha, beta) / spare)
        squares = regression.levels.mT @ regression.levels
        of_alpha = _errors(loadings, beta.mT @ squares @ beta, weight)
        if not identified:
            return of_alpha.mT, np.full_like(beta, np.nan)
        return of_alpha.mT, _errors(basis, alpha.mT @ weight @ alpha, squares).mT

    return errors


def short_run_errors(system: System, estimator: Estimator, fitted: Coefficients) -> Floats:
    """Given beta, term by equation."""
    short_run, levels, _ = system.blocks()
    regressors = np.concatenate([short_run, levels @ fitted.beta], axis=-1)
    fixed = np.eye(short_run.shape[-1] * fitted.series)
    weight = np.linalg.inv(fitted.sigma * system.nobs / _spare_years(system, estimator))
    basis = block_diag(fixed, estimator.alpha_basis(fitted.series))
    return _errors(basis, regressors.mT @ regressors, weight)[0, : short_run.shape[-1]]


def _errors(basis: Floats, left: Floats, right: Floats) -> Floats:
    """Within `basis`, when the information is the Kronecker product. A row for each of `left`.

    They are zero, and not rounding noise, for the coefficients that are fixed.
    """
    information = basis.T @ kronecker(left, right) @ basis
    variance = np.vecdot(basis @ np.linalg.inv(information), basis)
    noise = 1e-24 * variance.max(axis=1, keepdims=True, initial=0)
    shape = len(left), left.shape[-1], right.shape[-1]
    return np.sqrt(np.where(variance > noise, variance, 0)).reshape(shape)
