"""One origin of a backtest: what was known, what was forecast, and what happened."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, divide, with_central
from causetrends.core.errors import CauseTrendsError, DataError, without_warnings
from causetrends.core.forecast import Forecast, central_interval
from causetrends.core.life.closure import KANNISTO
from causetrends.core.life.kannisto import can_extend
from causetrends.core.mortality import Mortality
from causetrends.core.projection import Projection
from causetrends.demography.life_tables import life_expectancy
from causetrends.demography.standards import age_weights
from causetrends.evaluation.contenders import Contender, Past, Runner, is_joint
from causetrends.evaluation.scores import crps
from causetrends.icd.given_ratios import ratios_within
from causetrends.icd.harmonise import METHODS, harmonise
from causetrends.icd.scan import without_scans
from causetrends.models.cause_series import modelled_causes

SERIES, TOTAL, RATES, LIFE = "series", "all_causes", "rates", "life_expectancy"
TARGETS = (SERIES, TOTAL, RATES, LIFE)


class _Compared(NamedTuple):
    """`actual` is year by series. `draws` has the point forecast, and then any paths."""

    target: str
    actual: pd.DataFrame
    draws: Floats
    logged: bool


@dataclass(frozen=True, eq=False)
class Trial:
    """One population's data and the rules of the backtest.

    `comparable` has no ICD change after the first origin. It gives the outcomes, and reaches the
    models only with `harmonise_once`.
    """

    label: str
    data: pd.DataFrame | Mortality
    comparable: pd.DataFrame | Mortality
    models: Mapping[str, Contender]
    runner: Runner
    horizon: int
    window: int | None
    harmonise: str
    harmonise_once: bool
    ratios: pd.DataFrame | None
    ages: Sequence[int]
    level: float

    def records(
        self, name: str, past: Past, found: Forecast | Projection, origin: int
    ) -> list[dict[str, np.ndarray]]:
        return [self._records(each, name, origin) for each in self._compare(past, found)]

    def known_at(self, origin: int) -> pd.DataFrame | Mortality:
        first = None if self.window is None else origin - self.window + 1
        source = self.comparable if self.harmonise_once else self.data
        if isinstance(source, pd.DataFrame):
            return source.loc[first:origin]
        past = source.select(years=(first, origin))
        if self.harmonise in METHODS and not self.harmonise_once:
            return harmonise(past, method=self.harmonise, ratios=ratios_within(past, self.ratios))
        return past

    def _compare(
        self, past: pd.DataFrame | Mortality, found: Forecast | Projection
    ) -> Iterator[_Compared]:
        if isinstance(past, pd.DataFrame):
            assert isinstance(self.data, pd.DataFrame)
            if not isinstance(found, Forecast):
                raise DataError("A table of series has no ages. Let the model return a Forecast.")
            yield _of_forecast(found, self.data.loc[past.index[-1] + 1 :][: self.horizon], False)
            return
        assert isinstance(self.comparable, Mortality)
        origin = past.years[-1]
        later = self.comparable.select(years=(origin, origin + self.horizon))
        years = pd.Index(later.years[1:], name="year")
        weights = age_weights(past, self.runner.standard)[:, -1]
        # A later ICD change rescales the whole past, so outcomes are changes since the origin.
        rates = weights @ later.rates
        rates = (rates[:, 1:] * divide(weights @ past.rates[..., -1:], rates[:, :1])).T
        causes = pd.DataFrame(np.log(np.where(rates > 0, rates, np.nan)), years, past.causes)
        causes = causes[modelled_causes(past)]
        if isinstance(found, Forecast):
            yield _of_forecast(found, causes, True)
        else:
            yield from self._of_projection(found, causes, weights)

    def _of_projection(
        self, found: Projection, causes: pd.DataFrame, weights: Floats
    ) -> Iterator[_Compared]:
        assert isinstance(self.data, Mortality)
        years, m = causes.index, self.data
        if found.years[: len(years)] != tuple(years) or found.ages != m.ages:
            raise DataError("The projection must have the data's ages, and start after the origin.")
        draws = with_central(found.rates, found.paths)[..., : len(years)]
        if len(m.causes) > 1 and set(causes) <= set(found.causes):
            places = [found.causes.index(cause) for cause in causes]
            yield _Compared(SERIES, causes, np.log((weights @ draws)[:, places].mT), True)
        future, totals = m.select(years=(years[0], years[-1])), draws.sum(axis=1)
        actual = pd.DataFrame({"all": np.log(weights @ future.rates.sum(axis=0))}, years)
        yield _Compared(TOTAL, actual, np.log(weights @ totals)[..., None], True)

        # Observed rates have chance variation, so the paths get theirs. Half a death keeps the
        # logarithm of an empty cell finite.
        people = np.where(future.exposure > 0, future.exposure, np.nan)
        deaths = totals.clip(None, 10) * future.exposure
        deaths[1:] = np.random.default_rng(self.runner.seed).poisson(deaths[1:])
        observed = np.log((future.deaths.sum(axis=0) + 0.5) / people).T
        frame = pd.DataFrame(observed, years, m.ages.labels)
        yield _Compared(RATES, frame, np.log((deaths + 0.5) / people).mT, True)

        ages = [age for age in self.ages if age in m.ages.starts]
        if ages and m.complete and (m.ages.is_open or can_extend(m.ages)):
            closure = self.runner.closure if m.ages.is_open else KANNISTO
            # The closure looks ten years back.
            span = m.select(years=(years[0] - 10, years[-1]))
            lived = life_expectancy(span, ages, closure=closure).loc[years].add_prefix("e")
            expected = found.life_expectancy(ages)
            stacked = with_central(expected.point, expected.paths)
            yield _Compared(LIFE, lived, stacked[:, : len(years)], False)

    def _records(self, found: _Compared, model: str, origin: int) -> dict[str, np.ndarray]:
        actual, point, paths = found.actual.to_numpy(), found.draws[0], found.draws[1:]
        lower = upper = score = np.full(actual.shape, np.nan)
        if len(paths):
            (lower, upper), score = central_interval(paths, self.level), crps(paths, actual)
        error = point - actual
        relative = (
            np.expm1(error.clip(None, 50)) if found.logged else divide(error, actual, fill=np.nan)
        )
        years = np.repeat(found.actual.index.to_numpy(), actual.shape[1])
        columns = {"actual": actual, "point": point, "lower": lower, "upper": upper}
        columns |= {"percentage_error": 100 * relative, "crps": score}
        labels = {
            "population": self.label,
            "model": model,
            "target": found.target,
            "series": np.tile(list(map(str, found.actual.columns)), len(actual)),
            "origin": origin,
            "horizon": years - origin,
            "year": years,
        }
        filled = self.data.interpolated if isinstance(self.data, Mortality) else ()
        kept = ~np.isnan(actual.ravel()) & ~np.isin(years, filled)
        return {
            name: np.broadcast_to(np.ravel(values), kept.shape)[kept]
            for name, values in (labels | columns).items()
        }


def run_origin(trials: Sequence[Trial], origin: int) -> tuple[list[pd.DataFrame], list[str]]:
    """The records of each model that could be run, and the reasons for the others.

    The `trials` are those that a joint model takes together.
    """
    rules, records, failures = trials[0], list[dict[str, np.ndarray]](), []
    with without_warnings(), without_scans():
        try:
            pasts = {trial: trial.known_at(origin) for trial in trials}
        except CauseTrendsError as error:
            return [], [f"No model ran from {origin}: {error}"]
        for name, model in rules.models.items():
            for group in [trials] if is_joint(model) else [[trial] for trial in trials]:
                try:
                    found = rules.runner(model, [pasts[trial] for trial in group], rules.horizon)
                    records += [
                        rows
                        for trial, own in zip(group, found, strict=True)
                        for rows in trial.records(name, pasts[trial], own, origin)
                    ]
                except (CauseTrendsError, np.linalg.LinAlgError) as error:
                    failures.append(f"{name} failed from {origin}: {error}")
    if not records:
        return [], failures
    # One frame for all, as making a frame costs more than scoring its forecasts.
    columns = {key: np.concatenate([each[key] for each in records]) for key in records[0]}
    return [pd.DataFrame(columns)], failures


def _of_forecast(found: Forecast, actual: pd.DataFrame, logged: bool) -> _Compared:
    names = actual.columns[actual.columns.isin(found.point.columns)]
    rows = found.point.index.get_indexer(actual.index)
    if names.empty or (rows < 0).any() or found.point[names].isna().any(axis=None):
        raise DataError("The forecast must have the data's series, for each year after the origin.")
    draws = with_central(found.point, found.paths)
    return _Compared(
        SERIES, actual[names], draws[:, rows][..., found.point.columns.get_indexer(names)], logged
    )
