"""The survival model of Richards et al. (2007), section 18."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats
from causetrends.core.errors import DataError, FitError, check_choice, check_count
from causetrends.core.results import Result
from causetrends.core.text import counted, listed
from causetrends.models.gompertz.cohort_search import FEWEST_DEATHS, best_breaks
from causetrends.models.gompertz.hazard import Maximum, integrals, maximise
from causetrends.models.gompertz.terms import EPOCH, Terms
from causetrends.readers.lives.records import Records
from causetrends.readers.lives.stays import Period, Stays, read_stays

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AUTO = "auto"
_MOST_COHORTS, _SEARCH_ROUNDS = 6, 5
_SEARCHED = (
    "The years of birth that divide the cohorts were chosen by likelihood, and each counts as a "
    "parameter in AIC. The standard errors take those years as known."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GompertzSurvival(Result):
    """Gompertz's law, as `gompertz_survival` fits it to individual lives.

    The log hazard at age x is ``alpha + beta x + delta t`` plus the effects of any covariates, with
    t in years from 2000.

    Attributes
    ----------
    coefficients : pandas.DataFrame
        The ``estimate`` and ``se`` of each term. A term such as ``sex[male]`` shifts alpha, and
        ``sex[male]:age`` shifts beta.
    covariance : pandas.DataFrame
        The covariance matrix of the estimates.
    breaks : tuple of int
        The first year of birth of each cohort after the oldest.
    loglik, aic : float
        The log-likelihood, and Akaike's criterion.
    n_parameters : int
        The number of coefficients, plus the number of breaks that were searched for.
    lives, deaths : int
        The numbers of lives and of deaths that were observed.
    exposure : float
        The total time under observation, in years.
    by_age : pandas.DataFrame
        At each whole age, the ``exposure``, the ``deaths`` and the deaths ``expected`` by the
        model.
    notes : tuple of str
        What was left out or assumed, and any cautions.
    """

    coefficients: pd.DataFrame
    covariance: pd.DataFrame
    breaks: tuple[int, ...]
    loglik: float
    n_parameters: int
    lives: int
    deaths: int
    exposure: float
    by_age: pd.DataFrame
    notes: tuple[str, ...]

    @property
    def aic(self) -> float:
        return 2 * (self.n_parameters - self.loglik)

    def to_frame(self) -> pd.DataFrame:
        """The `coefficients`: estimate and se."""
        return self.coefficients

    def plot(self) -> Figure:
        """The observed and the expected death rate at each age."""
        from causetrends.core.drawing.colours import GREY, PALETTE
        from causetrends.core.drawing.plotting import legend, log_scale, panels

        figure, [ax] = panels(
            [""], heading=self.heading(), x="Age", y="Death rate (log scale)", height=3
        )
        rates = self.by_age.div(self.by_age["exposure"], axis=0)
        ax.plot(rates["deaths"][rates["deaths"] > 0], ".", color=GREY, label="observed")
        ax.plot(rates["expected"], color=PALETTE[0], label="expected")
        log_scale(ax)
        legend(figure)
        return figure

    def heading(self) -> str:
        return f"Gompertz survival of {self.lives:,} lives, with {counted(self.deaths, 'death')}"

    def remarks(self) -> list[str]:
        fit = f"Log likelihood {self.loglik:,.1f}, AIC {self.aic:,.1f}."
        return [f"{fit} The exposure is {self.exposure:,.0f} life-years.", *self.notes]


@checked
def gompertz_survival(
    records: Records,
    *,
    trend: bool = False,
    covariates: Sequence[str] | str = (),
    age_covariates: Sequence[str] | str = (),
    cohorts: int | str | Sequence[int] = 1,
    criterion: str = "aic",
    ages: tuple[float, float] | None = None,
    period: Period | None = None,
    columns: Mapping[str, str] | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
) -> GompertzSurvival:
    """Fit Gompertz's law to individual lives, such as the members of a pension scheme.

    The log hazard at age x is ``alpha + beta x``, with an optional time trend, cohorts and
    covariates (Richards et al. 2007). Each life counts from its entry to its death or exit, so the
    likelihood allows for left truncation and right censoring.

    Parameters
    ----------
    records : DataFrame or path
        A row for each life. It needs the column ``died`` (1 or 0), and either the dates ``birth``,
        ``entry`` and ``exit``, or ``entry_age`` and ``exit_age``. With ages, a trend, cohorts or a
        `period` also need ``birth``, ``birth_year`` or ``entry_year``.
    trend : bool, default False
        Whether to add ``delta t``, where t counts years from the start of 2000.
    covariates : str or sequence of str, optional
        Columns that shift the level alpha. A column of text gets a term for each of its values but
        the first in the alphabet.
    age_covariates : str or sequence of str, optional
        Columns that shift the slope beta, in the same way.
    cohorts : int, "auto" or sequence of int, default 1
        The number of cohorts, up to 20, each with its own alpha and beta. The years of birth that
        divide them are searched for, with at least 30 deaths in each cohort. ``"auto"`` also
        chooses the number, from one to six. A list gives the first year of birth of each cohort
        after the oldest.
    criterion : {"aic", "bic"}, default "aic"
        How ``cohorts="auto"`` chooses. AIC tends to choose too many cohorts, and BIC is stricter.
    ages : pair of float, optional
        The exact ages between which exposure and deaths count.
    period : pair, optional
        The first and the last date or calendar year in which they count, such as ``(2010,
        "2015-06-30")``. Both ends are included.
    columns : mapping, optional
        Your names for columns that are not recognised, as in ``{"birth": "geboren"}``.
    date_format : str, optional
        The format of the dates, such as ``"%d/%m/%Y"``. It is needed only if the table does not
        show whether the day or the month comes first.
    decimal : {".", ","}, optional
        The file's decimal mark. By default it is detected.

    Returns
    -------
    GompertzSurvival

    Examples
    --------
    These simulated lives have alpha = -11 and beta = 0.1, and are observed for ten years.

    >>> import numpy as np, pandas as pd
    >>> import causetrends as ct
    >>> rng = np.random.default_rng(0)
    >>> entry = rng.uniform(60, 85, 5000)
    >>> death = np.log(np.exp(0.1 * entry) + 0.1 * np.exp(11) * rng.exponential(size=5000)) / 0.1
    >>> end = np.minimum(death, entry + 10)
    >>> lives = pd.DataFrame({"entry_age": entry, "exit_age": end, "died": death == end})
    >>> print(ct.gompertz_survival(lives).coefficients.round(3))
           estimate     se
    term
    alpha   -11.345  0.280
    beta      0.105  0.003
    """
    check_choice("criterion", criterion, ("aic", "bic"))
    stays = read_stays(records, ages, period, columns or {}, date_format, decimal)
    if (trend or cohorts != 1) and np.isnan(stays.birth).any():
        raise DataError(
            "A trend or cohorts need the time of birth. Add a column birth, birth_year or "
            "entry_year."
        )
    if stays.died.sum() < 3:
        raise FitError(
            f"There are {stays.died.sum():.0f} deaths, and the model needs at least 3. Use more "
            "lives, ages or years."
        )
    model = _Model(stays, trend, stays.numbers(covariates), stays.numbers(age_covariates))
    if isinstance(cohorts, str | int):
        price = 2 if criterion == "aic" else math.log(stays.died.sum())
        breaks, best = model.search(cohorts, price)
    else:
        for year in cohorts:
            check_count("A cohort's first year", year, 1000)
        breaks = tuple(sorted(set(cohorts)))
        best = model.fit(breaks)
    searched = len(breaks) * isinstance(cohorts, str | int)
    names = pd.Index(model.names(breaks), name="term")
    return GompertzSurvival(
        coefficients=pd.DataFrame(
            {"estimate": best.estimate, "se": np.sqrt(best.covariance.diagonal())}, names
        ),
        covariance=pd.DataFrame(best.covariance, names, names),
        breaks=breaks,
        loglik=best.loglik,
        n_parameters=len(names) + searched,
        lives=len(stays.died),
        deaths=int(stays.died.sum()),
        exposure=float(stays.length.sum()),
        by_age=model.by_age(breaks, best),
        notes=(*stays.notes, *([_SEARCHED] if searched else [])),
    )


@dataclass(frozen=True, eq=False)
class _Model:
    stays: Stays
    trend: bool
    levels: pd.DataFrame
    slopes: pd.DataFrame

    def names(self, breaks: tuple[int, ...]) -> list[str]:
        return [*Terms(breaks, self.trend).names, *self.levels, *(f"{n}:age" for n in self.slopes)]

    def designs(self, breaks: tuple[int, ...]) -> tuple[Floats, Floats]:
        """Of the log hazard at entry, and of its yearly change."""
        terms, birth, entry = Terms(breaks, self.trend), self.stays.birth, self.stays.entry
        levels, slopes, ones = self.levels.to_numpy(), self.slopes.to_numpy(), np.ones(len(entry))
        level = [terms.design(birth, entry, birth + entry - EPOCH), levels, slopes * entry[:, None]]
        return np.hstack(level), np.hstack([terms.design(birth, ones, ones, 0), 0 * levels, slopes])

    def fit(self, breaks: tuple[int, ...], plain: Maximum | None = None) -> Maximum:
        """`plain` is the fit without cohorts, to start from."""
        stays, bands = self.stays, len(breaks) + 1
        level, slope = self.designs(breaks)
        if not (stays.died @ level[:, :bands]).all():
            raise FitError(f"A cohort between {listed(breaks)} has no deaths. Use other breaks.")
        start = np.zeros(level.shape[1] - 2 * len(breaks))
        start[:2] = math.log(stays.died.sum() / stays.length.sum()) - 0.1 * stays.entry.mean(), 0.1
        start = start if plain is None else plain.estimate
        start = np.append(np.repeat(start[:2], bands), start[2:])
        return maximise(level, slope, stays.length, stays.died, start)

    def search(self, cohorts: int | str, price: float) -> tuple[tuple[int, ...], Maximum]:
        if cohorts != AUTO:
            check_count(f"cohorts, unless it is {AUTO!r} or a list of years,", cohorts, 1, 20)
        most, plain = cohorts if isinstance(cohorts, int) else _MOST_COHORTS, self.fit(())
        found: dict[tuple[int, ...], Maximum] = {(): plain}

        def cost(breaks: tuple[int, ...]) -> float:
            wanted = cohorts == AUTO or len(breaks) + 1 == most
            return 3 * price * len(breaks) - 2 * found[breaks].loglik if wanted else math.inf

        # Breaks and the shared parameters are found in turn. A trend can pass for cohorts, so the
        # search also starts without it.
        shared = [plain.estimate[2:], *([np.append(0, plain.estimate[3:])] if self.trend else [])]
        for _ in range(_SEARCH_ROUNDS if most > 1 else 0):
            proposed = {breaks for each in shared for breaks in self._proposed(each, most)}
            fresh = [b for b in proposed - set(found) if cohorts == AUTO or len(b) + 1 == most]
            if not fresh:
                break
            found |= {breaks: self.fit(breaks, plain) for breaks in sorted(fresh)}
            leader = min(found, key=cost)
            shared = [found[leader].estimate[2 * len(leader) + 2 :]]
        if math.isinf(cost(leader := min(found, key=cost))):
            raise FitError(
                f"Each cohort needs {FEWEST_DEATHS} deaths. Use fewer than {most} cohorts."
            )
        return leader, found[leader]

    def _proposed(self, shared: Floats, most: int) -> list[tuple[int, ...]]:
        stays, (level, slope) = self.stays, (each[:, 2:] @ shared for each in self.designs(()))
        # The part that grows with age is taken at its mean slope, which the cohorts' own absorb.
        offset = level - slope.mean() * stays.entry + (slope - slope.mean()) * stays.length / 2
        born = np.floor(stays.birth).astype(int)
        return best_breaks(born, stays.entry, stays.length, stays.died, offset, most)

    def by_age(self, breaks: tuple[int, ...], best: Maximum) -> pd.DataFrame:
        entry, end = self.stays.entry, self.stays.entry + self.stays.length
        level, slope = (design @ best.estimate for design in self.designs(breaks))
        rows = {}
        for age in range(math.floor(entry.min()), math.ceil(end.max())):
            if (seen := (entry < age + 1) & (end > age)).any():
                start = entry[seen].clip(age)
                length = end[seen].clip(None, age + 1) - start
                hazard = np.exp(level[seen] + slope[seen] * (start - entry[seen]))
                deaths = self.stays.died[seen] @ (end[seen] <= age + 1)
                rows[age] = length.sum(), deaths, hazard @ integrals(slope[seen], length)[0]
        table = pd.DataFrame.from_dict(rows, "index", columns=["exposure", "deaths", "expected"])
        return table.rename_axis("age")
