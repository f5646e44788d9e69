"""Linear restrictions on alpha and beta, written with the names of the series.

``beta[cancer] = 0`` holds in every relation and ``beta[2, cancer] = 0`` in the second alone.
``stationary[cancer]`` makes that series one of the relations.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import null_space

from causetrends.core.arrays import Floats
from causetrends.core.errors import DataError, check_choice, located
from causetrends.timeseries.restrictions.switching import ByRelation, General
from causetrends.timeseries.system.error_correction import System
from causetrends.timeseries.system.reduced_rank import Estimator, Subspaces

Restrictions = str | Sequence[str]
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# A name may have brackets of its own, as in "rate [log]".
_NAME = r"(?:[^\[\]]|\[[^\]]*\])*"
_PIECE = re.compile(
    rf"\s*(?P<equals>=)?\s*(?P<sign>[-+])?\s*"
    rf"(?:(?:(?P<factor>{_NUMBER})\s*\*?\s*)?(?P<matrix>alpha|beta)\s*\[(?P<place>{_NAME})\]"
    rf"|(?P<constant>{_NUMBER}))\s*"
)
_STATIONARY = re.compile(rf"\s*stationary\s*\[({_NAME})\]\s*")
_FORM = "Write a linear equation such as 'beta[a] + beta[b] = 0' or 'alpha[2, a] = 0'."


@dataclass
class _Equations:
    """Each of `rows`, shaped relation by series, times the matrix gives one of `values`."""

    names: list[str]
    rank: int
    rows: list[Floats] = field(default_factory=list)
    values: list[float] = field(default_factory=list)

    def add(self, weights: dict[tuple[int | None, int], float], value: float) -> None:
        numbered = {relation is not None for relation, _ in weights}
        if len(numbered) > 1:
            raise DataError(
                "Give every term a relation's number, as in beta[1, a], or none of them."
            )
        for default in [0] if numbered.pop() else range(self.rank):
            row = np.zeros((self.rank, len(self.names)))
            for (relation, place), weight in weights.items():
                row[default if relation is None else relation, place] += weight
            self.rows.append(row)
            self.values.append(value)

    @property
    def matrix(self) -> Floats:
        return np.reshape(self.rows, (len(self.rows), self.rank * len(self.names)))

    def basis(self) -> Floats:
        return _free_directions(self.matrix)

    def offset(self) -> Floats:
        solution = np.linalg.pinv(self.matrix) @ np.array(self.values)
        if not np.allclose(self.matrix @ solution, self.values):
            raise DataError("The restrictions contradict each other. Remove one.")
        return solution

    def spaces(self) -> list[Floats] | None:
        """The space that each relation lies in, whatever its scale; None if they are linked."""
        if any(row.any(axis=1).sum() > 1 for row in self.rows):
            return None
        offsets = self.offset().reshape(self.rank, -1)
        spaces = []
        for relation, offset in enumerate(offsets):
            free = _free_directions(self.matrix.reshape(-1, *offsets.shape)[:, relation])
            size = np.linalg.norm(offset)
            spaces.append(np.column_stack([offset / size, free]) if size > 1e-12 else free)
        return spaces


def _free_directions(matrix: Floats) -> Floats:
    basis = null_space(matrix) if matrix.any() else np.eye(matrix.shape[1])
    # A coefficient that is restricted to zero should be zero, not rounding noise.
    return np.where(np.abs(basis) < 1e-13, 0, basis)


def parsed_rules(system: System, rank: int, rules: Sequence[str]) -> tuple[_Equations, _Equations]:
    """The equations in alpha, and those in beta."""
    alpha = _Equations(list(map(str, system.names)), rank)
    beta = _Equations(list(map(str, system.level_names)), rank)
    known = 0
    for rule in rules:
        with located(f"Restriction {rule!r}"):
            if match := _STATIONARY.fullmatch(str(rule)):
                known += 1
                _, own = _place(f"{known}, {match[1].strip()}", alpha)
                for place in range(len(alpha.names)):
                    beta.add({(known - 1, place): 1}, float(place == own))
            else:
                _add_equation(str(rule), alpha, beta)
    return alpha, beta


def estimator_for(system: System, rank: int, rules: Sequence[str]) -> Estimator:
    """The simplest estimator that imposes the rules."""
    if not rules:
        return Subspaces(rank)
    if not rank:
        raise DataError("A model of rank 0 has no alpha or beta to restrict. Use a higher rank.")
    alpha, beta = parsed_rules(system, rank, rules)
    estimator: Estimator
    loadings, relations = alpha.spaces(), beta.spaces()
    if loadings is None or relations is None or not _all_alike(loadings):
        estimator = General(rank, beta.basis(), beta.offset(), alpha.basis())
    elif _all_alike(relations) and not any(beta.values):
        estimator = Subspaces(rank, loadings[0], relations[0])
    else:
        estimator = ByRelation(rank, beta.basis(), beta.offset(), loadings[0], tuple(relations))
    free_parameters(system, estimator)
    return estimator


def _all_alike(spaces: list[Floats]) -> bool:
    return all(np.allclose(each @ each.T, spaces[0] @ spaces[0].T) for each in spaces)


def _add_equation(rule: str, alpha: _Equations, beta: _Equations) -> None:
    weights: dict[tuple[int | None, int], float] = {}
    value, side, position, used = 0.0, 1, 0, set()
    while position < len(rule):
        piece = _PIECE.match(rule, position)
        joined = piece and (
            bool(piece["equals"] or piece["sign"]) if position else not piece["equals"]
        )
        if not piece or not joined or (piece["equals"] and side < 0):
            raise DataError(f"It cannot be read from {rule[position:].strip()!r} on. {_FORM}")
        side = -1 if piece["equals"] else side
        sign = side * (-1 if piece["sign"] == "-" else 1)
        if piece["constant"]:
            value -= sign * float(piece["constant"])
        else:
            used.add(piece["matrix"])
            key = _place(piece["place"].strip(), alpha if piece["matrix"] == "alpha" else beta)
            weights[key] = weights.get(key, 0) + sign * float(piece["factor"] or 1)
        position = piece.end()
    if side > 0 or len(used) != 1:
        raise DataError(f"It must be an equation in either alpha or beta. {_FORM}")
    if "alpha" in used and value:
        raise DataError("Loadings can only be set to zero or to each other. Fix the scale in beta.")
    (alpha if "alpha" in used else beta).add(weights, value)


def _place(text: str, equations: _Equations) -> tuple[int | None, int]:
    relation = None
    if text not in equations.names and (match := re.fullmatch(r"(?:ec)?(\d+)\s*,\s*(.*)", text)):
        relation, text = int(match[1]) - 1, match[2]
        if not 0 <= relation < equations.rank:
            raise DataError(f"The relations are numbered 1 to {equations.rank}. Use one of them.")
    check_choice("series", text, equations.names)
    return relation, equations.names.index(text)


def free_parameters(system: System, estimator: Estimator) -> int:
    """How many directions alpha beta' can move in: the rank of its Jacobian (Doornik 1995).

    So restrictions that only normalise or identify cost no degree of freedom.
    """
    series, rows, rank = len(system.names), len(system.level_names), estimator.rank
    if not rank:
        return 0
    rng = np.random.default_rng(0)
    loadings, relations = estimator.alpha_basis(series), estimator.beta_basis(rows)
    alpha = (loadings @ rng.standard_normal(loadings.shape[1])).reshape(rank, series).T
    beta = relations @ rng.standard_normal(relations.shape[1]) + estimator.beta_offset(rows)
    beta = beta.reshape(rank, rows).T
    if min(np.linalg.matrix_rank(each, tol=1e-8) for each in (alpha, beta[:series])) < rank:
        raise DataError(
            f"The restrictions leave no room for {rank} different relations. Remove one, or "
            "lower the rank."
        )
    by_alpha = np.einsum("jr,rik->ijk", beta, loadings.reshape(rank, series, loadings.shape[1]))
    by_beta = np.einsum("ir,rjk->ijk", alpha, relations.reshape(rank, rows, relations.shape[1]))
    jacobian = np.concatenate([by_alpha, by_beta], axis=2).reshape(series * rows, -1)
    return int(np.linalg.matrix_rank(jacobian, tol=1e-8))
