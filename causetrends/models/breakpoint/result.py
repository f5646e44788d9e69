"""The fitted breakpoint GLM of one population."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, Seed
from causetrends.core.errors import DataError, check_choice, located
from causetrends.core.frames import by_cell
from causetrends.core.projection import Projection
from causetrends.core.text import listed, year_spans
from causetrends.demography.life_tables import warn_if_incomplete
from causetrends.demography.standardise import standardise
from causetrends.demography.standards import Standard, age_weights
from causetrends.models.breakpoint.attribution import Attribution, attribute
from causetrends.models.breakpoint.extrapolation import extrapolate
from causetrends.models.breakpoint.regression import POISSON
from causetrends.models.breakpoint.search import BreakSearch
from causetrends.models.breakpoint.trends import (
    FITTED,
    Trends,
)
from causetrends.models.rates.fits import FitKey, OneRateFit
from causetrends.scenarios.apply import Scenario, apply_scenario
from causetrends.scenarios.changes import cause_positions
from causetrends.timeseries.system.terms import Dummy, Step, TrendBreak

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SERIES = ("departures", "fitted")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BreakpointGLM(OneRateFit):
    """The broken trends that `breakpoint_glm` fits to each cause and age of one population.

    Attributes
    ----------
    breaks : tuple of int
        The first year of each new trend.
    coefficients, se : pandas.DataFrame
        The estimates and their standard errors, with a row for each cause and age. The columns are
        ``level``, ``slope``, ``slope_change`` and ``jump``. The level is the old trend's log rate
        in the first break year. With several breaks the last two carry their year, as in
        ``jump_2011``.
    covariance : pandas.DataFrame
        The covariance matrix of each cause and age, with a row and a column for each term.
    cells : pandas.DataFrame
        For each cause and age: its ``status`` (fitted, sparse or empty), ``deaths``,
        ``empty_years``, the negative binomial's ``theta`` (infinite without overdispersion),
        ``loglik``, Pearson's statistic ``pearson``, and ``slope_weight``, the share of the last
        slope that a projection keeps.
    fallbacks : pandas.DataFrame
        The rows of `cells` that have constant rates, because they have too few deaths for a trend.
    search : result or None
        None if you gave the years. Otherwise ``search.table`` has each break's ``statistic`` and
        ``p_value``, and the ``first`` and ``last`` year of its confidence set. ``search.profile``
        has the likelihood ratio of each candidate year, and ``search.plot()`` draws it.
    dummies : list
        A `Step` and a `TrendBreak` for each break, to pass to `vecm`.
    excluded : tuple of int
        The years that were left out of the fit.
    loglik : float
        The log-likelihood of all cells.
    notes : tuple of str
        What was left out or assumed, and any cautions.
    """

    family: str
    breaks: tuple[int, ...]
    excluded: tuple[int, ...]
    coefficients: pd.DataFrame
    se: pd.DataFrame
    covariance: pd.DataFrame
    cells: pd.DataFrame
    loglik: float
    search: BreakSearch | None
    _trends: Trends

    @property
    def model(self) -> str:
        family = "Poisson" if self.family == POISSON else "negative binomial"
        breaks = "a break" if len(self.breaks) == 1 else "breaks"
        return f"a {family} GLM with {breaks} in {listed(self.breaks)}"

    @property
    def fallbacks(self) -> pd.DataFrame:
        """The rows of `cells` that have constant rates in place of trends."""
        return self.cells[self.cells["status"] != FITTED]

    @property
    def dummies(self) -> list[Dummy]:
        """The breaks as the `dummies` of a VECM: a step and a change of slope for each."""
        return [kind(year) for year in self.breaks for kind in (Step, TrendBreak)]

    def to_frame(self) -> pd.DataFrame:
        """One row for each cause and age: the coefficients, their errors, and `cells`."""
        return pd.concat([self.coefficients, self.se.add_suffix("_se"), self.cells], axis=1)

    def rates(self, *, revert: str | Sequence[str] = ()) -> Floats:
        """The fitted death rates, or what they would have been without a change of slope.

        Parameters
        ----------
        revert : str or sequence of str, optional
            Causes, or ``"all"``, that keep their old slope after the last break. Their jump stays.

        Returns
        -------
        numpy.ndarray
            Deaths per person-year, by cause, age and year.
        """
        trends = self._trends
        with located(self.data.label):
            causes = cause_positions(self.data.causes, revert) if len(revert) else []
        terms = trends.reverted(trends.coefficients, causes, self.breaks[-1])
        return trends.rates(self.data.years, terms)

    def fitted_rates(self) -> Floats:
        """:meta private:"""
        return self.rates()

    def attribution(
        self,
        *,
        year: int | None = None,
        age: int | None = None,
        standard: Standard = "esp2013",
        closure: str = "horiuchi-coale",
        level: float = 0.95,
        draws: int = 1000,
        seed: Seed = 0,
    ) -> Attribution:
        """How fast mortality improved before and after a break, and which causes made the change.

        To *revert* a cause is to let its slope from before the break run on. The pace after the
        break is computed again with each cause reverted, and with all of them reverted.

        Parameters
        ----------
        year : int, optional
            One of the `breaks`. The default is the last.
        age : int, optional
            The age at which life expectancy is measured. The default is the youngest.
        standard : str or mapping, default "esp2013"
            The standard population for age-standardised rates, as in `standardise`.
        closure : str, default "horiuchi-coale"
            How life tables treat the oldest ages, as in `life_table`. ``"curtate"`` gives the life
            expectancies of Kleinow, Yiu and Streftaris (2022).
        level : float, default 0.95
            The coverage of the intervals.
        draws : int, default 1000
            The number of normal draws of the coefficients from which the intervals are computed.
        seed : int or numpy.random.Generator, default 0
            The seed of the random numbers. The same seed gives the same result.

        Returns
        -------
        Attribution
            A result with `plot`, `to_frame` and two tables. ``periods`` has the pace before and
            after the break, and ``causes`` the pace after it with each cause reverted. The column
            ``improvement`` is the yearly fall in the log standardised rate, and ``months`` is the
            yearly gain in life expectancy. ``improvement_gain`` and ``months_gain`` are what
            reverting adds. Each has limits, such as ``months_lower`` and ``months_upper``. Data
            without an open last age group have ``months`` only with ``closure="kannisto"``.
        """
        m, year = self.data, self.breaks[-1] if year is None else year
        if m.ages.is_open:
            warn_if_incomplete(m)
        with located(m.label):
            check_choice("break year", year, self.breaks)
            return attribute(
                m,
                self._trends,
                year=year,
                age=m.ages.starts[0] if age is None else age,
                standard=standard,
                closure=closure,
                level=level,
                draws=draws,
                seed=seed,
            )

    def project(
        self,
        horizon: int,
        *,
        damping: float = 1.0,
        shrink: bool = True,
        standard: Standard = "esp2013",
        closure: str = "horiuchi-coale",
        paths: int = 1000,
        seed: Seed = 0,
    ) -> Projection:
        """Project the death rates by continuing the last slope of each cause and age.

        Each path is one draw of the coefficients, so the intervals leave out yearly fluctuations
        and further breaks. A warning names the causes and ages at fault if life expectancy falls or
        a cause grows implausibly.

        Parameters
        ----------
        horizon : int
            The number of years to project beyond the last year of the data.
        damping : float, default 1.0
            The share of every slope that is left a year later, from 0 to 1. At 1 the slopes last
            for ever, as in Kleinow, Yiu and Streftaris (2022).
        shrink : bool, default True
            Whether a slope with a standard error above 0.03 is multiplied by (0.03 / error)^2, so
            that the noise of a few deaths does not compound for decades. Those authors do not
            shrink.
        standard : str or mapping, default "esp2013"
            The standard population for age-standardised rates, as in `standardise`.
        closure : str, default "horiuchi-coale"
            How life tables treat the oldest ages, as in `life_table`.
        paths : int, default 1000
            The number of simulated futures from which the intervals are computed.
        seed : int or numpy.random.Generator, default 0
            The seed of the random numbers. The same seed gives the same result.

        Returns
        -------
        Projection
        """
        warn_if_incomplete(self.data)
        return extrapolate(
            self.data,
            self._trends,
            horizon,
            excluded=self.excluded,
            model=self.model,
            damping=damping,
            shrink=shrink,
            standard=standard,
            closure=closure,
            paths=paths,
            seed=seed,
        )

    def series(
        self,
        kind: str = "departures",
        *,
        revert: str | Sequence[str] = (),
        horizon: int = 0,
        scenario: Scenario = (),
        damping: float = 1.0,
        by_cause: bool = True,
        standard: Standard = "esp2013",
    ) -> pd.DataFrame:
        """The log age-standardised rates as a table of series.

        Parameters
        ----------
        kind : {"departures", "fitted"}, default "departures"
            ``"departures"`` is the observed series less the fitted one, and can be tested like any
            series. ``"fitted"`` is the fitted series itself. It has no noise, so it can only be a
            regressor, as in the `exog` of `vecm`.
        revert : str or sequence of str, optional
            Causes, or ``"all"``, that keep their old slope after the last break. Their jump stays.
        horizon : int, default 0
            The number of projected years to add. It needs ``kind="fitted"`` and no `revert`.
        scenario : change or sequence of changes, optional
            What happens in those years, as in `apply_scenario`.
        damping : float, default 1.0
            The share of every slope that is left a year later in those years, as in `project`.
        by_cause : bool, default True
            Whether to give each cause, or only their sum in a column ``all``.
        standard : str or mapping, default "esp2013"
            The standard population for age-standardised rates, as in `standardise`.

        Returns
        -------
        pandas.DataFrame
            A row for each year, and a column for each cause.
        """
        check_choice("kind", kind, _SERIES)
        if (horizon or scenario) and (kind != "fitted" or len(revert) or not horizon):
            raise DataError(
                "Only the fitted path has a future. Write series('fitted', horizon=20), and "
                "revert a cause in those years with scenario=Revert(...)."
            )
        m = self.data if by_cause else self.data.group({"all": self.data.causes})
        rates = (age_weights(m, standard) * self.rates(revert=revert)).sum(axis=1)
        rates = rates if by_cause else rates.sum(axis=0, keepdims=True)
        path = pd.DataFrame(np.log(rates.T), pd.Index(m.years, name="year"), m.causes)
        if kind == "departures":
            return standardise(m, standard=standard, log=True) - path
        if not horizon:
            return path
        future = self.project(horizon, damping=damping, standard=standard, paths=2)
        return pd.concat([path, apply_scenario(future, scenario).series(by_cause=by_cause)])

    def plot(self, *, standard: Standard = "esp2013") -> Figure:
        """Draw each cause's age-standardised rate: observed, fitted, and with its old slope.

        Parameters
        ----------
        standard : str or mapping, default "esp2013"
            The standard population for age-standardised rates, as in `standardise`.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from causetrends.core.drawing.colours import GREY, PALETTE
        from causetrends.core.drawing.plotting import legend, log_scale, panels

        m, per = self.data, 100_000
        observed = standardise(m, standard=standard, per=per)
        fitted, reverted = (
            per * by_cell(np.exp, self.series("fitted", revert=causes, standard=standard))
            for causes in ((), "all")
        )
        figure, axes = panels(
            m.causes,
            heading=f"{m.label}: standardised rates",
            x="Year",
            y="Deaths per 100,000 (log scale)",
            height=1.9,
        )
        for cause, ax in zip(m.causes, axes, strict=True):
            ax.plot(observed[cause].where(observed[cause] > 0), ".", color=GREY, label="observed")
            segments = fitted[cause].groupby(np.searchsorted(self.breaks, m.years, side="right"))
            for number, part in segments:
                ax.plot(part, color=PALETTE[0], label="" if number else "fitted")
            old = reverted.loc[self.breaks[-1] :, cause]
            ax.plot(old, "--", color=PALETTE[1], label="reverted")
            log_scale(ax)
        legend(figure)
        return figure

    @property
    def key(self) -> FitKey:
        return self.data.country, self.data.sex

    @property
    def label(self) -> str:
        return self.data.label

    def words(self) -> str:
        return "breakpoint GLM"

    def statistics(self) -> dict[str, object]:
        return {"family": self.family, "breaks": listed(self.breaks), "loglik": self.loglik}

    def heading(self) -> str:
        return f"{self.data.label}, {year_spans(self.data.years)}: {self.model}"

    def tables(self) -> dict[str, pd.DataFrame]:
        path = self.series("fitted")
        edges = [self.data.years[0], *self.breaks, self.data.years[-1] + 1]
        changes = {
            f"{first}-{end - 1}": 100 * np.expm1(path.loc[first : end - 1].diff().mean())
            for first, end in pairwise(edges)
        }
        tables = {
            "Yearly change in the standardised rate, per cent": pd.DataFrame(changes).round(2)
        }
        return tables | ({self.search.heading(): self.search.table} if self.search else {})

    def remarks(self) -> list[str]:
        search = self.search.remarks() if self.search else []
        return [f"Log-likelihood {self.loglik:.2f}.", *self.notes, *search]
