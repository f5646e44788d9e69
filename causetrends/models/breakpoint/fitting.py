"""`breakpoint_glm`."""

from collections.abc import Sequence
from functools import partial
from typing import TypedDict, Unpack, overload

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Seed, divide
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError, check_choice, check_count, check_probability, located
from causetrends.core.mortality import Mortality, fitted_years
from causetrends.core.pandemic import left_out_years, pandemic_notes
from causetrends.core.panel import Data, Several, populations_of
from causetrends.core.results import product_index
from causetrends.core.text import counted, listed, year_spans
from causetrends.models.breakpoint.extrapolation import slope_weights
from causetrends.models.breakpoint.regression import FAMILIES, POISSON, log_likelihood
from causetrends.models.breakpoint.result import BreakpointGLM
from causetrends.models.breakpoint.search import BreakSearch, search_breaks
from causetrends.models.breakpoint.several import BreakpointGLMs
from causetrends.models.breakpoint.trends import (
    FITTED,
    SHORTEST_SEGMENT,
    Trends,
    fit_trends,
    term_names,
)
from causetrends.models.cause_series import warn_of_icd_changes
from causetrends.models.rates.cells import surfaces_of
from causetrends.models.rates.fits import gathered
from causetrends.timeseries.system.resampling import check_bootstrap

_OVERDISPERSED = 1.5


class _Options(TypedDict, total=False):
    year: int | Sequence[int] | None
    family: str
    by_cause: bool
    exclude: Sequence[int]
    pandemic: str
    breaks: int
    shortest: int
    level: float
    bootstrap: int
    seed: Seed


@overload
def breakpoint_glm(m: Mortality, **options: Unpack[_Options]) -> BreakpointGLM: ...
@overload
def breakpoint_glm(m: Several, **options: Unpack[_Options]) -> BreakpointGLMs: ...
@checked
def breakpoint_glm(
    m: Data,
    *,
    year: int | Sequence[int] | None = None,
    family: str = "poisson",
    by_cause: bool = True,
    exclude: Sequence[int] = (),
    pandemic: str = "passing",
    breaks: int = 1,
    shortest: int = 4,
    level: float = 0.95,
    bootstrap: int = 999,
    seed: Seed = 0,
) -> BreakpointGLM | BreakpointGLMs:
    """Fit a trend with a break to the death rate of every cause and age.

    This is the generalised linear model (GLM) of Kleinow, Yiu and Streftaris (2022). In each
    *cell*, which is one cause at one age, the log rate in year t is ``level + slope (t - b)``. From
    the break year b on, ``slope_change (t - b) + jump`` is added. All cells have the same break
    years.

    A cell has too few deaths for a trend if a quarter of its years have none, or if a stretch
    between breaks has deaths in fewer than three years. It then gets a constant rate in each
    stretch, and is listed in the result's ``fallbacks``.

    Parameters
    ----------
    m : Mortality or Panel
        The deaths and exposures of one population, or of several. Each population is fitted
        separately.
    year : int or sequence of int, optional
        The first year of each new trend. Every trend needs at least three fitted years. By default
        the years are estimated.
    family : {"poisson", "negative_binomial"}, default "poisson"
        The distribution of the deaths. The negative binomial estimates for each cell how much more
        its deaths vary than Poisson counts do.
    by_cause : bool, default True
        Whether to fit each cause, or only the sum of the causes.
    exclude : sequence of int, optional
        Calendar years to leave out of the fit. Years that were interpolated because the data lack
        them are always left out.
    pandemic : {"passing", "ordinary"}, default "passing"
        ``"passing"`` leaves 2020-2022 out of the fit, unless a `year` is among them or a trend
        would be left with too few years. ``"ordinary"`` fits them like any other years.
    breaks : int, default 1
        How many breaks to estimate, from 1 to 10. Leave it out if you give `year`.
    shortest : int, default 4
        The fewest years that the search allows a trend to have. It must be at least 3.
    level : float, default 0.95
        The coverage of the confidence set for an estimated year.
    bootstrap : int, default 999
        The number of simulated samples behind the search's test and confidence set. The estimated
        year does not depend on it.
    seed : int or numpy.random.Generator, default 0
        The seed of the random numbers. The same seed gives the same result.

    Returns
    -------
    BreakpointGLM or BreakpointGLMs
        One fit for one population, or a fit for each population of a `Panel`.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
    >>> glm = ct.breakpoint_glm(m.select(years=(2000, 2019)), year=2011)
    >>> glm.coefficients.loc[("circulatory", "70-74"), ["slope", "slope_change"]].round(3).to_dict()
    {'slope': -0.028, 'slope_change': -0.008}
    """
    check_choice("family", family, FAMILIES)
    if year is None:
        check_count("breaks (how many to look for)", breaks, 1, 10)
        check_count("shortest", shortest, SHORTEST_SEGMENT)
        check_probability("level", level)
        check_count("bootstrap", bootstrap, 1)
        check_bootstrap(bootstrap, "wild", 1 - level)
    elif breaks != 1:
        raise DataError("Give the years of the breaks or their number, not both.")
    searched = partial(
        search_breaks, count=breaks, shortest=shortest, level=level, replicates=bootstrap, seed=seed
    )
    given, fewest = ((), (breaks + 1) * shortest) if year is None else (_years(year), 0)
    fits = []
    for whole in populations_of(m):
        [part] = [whole] if by_cause else surfaces_of(whole, False)
        with located(whole.label):
            left_out = left_out_years(
                part, pandemic, exclude, fewest=fewest, breaks=given, segment=SHORTEST_SEGMENT
            )
            used = fitted_years(part, left_out)
            search = searched(part, used) if year is None else None
            trends = fit_trends(part, used, _years(search.table.index if search else year), family)
        if by_cause or not whole.complete:
            warn_of_icd_changes(whole, treated=trends.breaks)
        fits.append(_result(part, whole, trends, family, search))
    return fits[0] if isinstance(m, Mortality) else BreakpointGLMs(**gathered(fits, m))


def _result(
    m: Mortality, whole: Mortality, trends: Trends, family: str, search: BreakSearch | None
) -> BreakpointGLM:
    used = trends.used
    names, index = term_names(trends.breaks), product_index(cause=m.causes, age=m.ages.labels)
    covariance = trends.covariance.reshape(len(index), len(names), len(names))
    cells = _cell_table(m, trends).set_axis(index)
    excluded = tuple(np.array(m.years)[~used].tolist())
    return BreakpointGLM(
        data=m,
        family=family,
        breaks=trends.breaks,
        excluded=excluded,
        coefficients=pd.DataFrame(trends.coefficients.reshape(len(index), -1), index, names),
        se=pd.DataFrame(np.sqrt(np.diagonal(covariance, axis1=1, axis2=2).clip(0)), index, names),
        covariance=pd.DataFrame(
            covariance.reshape(-1, len(names)),
            product_index(cause=m.causes, age=m.ages.labels, term=names),
            names,
        ),
        cells=cells,
        loglik=float(cells["loglik"].sum()),
        search=search,
        notes=(
            *_notes(cells, family, excluded, int(used.sum()) - len(names), search),
            *pandemic_notes(m, excluded),
        ),
        converged=True,
        whole=whole,
        _trends=trends,
    )


def _years(given: object) -> tuple[int, ...]:
    years = np.atleast_1d(np.asarray(given)).tolist()
    for year in years or [given]:
        check_count("The year of a break", year, 0)
    return tuple(sorted(set(years)))


def _cell_table(m: Mortality, trends: Trends) -> pd.DataFrame:
    deaths = m.deaths[..., trends.used]
    means = (trends.rates(m.years) * m.exposure)[..., trends.used]
    variance = means * (1 + trends.dispersion[..., None] * means)
    columns = {
        "status": trends.status,
        "deaths": deaths.sum(axis=-1),
        "empty_years": (deaths == 0).sum(axis=-1),
        "theta": divide(np.ones(1), trends.dispersion, fill=np.inf),
        "loglik": log_likelihood(deaths, means, trends.dispersion),
        "pearson": divide((deaths - means) ** 2, variance).sum(axis=-1),
        "slope_weight": slope_weights(trends, len(trends.breaks)),
    }
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def _notes(
    cells: pd.DataFrame,
    family: str,
    excluded: tuple[int, ...],
    freedom: int,
    search: BreakSearch | None,
) -> list[str]:
    fitted = cells[cells["status"].to_numpy() == FITTED]
    notes = [f"Left out of the fit: {year_spans(excluded)}."] if excluded else []
    if flat := len(cells) - len(fitted):
        notes.append(
            f"There are too few deaths for a trend in {flat} of {counted(len(cells), 'cell')} of "
            "cause and age. Their rates are constant between breaks, and a stretch without deaths "
            "counts half a death."
        )
    if family != POISSON:
        plain = int(np.isinf(fitted["theta"]).sum())
        notes.append(
            f"In {plain} of {counted(len(fitted), 'fitted cell')} the deaths vary no more than "
            "Poisson counts, so those cells have the Poisson estimates."
        )
    elif len(fitted) and (excess := fitted["pearson"].mean() / freedom) > _OVERDISPERSED:
        notes.append(
            Caution(
                f"The deaths vary {excess:.1f} times as much as Poisson counts, so the intervals "
                "are too narrow.",
                topic="The deaths vary more than Poisson counts, so the intervals are too narrow.",
                advice='Set family="negative_binomial", which allows for that.',
            )
        )
    if search and len(weak := search.table.index[search.table["p_value"] > 1 - search.level]):
        notes.append(
            Caution(
                f"The test does not confirm a break in {listed(weak)}.",
                topic="The test does not confirm an estimated break.",
                advice="Do not report it as a change of trend, since a straight trend could have "
                "given the same data.",
            )
        )
    return notes
