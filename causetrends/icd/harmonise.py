"""Series that are comparable across ICD revisions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypedDict, Unpack, overload

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, divide
from causetrends.core.errors import DataError, check_choice, located
from causetrends.core.mortality import OTHER, Mortality
from causetrends.core.panel import Data, Key, OneOrPanel, Panel, Several, of_each
from causetrends.core.results import Result, product_index
from causetrends.core.text import listed, year_spans
from causetrends.icd.given_ratios import given_ratios
from causetrends.icd.ratios import Ratios, sides, trend_ratios, two_year_ratios
from causetrends.icd.scan import with_coding_notes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

METHODS = ("trend", "two-year")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparability(Result):
    """The comparability ratios of one population, with its data before and after harmonising.

    `comparability` returns it. A ratio is a cause's deaths under the new ICD revision over its
    deaths under the old one, so 1.2 means that the new coding gives the cause 20% more deaths.

    Attributes
    ----------
    recorded, harmonised : Mortality
        The data as they were given, and with the steps removed.
    method : str
        Where the ratios came from: ``"trend"``, ``"two-year"``, ``"given"`` or
        ``"given and trend"``.
    breaks : tuple of int
        The first year of each change that was treated.
    ratios : pandas.DataFrame
        The ``ratio`` and its standard error ``se``, by year of change, cause and age. Only ratios
        estimated by ``"trend"`` have a standard error.
    overall : pandas.DataFrame
        The same by year of change and cause. The ages are weighted by their deaths in the three
        years before the change.
    """

    recorded: Mortality
    harmonised: Mortality
    method: str
    breaks: tuple[int, ...]
    ratios: pd.DataFrame
    overall: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Give a row for each change, cause and age. `harmonise` takes the table as `ratios`."""
        return self.ratios.reset_index()

    def plot(self) -> Figure:
        """Draw each cause's recorded and harmonised rates, with the changes marked.

        The rates are standardised to the population of the last year.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from causetrends.core.drawing.colours import GREY, colour
        from causetrends.core.drawing.plotting import legend, log_scale, panels

        m = self.recorded
        weights = 1e5 * m.exposure[:, -1] / m.exposure[:, -1].sum()
        figure, axes = panels(
            m.causes,
            heading=f"{m.label}: rates at the age structure of {m.years[-1]}",
            x="Year",
            y="Deaths per 100,000 (log scale)",
        )
        before, after = weights @ m.rates, weights @ self.harmonised.rates
        for position, (cause, ax) in enumerate(zip(m.causes, axes, strict=True)):
            ax.plot(m.years, before[position], color=GREY, linewidth=1.1, label="recorded")
            shade = colour(cause)
            ax.plot(m.years, after[position], color=shade, linewidth=1.4, label="harmonised")
            for year in self.breaks:
                label = "ICD change" if year == self.breaks[0] else ""
                ax.axvline(year - 0.5, color=GREY, linewidth=0.8, linestyle=":", label=label)
            if before[position].all():
                log_scale(ax)
        legend(figure)
        return figure

    def heading(self) -> str:
        return f"Comparability ratios for {self.recorded.label} ({self.method})"

    def tables(self) -> dict[str, pd.DataFrame]:
        caption = "Deaths under the new revision over deaths under the old one, at all ages"
        return {caption: self.overall} if self.breaks else {}

    def remarks(self) -> list[str]:
        added = self.harmonised.history[len(self.recorded.history) :]
        return list(added) or ["The data have no ICD change, so nothing was adjusted."]


@checked
def harmonise(
    m: OneOrPanel,
    *,
    method: str = "trend",
    ratios: pd.DataFrame | None = None,
    breaks: Sequence[int] = (),
) -> OneOrPanel:
    """Remove the steps that changes of ICD revision leave in the deaths by cause.

    A new revision moves deaths between causes, and a model would take the step for a change in
    mortality. This function rescales each cause's deaths by a comparability ratio: its deaths
    under the new revision over its deaths under the old one. `comparability` shows the ratios.

    Parameters
    ----------
    m : Mortality or Panel
        One population, or several, which are harmonised one by one.
    method : {"trend", "two-year"}, default "trend"
        How the ratios are estimated. ``"trend"`` measures each step against the cause's local
        trend, and borrows from neighbouring ages where deaths are few. It keeps the total of all
        causes, and puts the series on the level of the latest revision. ``"two-year"`` is the
        method of Gaille and Sherris (2010), which compares two years on each side. It also
        removes two years of real trend, and puts the series on the level of the oldest revision.
    ratios : pandas.DataFrame, optional
        Published ratios to apply in place of estimates, as from `read_ratios`. The table has the
        columns cause and ratio, and year if the data have several changes. It may also have age,
        sex and country. A change without any row is estimated by ``"trend"``. At a change that has
        rows, a cause without one gets the ratio 1. It cannot be combined with ``"two-year"``.
    breaks : list of int, optional
        The first years of further coding changes, such as those that `scan_coding` finds. The
        changes of revision in ``m.breaks`` are always treated.

    Returns
    -------
    Mortality or Panel
        The adjusted data, which have no `breaks` left. Their notes say what was done, and name any
        other steps that `scan_coding` finds; those are not removed. Data without a change come
        back as they are.

    Examples
    --------
    In the simulated data, ICD-10 raises respiratory deaths by a fifth from 1999.

    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
    >>> m = m.select(years=(1985, 2019))
    >>> harmonised = ct.harmonise(m)
    >>> for each in (m, harmonised):
    ...     rates = ct.standardise(each, per=100_000)["respiratory"]
    ...     print(f"1998: {rates[1998]:.0f}, 1999: {rates[1999]:.0f}")
    1998: 78, 1999: 101
    1998: 97, 1999: 101
    """
    if isinstance(m, Panel):
        return m.map(lambda each: _harmonised(each, method, ratios, breaks))
    return _harmonised(m, method, ratios, breaks)


def _harmonised(
    m: Mortality, method: str, ratios: pd.DataFrame | None, breaks: Sequence[int]
) -> Mortality:
    found = comparability(m, method=method, ratios=ratios, breaks=breaks)
    return with_coding_notes(found.harmonised) if found.breaks else m


class _Options(TypedDict, total=False):
    method: str
    ratios: pd.DataFrame | None
    breaks: Sequence[int]


@overload
def comparability(m: Mortality, **options: Unpack[_Options]) -> Comparability: ...
@overload
def comparability(m: Several, **options: Unpack[_Options]) -> dict[Key, Comparability]: ...
@checked
def comparability(
    m: Data,
    *,
    method: str = "trend",
    ratios: pd.DataFrame | None = None,
    breaks: Sequence[int] = (),
) -> Comparability | dict[Key, Comparability]:
    """Estimate the comparability ratios of each ICD change, and harmonise with them.

    A ratio is a cause's deaths under the new revision over its deaths under the old one. This
    function adjusts the data as `harmonise` does, and also keeps the ratios and the recorded data.
    Unlike `harmonise`, it does not scan the result for other steps.

    Parameters
    ----------
    m : Mortality or Panel
        One population, or several.
    method : {"trend", "two-year"}, default "trend"
        How the ratios are estimated. ``"trend"`` measures each step against the cause's local
        trend, and borrows from neighbouring ages where deaths are few. It keeps the total of all
        causes, and puts the series on the level of the latest revision. ``"two-year"`` is the
        method of Gaille and Sherris (2010), which compares two years on each side. It also
        removes two years of real trend, and puts the series on the level of the oldest revision.
    ratios : pandas.DataFrame, optional
        Published ratios to apply in place of estimates, as from `read_ratios`. The table has the
        columns cause and ratio, and year if the data have several changes. It may also have age,
        sex and country. A change without any row is estimated by ``"trend"``. At a change that has
        rows, a cause without one gets the ratio 1. It cannot be combined with ``"two-year"``.
    breaks : list of int, optional
        The first years of further coding changes, such as those that `scan_coding` finds. The
        changes of revision in ``m.breaks`` are always treated.

    Returns
    -------
    Comparability or dict
        For a `Panel`, a dictionary of them by ``(country, sex)``.

    Examples
    --------
    The true ratios of this simulated change are 0.96, 1.02 and 1.20.

    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
    >>> found = ct.comparability(m.select(years=(1985, 2019)))
    >>> found.overall.head(3).round(2)
                      ratio    se
    year cause
    1999 circulatory   0.94  0.02
         cancer        1.02  0.01
         respiratory   1.24  0.07
    """
    check_choice("method", method, METHODS)
    if not isinstance(m, Mortality):
        return of_each(
            m, lambda one: comparability(one, method=method, ratios=ratios, breaks=breaks)
        )
    with located(m.label):
        years = _break_years(m, breaks)
        if ratios is not None and method != "trend":
            raise DataError("Give either ratios or the method 'two-year', not both.")
        if ratios is not None and not years:
            raise DataError("The data have no ICD change for the ratios. Give its year in breaks.")
        if not years:
            found = Ratios.without_errors(np.ones((0, *m.deaths.shape[:2])))
        elif ratios is not None:
            method, found = _given_or_estimated(m, years, ratios)
        elif method == "trend":
            found = trend_ratios(m, years, _keeps_total(m))
        else:
            found = two_year_ratios(m, years)
    by_age, overall = _ratio_tables(m, years, found)
    return Comparability(
        recorded=m,
        harmonised=_apply(m, years, found, method) if years else m,
        method=method,
        breaks=years,
        ratios=by_age,
        overall=overall,
    )


def _given_or_estimated(
    m: Mortality, years: tuple[int, ...], table: pd.DataFrame
) -> tuple[str, Ratios]:
    given, covered = given_ratios(m, years, table)
    if covered.all():
        return "given", given
    found = trend_ratios(m, years, _keeps_total(m))
    found.log[covered] = given.log[covered]
    found.variance[covered] = found.overall_variance[covered] = np.nan
    note = f"The ratios for {listed(np.array(years)[covered])} are given, and the others estimated."
    return "given and trend", replace(found, notes=(note, *given.notes, *found.notes))


def _keeps_total(m: Mortality) -> bool:
    return m.complete and len(m.causes) > 1


def _break_years(m: Mortality, added: Sequence[int]) -> tuple[int, ...]:
    if outside := [year for year in added if year not in m.years[1:]]:
        raise DataError(
            f"A change in {listed(outside)} needs years on both sides, and the data cover "
            f"{year_spans(m.years)}. Leave it out."
        )
    years = tuple(sorted({*m.breaks, *map(int, added)}))
    for year in years:
        if not all(side.any() for side in sides(m, years, year, 1)):
            raise DataError(
                f"One side of the change in {year} is interpolated, so its step cannot be "
                "measured. Choose years that leave an observed year on each side."
            )
    return years


def _apply(m: Mortality, breaks: tuple[int, ...], ratios: Ratios, method: str) -> Mortality:
    earlier = (np.array(m.years) < np.array(breaks)[:, None]).astype(float)
    deaths: Floats
    if method == "two-year":
        deaths = m.deaths / np.exp(np.tensordot(ratios.log, 1 - earlier, (0, 0)))
    else:
        log_factor = np.tensordot(ratios.log, earlier, (0, 0))
        deaths = m.deaths * np.exp(log_factor)
        if _keeps_total(m):
            deaths = _restore_total(m, deaths, log_factor)
    level = 0 if method == "two-year" else -1
    done = (
        f"Harmonised across {listed(breaks)} with {method} ratios, to the level of the "
        f"{'latest' if level else 'oldest'} revision."
    )
    return replace(
        m,
        deaths=deaths,
        icd=m.icd and (m.icd[level],) * len(m.years),
        recoded=(),
        history=(*m.history, done, *ratios.notes),
    )


def _restore_total(m: Mortality, deaths: Floats, log_factor: Floats) -> Floats:
    """Make the causes add up to the recorded total in every age and year.

    Fixed ratios cannot do so once the causes' shares have moved. The remainder takes nearly all
    of the difference, so that the named series keep their recorded yearly changes. What it
    cannot take goes to the causes that were recoded most.
    """
    give = 0.05 * np.minimum(np.abs(log_factor) + 0.01, 1)
    if OTHER in m.causes:
        give[m.causes.index(OTHER)] = 1
    total = m.deaths.sum(axis=0)
    for _ in range(100):
        current = deaths.sum(axis=0)
        gap = np.log(divide(total, current, fill=1))
        if np.abs(gap).max() < 1e-13:
            break
        shift = divide(gap * current, (give * deaths).sum(axis=0))
        deaths = deaths * np.exp(np.clip(give * shift, -30, 30) * (deaths > 0))
    return deaths * divide(total, deaths.sum(axis=0))


def _ratio_tables(
    m: Mortality, breaks: tuple[int, ...], found: Ratios
) -> tuple[pd.DataFrame, pd.DataFrame]:
    ratio = np.exp(found.log)
    old = np.array([m.deaths[..., sides(m, breaks, year, 3)[0]].sum(axis=2) for year in breaks])
    old = old.reshape(ratio.shape)
    overall = divide((ratio * old).sum(axis=2), old.sum(axis=2), fill=1)

    def table(values: Floats, variance: Floats) -> pd.DataFrame:
        levels = {"year": breaks, "cause": m.causes, "age": m.ages.labels}
        index = product_index(**dict(list(levels.items())[: values.ndim]))
        return pd.DataFrame(
            {"ratio": values.ravel(), "se": (values * np.sqrt(variance)).ravel()}, index=index
        )

    return table(ratio, found.variance), table(overall, found.overall_variance)
