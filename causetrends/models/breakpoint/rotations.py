"""The likelihood of break years, and its distribution under random rotations of the residuals.

Each cell's log rates get a weighted least-squares fit and a variance of their own. Under a null,
turning the residuals by one random rotation for all cells gives samples that are as likely as the
data. That keeps overdispersion, and shocks that hit many cells in one year.

A break is given by its place among the years. With more years than cells, the cost of a sample is
linear in the years.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from causetrends.core.arrays import Floats, Mask
from causetrends.core.errors import FitError
from causetrends.core.mortality import Mortality
from causetrends.models.breakpoint.regression import FAMILIES, regress
from causetrends.models.breakpoint.trends import design, has_enough_deaths

# Years' worth of Poisson variation added to each cell, so that no chance fit can dominate.
_PRIOR_YEARS = 4.0
_BATCH = 40
# Samples are worked on in pieces of about this many numbers, which stay in the processor's cache.
_PIECE = 40_000
_MOST_BYTES = 64 * 2**20


@dataclass(frozen=True)
class Cells:
    """Log rates less their straight trend, and their weights; both cell by year."""

    years: np.ndarray
    values: Floats
    weights: Floats

    @classmethod
    def of(cls, m: Mortality, used: Mask) -> Cells:
        years, deaths = np.array(m.years)[used], m.deaths[..., used]
        exposure = np.broadcast_to(m.exposure[:, used], deaths.shape)
        rich = has_enough_deaths(deaths) & exposure.all(axis=-1)
        if not rich.any():
            raise FitError(
                "No cause has enough deaths at any age to show a break. Merge causes, or give the "
                "year of the break."
            )
        deaths, exposure, line = deaths[rich], exposure[rich], design(years, ())
        found = regress(deaths, exposure, line, FAMILIES[1])
        means = exposure * np.exp(found.coefficients @ line.T)
        weights = means / (1 + found.dispersion[:, None] * means)
        weights *= (means.sum(axis=1) / weights.sum(axis=1))[:, None]
        return cls(years, np.log((deaths + 0.5) / (means + 0.5)), weights)

    @cached_property
    def time(self) -> Floats:
        return self.years - self.years.mean()

    @cached_property
    def _sums(self) -> Floats:
        weights, weighted, time = self.weights, self.weights * self.values, self.time
        parts = [weights, weights * time, weights * time**2, weighted, weighted * time]
        return np.insert(np.array(parts), 0, 0, axis=-1).cumsum(axis=-1)

    def lines(self, start: np.ndarray, end: np.ndarray) -> tuple[Floats, ...]:
        """By cell and segment: the weight, the mean and inertia of time, and the fitted squares."""
        size, moment, inertia, total, tilt = self._sums[..., end] - self._sums[..., start]
        centre = moment / size
        inertia = inertia - centre * moment
        return size, centre, inertia, total**2 / size + (tilt - centre * total) ** 2 / inertia

    def criterion(self, places: np.ndarray) -> Floats:
        """Minus twice the log-likelihood, for each row of breaks in `places`."""
        edges = np.pad(places, ((0, 0), (1, 1)), constant_values=(0, len(self.years))).T
        squares = (self.weights * self.values**2).sum(axis=-1, keepdims=True)
        for start, end in pairwise(edges):
            squares = squares - self.lines(start, end)[-1]
        return len(self.years) * np.log(squares + _PRIOR_YEARS).sum(axis=0)

    def trends(self, breaks: Sequence[int]) -> tuple[Floats, Floats]:
        """An orthonormal basis of each cell's weighted broken trends, and the residuals."""
        root = np.sqrt(self.weights)
        terms: Floats = root[..., None] * design(self.years, self.years[list(breaks)].tolist())
        basis = np.linalg.qr(terms).Q
        return basis, _less(root * self.values, basis, basis)


class Splits:
    """One more break at any of `places`, when those at `known` are given."""

    def __init__(self, cells: Cells, known: Sequence[int], places: np.ndarray) -> None:
        self.cells, self.known, self.places = cells, list(known), places
        self._root = np.sqrt(cells.weights)
        self._residuals = cells.trends(known)[1]
        self._squares = (self._residuals**2).sum(axis=-1, keepdims=True) + _PRIOR_YEARS
        edges = np.array([0, *known, len(cells.years)])
        after = np.searchsorted(edges, places)
        # A segment's residuals sum to zero, also when multiplied by time. So the fall in squares
        # from a split is a quadratic form in those two sums up to it, the same for every sample.
        form = np.zeros((3, len(self._root), len(places)))
        for start, end in ((edges[after - 1], places), (places, edges[after])):
            size, centre, inertia, _ = cells.lines(start, end)
            form += [1 / size + centre**2 / inertia, -2 * centre / inertia, 1 / inertia]
        self._form = form / self._squares

    def observed(self) -> Floats:
        """The likelihood ratio of each place against no further break."""
        return self._ratios(self._residuals)

    def _ratios(self, residuals: Floats) -> Floats:
        weighted = self._root * residuals
        total = weighted.cumsum(axis=-1).take(self.places - 1, axis=-1)
        tilt = (weighted * self.cells.time).cumsum(axis=-1).take(self.places - 1, axis=-1)
        left = 1 - total * (self._form[0] * total + self._form[1] * tilt) - self._form[2] * tilt**2
        return -len(self.cells.years) * np.log(left).sum(axis=-2)

    def simulated(self, null: int | None, rotations: Rotations) -> Iterator[Floats]:
        """Batches of the best place's ratio against the true one, which is `places[null]`.

        With None there is truly no further break.
        """
        breaks = sorted(self.known + ([] if null is None else [int(self.places[null])]))
        basis, residuals = self.cells.trends(breaks)
        fitted = self._residuals - residuals
        count = len(self.cells.years)
        ends = np.array([0, *breaks, *(each - 1 for each in breaks), count - 1])
        inner = np.delete(np.arange(count), ends)
        mirror = _mirror(basis, ends)
        free = _less(residuals, *mirror)[:, inner]
        if len(inner) > len(free):
            # Only as many directions as there are cells need turning.
            free = np.linalg.qr(free.T).R.T
        # `free` may have lost the data's direction, and then one seed gives all data much the same
        # samples. An order and signs from the data keep a rotation uniform, and mend that.
        pooled = self._residuals.sum(axis=0)[inner]
        order, signs = inner[np.abs(pooled).argsort()], np.where(pooled < 0, -1, 1)
        step = _PIECE // fitted.size + 1
        for turns in rotations.batches(free.shape[1], len(inner)):
            found = []
            for piece in np.split(turns, range(step, len(turns), step)):
                turned = np.zeros((len(piece), *fitted.shape))
                turned[..., order] = free @ (piece * signs)
                ratios = self._ratios(fitted + _less(turned, *mirror))
                found.append(ratios.max(axis=-1) - (0 if null is None else ratios[:, null]))
            yield np.concatenate(found)


class Rotations:
    """The same `count` random rotations for every test. The first are kept, as memory allows."""

    def __init__(self, count: int, seed: int) -> None:
        self.count, self._seed = count, seed
        self._kept: dict[tuple[int, int, int], Floats] = {}

    def batches(self, rows: int, size: int) -> Iterator[Floats]:
        """The first `rows` rows of rotations in `size` dimensions."""
        for done in range(0, self.count, _BATCH):
            if (turns := self._kept.get((done, rows, size))) is None:
                rng = np.random.default_rng([self._seed, done])
                normal = rng.standard_normal((min(_BATCH, self.count - done), size, rows))
                vectors, triangle = np.linalg.qr(normal)
                turns = vectors.mT * np.sign(np.diagonal(triangle, axis1=1, axis2=2))[..., None]
                if sum(each.nbytes for each in self._kept.values()) + turns.nbytes <= _MOST_BYTES:
                    self._kept[done, rows, size] = turns
            yield turns


def _mirror(basis: Floats, ends: np.ndarray) -> tuple[Floats, Floats]:
    """Each cell's reflection I - A B' that takes its trends to the years at `ends`, as A and B.

    It takes residuals to the other years. Two ends fix a line, so the reflection varies smoothly
    with the weights, and a rotation of those years means the same in all cells.
    """
    left, _, right = np.linalg.svd(basis[:, ends])
    normals = basis @ (left @ right).mT
    normals[:, ends] += np.eye(len(ends))
    return normals @ np.linalg.inv(normals[:, ends]), normals


def _less(values: Floats, left: Floats, right: Floats) -> Floats:
    """(I - left right') values, for each cell. `values` may have samples as a first axis."""
    by_cell = values.reshape(-1, *values.shape[-2:]).swapaxes(0, 1)
    return values - (by_cell @ right @ left.mT).swapaxes(0, 1).reshape(values.shape)
