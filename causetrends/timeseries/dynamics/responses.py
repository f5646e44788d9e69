"""Impulse responses, and what is derived from them: variance shares and half-lives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, Seed
from causetrends.core.errors import check_choice, check_count, check_probability
from causetrends.core.forecast import MAX_HORIZON
from causetrends.core.machine.memory import BYTES, check_memory
from causetrends.core.results import Result, product_index
from causetrends.core.text import listed
from causetrends.timeseries.system.error_correction import Coefficients, System
from causetrends.timeseries.system.reduced_rank import Estimator
from causetrends.timeseries.system.resampling import check_bootstrap, error_scale, estimation_draws

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("orthogonal", "generalised")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ImpulseResponses(Result):
    """The levels' responses to a shock of one standard deviation.

    `point`, `lower` and `upper` have a row for each shock and step, and a column for each
    response, so ``point.loc[shock]`` is step by series. The bands are None without a bootstrap.
    """

    kind: str
    level: float
    point: pd.DataFrame
    lower: pd.DataFrame | None
    upper: pd.DataFrame | None
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """One row for each shock, step and response."""
        frames = {"point": self.point, "lower": self.lower, "upper": self.upper}
        return pd.DataFrame(
            {name: each.stack() for name, each in frames.items() if each is not None}
        )

    def plot(self) -> Figure:
        """A row for each response and a column for each shock."""
        from causetrends.core.drawing.colours import colour
        from causetrends.core.drawing.plotting import band, matrix_rows

        names, steps = list(self.point), self.point.index.unique("step").to_numpy()
        bands = "" if self.lower is None else f", with {self.level:.0%} bands"
        figure, axes, starts = matrix_rows(
            names,
            steps[-1],
            heading=f"{self.heading()}{bands}: shocks across, responses down",
            x="Years after the shock",
        )
        for response, ax in zip(names, axes, strict=True):
            shade = colour(response)
            point, *ends = (
                frame[response].to_numpy().reshape(len(names), -1)
                for frame in (self.point, self.lower, self.upper)
                if frame is not None
            )
            for column, start in enumerate(starts):
                ax.plot(start + steps, point[column], color=shade, linewidth=1.4)
                if ends:
                    band(ax, start + steps, ends[0][column], ends[1][column], shade)
        return figure

    def heading(self) -> str:
        return f"{self.kind.capitalize()} impulse responses"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"": self.point}

    def remarks(self) -> list[str]:
        order = (
            f"Shocks are ordered {listed(self.point.columns)}; another order gives other responses."
        )
        return ([order] if self.kind == "orthogonal" else []) + list(self.notes)


def _moving_average(fitted: Coefficients, horizon: int) -> Floats:
    """The responses to unit errors, by sample, step, response and error."""
    matrices = fitted.autoregression
    steps = [np.broadcast_to(np.eye(fitted.series), matrices[:, 0].shape)]
    for step in range(horizon):
        lags = range(min(step + 1, fitted.lags))
        steps.append(np.sum([matrices[:, lag] @ steps[step - lag] for lag in lags], axis=0))
    return np.stack(steps, axis=1)


def shock_responses(fitted: Coefficients, horizon: int, kind: str) -> Floats:
    """By sample, step, response and shock."""
    if kind == "orthogonal":
        # A short bootstrap sample can repeat its years, and so have a singular covariance.
        impact = np.linalg.cholesky(fitted.sigma * (1 + 1e-12 * np.eye(fitted.series)))
    else:
        impact = fitted.sigma / np.sqrt(np.diagonal(fitted.sigma, axis1=1, axis2=2))[:, None]
    return _moving_average(fitted, horizon) @ impact[:, None]


def impulse_responses(
    system: System,
    estimator: Estimator,
    fitted: Coefficients,
    *,
    horizon: int,
    kind: str,
    bootstrap: int,
    level: float,
    seed: Seed,
) -> ImpulseResponses:
    check_count("horizon", horizon, 1, MAX_HORIZON)
    check_choice("kind", kind, KINDS)
    check_probability("level", level)
    check_bootstrap(bootstrap, "iid", 1 - level)
    index = product_index(shock=system.names, step=range(horizon + 1))
    numbers = bootstrap * len(index) * fitted.series
    check_memory(BYTES["responses"] * numbers, "bootstrap replicates or years")
    columns = pd.Index(system.names, name="response", tupleize_cols=False)

    def frame(values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values.transpose(2, 0, 1).reshape(len(index), -1), index, columns)

    point = shock_responses(fitted, horizon, kind)[0]
    lower = upper = None
    notes: list[str] = []
    if bootstrap:
        rng = np.random.default_rng(seed)
        _, draws, notes = estimation_draws(system, estimator, fitted, rng, bootstrap)
        # Symmetric bands from errors in units of each series' own shock. In fifty years they hold
        # more often than percentile bands, which double the estimator's bias.
        errors = shock_responses(draws, horizon, kind) - point * error_scale(system, estimator.rank)
        reach = (
            np.quantile(np.abs(errors) / _deviations(draws), level, axis=0) * _deviations(fitted)[0]
        )
        lower, upper = frame(point - reach), frame(point + reach)
        notes.append(
            "Each band holds for one step at a time, not for the whole curve. In short samples the "
            "bands are somewhat too narrow."
        )
    return ImpulseResponses(
        kind=kind, level=level, point=frame(point), lower=lower, upper=upper, notes=tuple(notes)
    )


def _deviations(fitted: Coefficients) -> Floats:
    return np.sqrt(np.diagonal(fitted.sigma, axis1=1, axis2=2))[:, None, :, None]


def variance_decomposition(names: list[str], fitted: Coefficients, horizon: int) -> pd.DataFrame:
    check_count("horizon", horizon, 1, MAX_HORIZON)
    squares = (shock_responses(fitted, horizon - 1, "orthogonal")[0] ** 2).cumsum(axis=0)
    shares = (squares / squares.sum(axis=2, keepdims=True)).swapaxes(0, 1)
    index = product_index(series=names, horizon=range(1, horizon + 1))
    return pd.DataFrame(shares.reshape(len(index), -1), index, names).rename_axis(columns="shock")


def half_lives(fitted: Coefficients) -> Floats:
    """For each relation, the years after which a typical disturbance stays under half its size.

    The size is the square root of the persistence profile of Pesaran and Shin (1996), so a
    relation that decays at the rate rho has the half-life log(0.5) / log(rho).
    """
    beta = fitted.beta[0, : fitted.series]
    with np.errstate(over="ignore", invalid="ignore"):
        sizes = np.linalg.norm(
            beta.T @ shock_responses(fitted, MAX_HORIZON, "orthogonal")[0], axis=2
        )
    lives = np.full(beta.shape[1], np.inf)
    for relation, size in enumerate((sizes / sizes[0]).T):
        last = np.flatnonzero(~(size < 0.5))[-1]
        if last < MAX_HORIZON:
            fall = np.log(size[last] / max(size[last + 1], 1e-300))
            lives[relation] = last + np.log(size[last] / 0.5) / fall
    return lives
