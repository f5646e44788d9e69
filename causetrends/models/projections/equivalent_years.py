"""A projection in terms of causes: the years that it needs to equal a cut in them."""

import numbers
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, Seed, with_central
from causetrends.core.errors import DataError, check_choice, check_probability, without_warnings
from causetrends.core.mortality import Mortality, year_position
from causetrends.core.panel import Data, Key
from causetrends.core.projection import Projection
from causetrends.core.results import product_index
from causetrends.demography.measure import Measure, measured
from causetrends.models.forecasting import project

Cuts = Mapping[str, float]
REST = "rest"


@checked
def years_to_equal(
    data: Data,
    cuts: Cuts | Mapping[str, Cuts],
    *,
    projection: Projection | Mapping[Key, Projection] | None = None,
    ages: Sequence[int] = (70, 80, 90),
    horizon: int = 75,
    level: float = 0.95,
    seed: Seed = 0,
) -> Measure:
    """Count the years until a projected death rate is as low as a cut in causes would make it.

    This puts a projection in terms of causes, as Table 16 of Richards et al. (2007) does: "the fall
    projected at age 70 over the next ten years is like losing 40% of circulatory deaths today". The
    causes' shares are those in the last year before the projection. Causes are taken to be
    independent.

    Parameters
    ----------
    data : Mortality or Panel
        Deaths by cause, after `harmonise`.
    cuts : dict
        The share of each cause's deaths that is removed, from 0 to 1, with ``"rest"`` for all
        causes not named: ``{"circulatory": 0.4, "cancer": 0.2, "rest": 0.1}``. To compare several
        cuts, give a dictionary of such dictionaries by name.
    projection : Projection or dict, optional
        A projection from any model, by cause or of all causes together. For a `Panel`, a dictionary
        of them by ``(country, sex)``. By default `project` makes one for each population alone.
    ages : list of int, default (70, 80, 90)
        The ages to compare. Each stands for the age group that holds it.
    horizon : int, default 75
        The length in years of the default projection. It is not used if you give `projection`.
    level : float, default 0.95
        The probability that an interval covers, between 0 and 1.
    seed : int or numpy.random.Generator, default 0
        The seed of the default projection's sample paths.

    Returns
    -------
    Measure
        Its table has a row for each cut and age. ``reduction`` is the share of the all-cause rate
        that the cut removes. ``years`` is the time that the central projection takes to fall as
        far, and ``lower`` and ``upper`` are its interval. NaN means that the rate does not fall so
        far within the projection.

    Examples
    --------
    For simulated men:

    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> projection = ct.project(m, 40, model="drift", paths=100)
    >>> found = ct.years_to_equal(m, {"circulatory": 0.4}, projection=projection, ages=[70, 80])
    >>> print(found.table[["reduction", "years"]].round(2))
                         reduction  years
    cut             age
    circulatory 40% 70        0.07    8.0
                    80        0.10   12.0
    """
    check_probability("level", level)
    named = _named(cuts)
    notes = [
        "reduction is the share of the death rate that the cut removes, in the age group that "
        "holds each age. years is the time that the projected rate takes to fall as far, with its "
        f"{level:.0%} interval. A blank means that it does not within the projection. The "
        "comparison takes causes to be independent, and does not say that any will fall."
    ]

    def table(m: Mortality) -> pd.DataFrame:
        found = (
            projection.get((m.country, m.sex)) if isinstance(projection, Mapping) else projection
        )
        if projection is None:
            with without_warnings():
                found = project(m, horizon, seed=seed)
        if not isinstance(found, Projection) or found.label != m.label:
            raise DataError("The projection is not of this population. Give its own.")
        notes.append(f"Years count from {found.years[0] - 1} to at most {found.years[-1]}.")
        deaths, wanted = m.deaths[..., year_position(m, found.years[0] - 1)], np.atleast_1d(ages)
        rows = []
        for cut in named.values():
            shares = _by_cause(m, cut)
            for age in wanted:
                if not (own := deaths[:, _group(m.ages, age)]).any():
                    raise DataError(f"Nobody dies at {age}. Choose other ages.")
                reduction = shares @ own / own.sum()
                years = _years_until(found, _group(found.ages, age), 1 - reduction)
                tails = np.quantile(years[1:], [(1 - level) / 2, (1 + level) / 2], method="nearest")
                rows.append([reduction, years[0], *tails])
        index = product_index(cut=list(named), age=wanted.tolist())
        frame = pd.DataFrame(rows, index, ["reduction", "years", "lower", "upper"])
        return frame.replace(np.inf, np.nan)

    return measured(data, table, "Years of the projection that equal a cut in causes", None, notes)


def _named(cuts: Cuts | Mapping[str, Cuts]) -> dict[str, Cuts]:
    if isinstance(cuts, Mapping) and cuts:
        several = {name: each for name, each in cuts.items() if isinstance(each, Mapping)}
        if len(several) == len(cuts):
            return several
        one = {name: each for name, each in cuts.items() if isinstance(each, int | float)}
        if len(one) == len(cuts):
            return {", ".join(f"{name} {share:.0%}" for name, share in one.items()): one}
    raise DataError("Give cuts as causes with shares, as in {'cancer': 0.2}.")


def _by_cause(m: Mortality, cut: Cuts) -> Floats:
    for name, share in cut.items():
        check_choice("cause", name, [*m.causes, REST])
        if not isinstance(share, numbers.Real) or not 0 <= share <= 1:
            raise DataError(f"The cut in {name} is {share!r}. Give a share: 40% is 0.4.")
    return np.array([cut.get(cause, cut.get(REST, 0.0)) for cause in m.causes])


def _group(grid: AgeGrid, age: int) -> int:
    if not grid.edges[0] <= age < grid.edges[-1]:
        raise DataError(f"There is no age {age} among {grid}. Choose other ages.")
    return int(np.searchsorted(grid.edges, age, side="right")) - 1


def _years_until(projection: Projection, group: int, left: float) -> Floats:
    """For the central path and then the others; infinite if the rate is never as low."""
    start = projection.require_origin().rates[:, :, group].sum(axis=1)[:, None]
    rates = with_central(projection.rates[:, group], projection.paths[:, :, group])
    reached = np.insert(rates.sum(axis=1) <= left * start, 0, left >= 1, axis=1)
    return np.where(reached.any(axis=1), reached.argmax(axis=1), np.inf)
