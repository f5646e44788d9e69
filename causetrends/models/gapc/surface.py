"""From deaths and a model to a problem: which cells count, and what identifies the parameters."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from causetrends.core.arrays import Floats, Mask, divide
from causetrends.core.errors import DataError, FitError
from causetrends.core.mortality import Mortality
from causetrends.core.pandemic import pandemic_notes
from causetrends.core.text import counted, listed, year_spans
from causetrends.models.gapc.layout import AGE, COHORT, YEAR, Layout, Term
from causetrends.models.gapc.solver import Problem
from causetrends.models.gapc.specification import FREE, GAPCModel, Loading, evaluated
from causetrends.models.rates.cells import birth_years, central_ages
from causetrends.models.rates.likelihood import Likelihood, check_survivors

# An age needs this many deaths, in this many years, for a loading of its own.
_FEWEST_DEATHS, _FEWEST_YEARS = 10, 3


@dataclass(frozen=True, eq=False)
class Surface:
    """One cause's cells under one model.

    `weights` are those of the likelihood. The `flat` ages have a constant rate and the `silent`
    cells a rate of zero, for want of deaths; the solver sees neither.
    """

    data: Mortality
    model: GAPCModel
    likelihood: Likelihood
    weights: Floats
    flat: Mask
    silent: Mask

    @classmethod
    def build(cls, m: Mortality, model: GAPCModel, weights: Floats, clip: int) -> Surface:
        if len(m.ages) < 2 or np.count_nonzero(weights.any(axis=0)) < 3:
            raise FitError(
                "The model needs at least two ages and three years. Select more of them."
            )
        deaths, weights = m.deaths[0], weights * (m.exposure > 0)
        born = birth_years(m.ages, np.array(m.years))
        cohorts = born - born.min()
        if clip:
            present = np.unique(cohorts[weights > 0])
            weights = weights * np.isin(cohorts, present[clip:-clip])
        binomial = model.link == "logit"
        exposure = m.exposure + deaths / 2 if binomial else m.exposure
        if binomial:
            check_survivors(m, (deaths > exposure) & (weights > 0))
        counted_deaths = deaths * (weights > 0)
        _check_cells(m, weights, counted_deaths)
        years_with_deaths = np.count_nonzero(counted_deaths, axis=1)
        flat = (years_with_deaths == 0) & model.static
        if any(isinstance(each, str) for each in (*model.period, model.cohort)):
            flat = (counted_deaths.sum(axis=1) < _FEWEST_DEATHS) | (
                years_with_deaths < _FEWEST_YEARS
            )
        silent = np.zeros(deaths.shape, dtype=bool)
        if model.has_cohort:
            totals = np.bincount(cohorts.ravel(), (counted_deaths * ~flat[:, None]).ravel())
            silent = (totals[cohorts] == 0) & (weights > 0) & ~flat[:, None]
        likelihood = Likelihood(binomial, np.maximum(exposure, deaths) if binomial else exposure)
        return cls(m, model, likelihood, weights, flat, silent)

    @cached_property
    def active(self) -> Mask:
        return (self.weights > 0) & ~self.flat[:, None] & ~self.silent

    @cached_property
    def ages(self) -> Floats:
        return central_ages(self.data.ages)

    @cached_property
    def cohorts(self) -> np.ndarray:
        """The years of birth, with none left out."""
        ages = self.ages.astype(int)
        return np.arange(self.data.years[0] - ages[-1], self.data.years[-1] - ages[0] + 1)

    @cached_property
    def layout(self) -> Layout:
        model, size = self.model, 0

        def block(length: int) -> slice:
            nonlocal size
            size += length
            return slice(size - length, size)

        def term(loading: Loading, length: int, axis: str) -> Term:
            if isinstance(loading, str):
                return Term(block(len(self.ages)), block(length), axis)
            return Term(block(0), block(length), axis, evaluated(loading, self.ages) * ~self.flat)

        terms = [term(FREE, 0, AGE)] if model.static else []
        terms += [term(loading, len(self.data.years), YEAR) for loading in model.period]
        if model.cohort is not None:
            terms.append(term(model.cohort, len(self.cohorts), COHORT))
        born = birth_years(self.data.ages, np.array(self.data.years))
        return Layout(tuple(terms), born - self.cohorts[0], size)

    @cached_property
    def estimated(self) -> Mask:
        """The parameters that some cell depends on."""
        ones = np.ones(self.layout.size)
        return self.layout.information(ones, self.active * 1.0).diagonal() > 0

    @cached_property
    def flat_predictor(self) -> Floats:
        """By age; zero for those that the model covers. No deaths count as half a death."""
        deaths = np.maximum((self.weights * self.data.deaths[0]).sum(axis=1), 0.5)
        people = (self.weights * self.likelihood.exposure).sum(axis=1)
        others = np.maximum(people - deaths, 0.5) if self.likelihood.binomial else people
        return np.log(divide(deaths, others, fill=1)) * self.flat

    def problem(self, offset: Floats | float, *, without_trend: bool = False) -> Problem:
        """`without_trend` adds the constraint of Hunt and Villegas (2015)."""
        if len(empty := np.flatnonzero(self.weights.any(axis=0) & ~self.active.any(axis=0))):
            spans = year_spans(np.array(self.data.years)[empty])
            raise FitError(f"There are too few deaths in {spans}. Merge causes or ages.")
        rows, years = [], np.array(self.data.years, dtype=float)
        periods = [term for term in self.layout.terms if term.axis == YEAR]
        for name, term in zip(self.model.index_names, periods, strict=True):
            loose: Floats = np.ones((int(self.model.static), len(years)))
            rows.append(self._constraints(name, term, years, loose, []))
        if self.model.has_cohort:
            term, born = self.layout.terms[-1], self.cohorts.astype(float)
            extra = [np.ones(len(born)), born - born.mean()] if without_trend else []
            loose = self._loose_cohort_effects()
            rows.append(self._constraints("gamma", term, born, loose, [*extra, *self._cycles()]))
        weights, constraints = self.weights * self.active, np.concatenate(rows)
        return Problem(
            self.layout, self.likelihood, self.data.deaths[0], weights, offset, constraints
        )

    def _constraints(
        self, name: str, term: Term, points: Floats, loose: Floats, extra: list[Floats]
    ) -> Floats:
        """The user's, and then one for each direction in `loose` that they leave free."""
        used = self.estimated[term.effect]
        given = [evaluated(each, points) for each in self.model.constraints.get(name, ())]
        rows = loose * used
        if given or extra:
            own, rows = _basis(np.reshape(given, (-1, len(points))) * used), _basis(rows)
            if len(own) and len(rows):
                _, sizes, directions = np.linalg.svd(own @ rows.T)
                rows = directions[np.count_nonzero(sizes > 1e-9) :] @ rows
            rows = _basis(np.vstack([own, rows, *(each * used for each in extra)]))
        constraints = np.zeros((len(rows), self.layout.size))
        constraints[:, term.effect] = rows
        return constraints

    @cached_property
    def _group_width(self) -> int:
        return int(np.bincount(np.diff(self.ages.astype(int))).argmax())

    def _cycles(self) -> list[Floats]:
        """With five-year ages, a five-year cycle in the cohorts is also one in the years."""
        phases = np.arange(self._group_width)[:, None] == self.cohorts % self._group_width
        phases = phases & self.estimated[self.layout.terms[-1].effect]
        means = phases[phases.any(axis=1)] / phases.sum(axis=1)[phases.any(axis=1), None]
        return list(np.diff(means, axis=0))

    def _loose_cohort_effects(self) -> Floats:
        """The patterns of gamma that alpha and the indexes with fixed loadings can undo."""
        # Ages out of step with the usual groups, as infants are, identify a cycle in name only.
        phases = self.ages.astype(int) % self._group_width
        cells = (self.active & (phases == np.bincount(phases).argmax())[:, None]) * 1.0
        # A free cohort loading stands in as one of no special shape, and the others as zero.
        vector, cohort = np.zeros(self.layout.size), self.layout.terms[-1]
        if cohort.is_free:
            vector[cohort.loading] = 2 + np.sin(np.arange(len(self.ages)) ** 2)
        matrix = self.layout.information(vector, cells)
        kept = np.flatnonzero(matrix.diagonal() > 0)
        scale = 1 / np.sqrt(matrix.diagonal()[kept])
        values, vectors = np.linalg.eigh(matrix[np.ix_(kept, kept)] * scale * scale[:, None])
        null = np.zeros((np.count_nonzero(values < 1e-11), self.layout.size))
        null[:, kept] = vectors[:, : len(null)].T
        patterns = _basis(null[:, cohort.effect], normalise=False)
        return _basis(divide(patterns, np.sqrt(matrix.diagonal()[cohort.effect])))

    @property
    def left_out(self) -> tuple[int, ...]:
        return tuple(np.array(self.data.years)[~self.weights.any(axis=0)].tolist())

    def notes(self) -> list[str]:
        notes, labels = [], np.array(self.data.ages.labels)
        if self.left_out:
            notes.append(f"Left out of the fit: {year_spans(self.left_out)}.")
        if self.flat.any():
            notes.append(
                "These ages have too few deaths for the model, and keep a constant rate: "
                f"{listed(labels[self.flat])}."
            )
        if self.silent.any():
            born = np.unique(self.cohorts[self.layout.cohorts[self.silent]])
            notes.append(
                f"Nobody died in {counted(len(born), 'cohort')} ({year_spans(born)}), whose "
                "effects are therefore not estimated."
            )
        return [*notes, *pandemic_notes(self.data, self.left_out)]


def _basis(rows: Floats, *, normalise: bool = True) -> Floats:
    """Orthonormal rows with the same span."""
    if normalise:
        rows = divide(rows, np.linalg.norm(rows, axis=1, keepdims=True))
    _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[sizes > 1e-6]


def _check_cells(m: Mortality, weights: Floats, deaths: Floats) -> None:
    if not (seen := weights.any(axis=1)).all():
        raise DataError(
            f"No cell of age {m.ages.labels[seen.argmin()]} has both exposure and weight. "
            "Select other ages, or clip fewer cohorts."
        )
    if (empty := weights.any(axis=0) & ~deaths.any(axis=0)).any():
        raise FitError(
            f"Nobody dies in {year_spans(np.array(m.years)[empty])}, so the period index has no "
            "finite value. Merge the cause with another, or choose other years."
        )
