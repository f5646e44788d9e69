"""One fitted Bayesian age-period-cohort model."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats
from causetrends.core.cautions import Caution
from causetrends.core.errors import check_choice
from causetrends.core.forecast import central_interval
from causetrends.models.bayesian_apc.structure import EFFECTS
from causetrends.models.rates.cells import birth_years, central_ages
from causetrends.models.rates.continuing import Continued, ContinuingFit
from causetrends.models.rates.likelihood import central_rates

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_IDENTIFIED = {
    "rw1": "The data do not say how a linear trend divides among age, period and cohort. Here the "
    "priors divide it, so read the bends in each effect and not its slope.",
    "rw2": "The data do not say how a linear trend divides among age, period and cohort. Here the "
    "cohorts are given none, so read the bends in each effect and not its slope.",
}
_PROJECTED = {
    "rw1": Caution(
        "Under the prior rw1 the period effect stays at its last level, so past progress does "
        "not go on.",
        advice='Set prior="rw2" to carry the trend forward.',
    ),
    "rw2": Caution(
        "Under the prior rw2 the slope of the last years goes on and changes at random, so the "
        "intervals grow fast.",
        advice="Keep the horizon short, and quote the interval with any projected figure.",
    ),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BayesianAPC(ContinuingFit):
    """The posterior distribution that `bayesian_apc` gives for one population and one cause.

    Attributes
    ----------
    precision : pandas.DataFrame
        The draws of the precisions, with a row for each chain and draw. The columns are ``age``,
        ``period``, ``cohort`` and, if it was asked for, ``overdispersion``. The higher a walk's
        precision, the smoother its effect.
    fitted : pandas.DataFrame
        The deaths per person-year by age and year, at the posterior means of the effects. They
        leave out the cells' own effects of overdispersion.
    diagnostics : pandas.DataFrame
        For each kind of quantity, the highest R-hat (``r_hat``) and the lowest effective sample
        size (``ess``).
    converged : bool
        Whether every R-hat is at most 1.01 and every effective sample size at least 400.
    prior, link : str
        As they were given.
    data : Mortality
        The deaths that were fitted: one cause, or the sum of the causes.
    notes : tuple of str
        What was left out or assumed, and any cautions.
    """

    prior: str
    link: str
    precision: pd.DataFrame
    diagnostics: pd.DataFrame
    _level: Floats
    _effects: list[Floats]
    table_names = ("precision", "diagnostics")

    def effects(self, *, level: float = 0.95) -> pd.DataFrame:
        """The age, period and cohort effects, on the scale of the link.

        Parameters
        ----------
        level : float, default 0.95
            The posterior probability of each credible interval.

        Returns
        -------
        pandas.DataFrame
            The columns ``median``, ``lower`` and ``upper``. The index has the effect and its label,
            which is an age group, a year or a year of birth.
        """
        frames = {
            name: pd.DataFrame(
                np.transpose([np.median(draws, axis=0), *central_interval(draws, level)]),
                labels,
                ["median", "lower", "upper"],
            )
            for name, labels, draws in zip(EFFECTS, self._labels(), self._effects, strict=True)
        }
        return pd.concat(frames, names=["effect", "label"])

    def draws(self, effect: str) -> pd.DataFrame:
        """Every posterior draw of one effect.

        Parameters
        ----------
        effect : {"age", "period", "cohort"}
            The effect to give.

        Returns
        -------
        pandas.DataFrame
            A row for each chain and draw, and a column for each age group, year or year of birth.
            Each row adds up to zero.
        """
        check_choice("effect", effect, EFFECTS)
        place = EFFECTS.index(effect)
        return pd.DataFrame(self._effects[place], self.precision.index, self._labels()[place])

    def to_frame(self) -> pd.DataFrame:
        """`effects` with 95% bands, in plain columns."""
        return self.effects().reset_index()

    def plot(self, *, level: float = 0.95) -> Figure:
        """Draw the three effects, with their credible intervals.

        Parameters
        ----------
        level : float, default 0.95
            The posterior probability of each credible interval.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from causetrends.core.drawing.colours import PALETTE
        from causetrends.core.drawing.plotting import band, panels

        titles, table = (
            ["Age", "Period, by year", "Cohort, by year of birth"],
            self.effects(level=level),
        )
        x, y = f"Medians, with {level:.0%} credible bands", f"Effect on the {self.link} scale"
        figure, axes = panels(titles, heading=self.heading(), x=x, y=y, height=2.6)
        places = [central_ages(self.data.ages), *self._labels()[1:]]
        for (_, rows), along, ax in zip(
            table.groupby("effect", sort=False), places, axes, strict=True
        ):
            ax.plot(along, rows["median"], color=PALETTE[0], linewidth=1.4)
            band(ax, along, rows["lower"], rows["upper"], PALETTE[0])
        return figure

    def _labels(self) -> list[list[str] | list[int]]:
        born = birth_years(self.data.ages, np.array(self.data.years))
        cohorts = list(range(born.min(), born.max() + 1))
        return [list(self.data.ages.labels), list(self.data.years), cohorts]

    def _index(self) -> Floats:
        return self._effects[1].mean(axis=0)

    def continued(self, horizon: int, paths: int, rng: np.random.Generator) -> Continued:
        """Each path is a posterior draw whose walks go on. The central one has no shocks.

        :meta private:
        """
        chosen = np.resize(rng.permutation(len(self._level)), paths)
        level, age, period, cohort = (
            np.concatenate([each.mean(axis=0, keepdims=True), each[chosen]])
            for each in (self._level, *self._effects)
        )
        deviations = np.insert(self.precision.to_numpy()[chosen] ** -0.5, 0, 0, axis=0).T

        def walked(past: Floats, deviation: Floats) -> Floats:
            steps = deviation[:, None] * rng.standard_normal((paths + 1, horizon))
            if self.prior == "rw2":
                steps = np.diff(past[:, -2:]) + steps.cumsum(axis=1)
            return np.hstack([past, past[:, -1:] + steps.cumsum(axis=1)])

        period, cohort = walked(period, deviations[1]), walked(cohort, deviations[2])
        born = birth_years(self.data.ages, self.data.years[-1] + np.arange(horizon + 1))
        predictor = (level[:, None] + age)[..., None] + period[:, None, -horizon - 1 :]
        predictor += cohort[:, born - self._labels()[2][0]]
        for deviation in deviations[3:]:
            predictor += deviation[:, None, None] * rng.standard_normal(predictor.shape)
        rates = central_rates(predictor, self.link == "logit")
        return Continued(rates, period[:, -horizon:], [_PROJECTED[self.prior]])

    def words(self) -> str:
        extra = ", with overdispersion" if self.precision.shape[1] > 3 else ""
        return f"Bayesian APC ({self.prior.upper()}{extra})"

    def statistics(self) -> dict[str, object]:
        medians = {f"{name}_precision": each for name, each in self.precision.median().items()}
        worst = {"r_hat": self.diagnostics["r_hat"].max(), "ess": self.diagnostics["ess"].min()}
        return {**medians, **worst, "converged": self.converged}

    def tables(self) -> dict[str, pd.DataFrame]:
        precision = self.precision.quantile([0.5, 0.025, 0.975]).T.rename_axis("effect")
        chains = len(self.precision.index.unique("chain"))
        sampled = f"{chains} chains of {len(self.precision) // chains:,} draws"
        return {
            "Precisions (higher is smoother), with 95% credible limits": precision.set_axis(
                ["median", "lower", "upper"], axis=1
            ),
            f"Convergence of {sampled}": self.diagnostics,
        }

    def remarks(self) -> list[str]:
        return [*self.notes, _IDENTIFIED[self.prior]]
