"""Comparability ratios: deaths under a new revision over deaths under the one before."""

from dataclasses import dataclass

import numpy as np

from causetrends.core.arrays import Floats, Mask, divide
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError
from causetrends.core.mortality import Mortality
from causetrends.core.pandemic import PANDEMIC
from causetrends.core.text import listed
from causetrends.icd.age_jumps import estimate_age_steps
from causetrends.icd.cause_jumps import estimate_steps, shock_correlation

# Years on each side of a change that its age pattern is estimated from.
_WINDOW = 7
# Observed years needed beyond one for each change: a level, a slope and two for the variance.
_SPARE_YEARS = 4


@dataclass(frozen=True)
class Ratios:
    """Log ratios and their variances by change, cause and age, and variances over all ages."""

    log: Floats
    variance: Floats
    overall_variance: Floats
    notes: tuple[str, ...] = ()

    @classmethod
    def without_errors(cls, ratios: Floats, notes: tuple[str, ...] = ()) -> "Ratios":
        unknown = np.full(ratios.shape, np.nan)
        return cls(np.log(ratios), unknown, unknown[..., 0], notes)


def _observed(m: Mortality, breaks: tuple[int, ...]) -> Mask:
    """Without the pandemic's years, where each revision has others and there are enough."""
    observed, revision = (
        ~np.isin(m.years, m.interpolated),
        np.searchsorted(breaks, m.years, "right"),
    )
    ordinary = observed & ~np.isin(m.years, PANDEMIC)
    kept = ordinary | (observed & ~np.isin(revision, revision[ordinary]))
    return kept if kept.sum() >= len(breaks) + _SPARE_YEARS else observed


def sides(m: Mortality, breaks: tuple[int, ...], year: int, width: int) -> tuple[Mask, Mask]:
    """Up to `width` observed years before and from a change, not crossing another."""
    years = np.array(m.years)
    segment = np.searchsorted(breaks, years, side="right") - breaks.index(year)
    observed = _observed(m, breaks)
    before, after = observed & (segment == 0), observed & (segment == 1)
    return before & (before[::-1].cumsum()[::-1] <= width), after & (after.cumsum() <= width)


def two_year_ratios(m: Mortality, breaks: tuple[int, ...]) -> Ratios:
    """Gaille and Sherris (2010): two years' rates after a change over two years' before."""
    ratios = []
    for year in breaks:
        old, new = (m.rates[..., side].mean(axis=2) for side in sides(m, breaks, year, 2))
        ratios.append(np.where(new > 0, divide(new, old, fill=1), 1))
    return Ratios.without_errors(np.array(ratios))


def trend_ratios(m: Mortality, breaks: tuple[int, ...], keep_total: bool) -> Ratios:
    """Each step net of the local trend: one for the cause, and a smooth departure by age."""
    years = np.array(m.years)
    observed = _observed(m, breaks)
    if observed.sum() < len(breaks) + _SPARE_YEARS:
        raise DataError(
            f"{observed.sum()} observed years are too few to tell a trend from the steps in "
            f"{listed(breaks)}. Use at least {len(breaks) + _SPARE_YEARS} years, the method "
            "'two-year', or published ratios (the option ratios)."
        )
    # Indirect standardisation takes out the changing age structure at the least noise.
    expected = divide(m.deaths.sum(axis=2), m.exposure.sum(axis=1))[..., None] * m.exposure
    deaths = m.deaths.sum(axis=1)
    log_rates = np.log(divide(np.where(deaths > 0, deaths, 0.5), expected.sum(axis=1), fill=1))
    steps = (years[:, None] >= np.array(breaks)).astype(float)
    common, common_variance = np.array(
        [estimate_steps(*series, steps, observed) for series in zip(log_rates, deaths, strict=True)]
    ).transpose(1, 2, 0)
    plain_changes = ~np.isin(years[1:], breaks) & observed[1:] & observed[:-1]
    correlation = shock_correlation(log_rates, plain_changes)

    log = np.zeros((len(breaks), len(m.causes), len(m.ages)))
    variance, overall, notes = np.zeros_like(log), np.zeros_like(common), []
    for index, year in enumerate(breaks):
        before, after = sides(m, breaks, year, _WINDOW)
        window = before | after
        seen = deaths[:, before].any(axis=1) & deaths[:, after].any(axis=1)
        for cause in np.flatnonzero(seen):
            offset = expected[cause] * np.exp(log_rates[cause])
            departure, variance[index, cause] = estimate_age_steps(
                m.deaths[cause][:, window],
                offset[:, window],
                years[window] - year + 0.5,
                m.ages.midpoints,
            )
            log[index, cause] = common[index, cause] + departure
        if unseen := [cause for cause, found in zip(m.causes, seen, strict=True) if not found]:
            notes.append(
                Caution(
                    f"No deaths of {listed(unseen)} on one side of {year}: the ratio is 1.",
                    topic="A cause has no deaths on one side of an ICD change, so it is not "
                    "adjusted for that change.",
                    advice="If its deaths were coded elsewhere on that side, put it into a wider "
                    "group with the option causes.",
                )
            )
        deviation = np.sqrt(common_variance[index]) * seen
        covariance = correlation * np.outer(deviation, deviation)
        if keep_total:
            old = _deaths_at_change(m, log[index], *sides(m, breaks, year, 3))
            log[index], variance[index], covariance = _keep_total(
                log[index], variance[index], covariance, old
            )
        else:
            variance[index] += np.diag(covariance)[:, None]
        overall[index] = np.where(seen, np.diag(covariance), np.nan)
        variance[index, ~seen] = np.nan
    return Ratios(log, variance, overall, tuple(notes))


def _deaths_at_change(m: Mortality, log_ratio: Floats, before: Mask, after: Mask) -> Floats:
    """Deaths by cause and age as the old revision would code them; both sides, so no trend."""
    old, new = (m.deaths[..., side].mean(axis=2) for side in (before, after))
    return (old + new / np.exp(log_ratio)) / 2


def _keep_total(
    log_ratio: Floats, age_variance: Floats, covariance: Floats, old: Floats
) -> tuple[Floats, Floats, Floats]:
    """Condition the estimates on the fact that recoding moves deaths and does not make any.

    It is done for each age, so a common shock in the year of the change drops out. Returns the
    log ratios, their variances, and the covariance of the steps over all ages.
    """
    by_age = covariance + age_variance.T[:, :, None] * np.eye(len(covariance))
    shares = divide(old, old.sum(axis=0)).T
    estimate = log_ratio.T
    for _ in range(10):
        gradient = shares * np.exp(estimate)
        excess = gradient.sum(axis=1) - shares.sum(axis=1)
        excess += (gradient * (log_ratio.T - estimate)).sum(axis=1)
        gain, narrowed = _condition(by_age, gradient)
        estimate = log_ratio.T - gain * excess[:, None]
    _, overall = _condition(covariance, (old * np.exp(estimate.T)).sum(axis=1))
    return estimate.T, np.maximum(np.diagonal(narrowed, axis1=1, axis2=2).T, 0), np.abs(overall)


def _condition(covariance: Floats, gradient: Floats) -> tuple[Floats, Floats]:
    """The gain and the covariance that is left once one linear combination is known."""
    pull = np.einsum("...ij,...j->...i", covariance, gradient)
    gain = divide(pull, (pull * gradient).sum(axis=-1, keepdims=True))
    return gain, covariance - gain[..., :, None] * pull[..., None, :]
