"""The age pattern of each cause: today's, and how it is changing."""

import numpy as np

from causetrends.core.arrays import Floats, divide
from causetrends.core.cautions import Caution
from causetrends.core.mortality import Mortality

# Recent years lend a sparse cell this many deaths' worth of evidence.
_BORROWED_DEATHS = 10.0
_RECENT_YEARS = 5
_TREND_YEARS = 25
# Prior standard deviations of an age's yearly departure from its cause's trend: the part shared
# with ages within about `_REACH` years, and its own part.
_SHARED_DEVIATION, _OWN_DEVIATION, _REACH = 0.015, 0.005, 15.0
# Departures fade at this rate, so that no age pattern drifts without bound.
DAMPING = 0.95


def _relative_exposure(m: Mortality, years: int) -> tuple[Floats, Floats]:
    """Recent deaths, and exposure scaled by the cause's level in each year against the last."""
    deaths, exposure = m.deaths[..., -years:], m.exposure[:, -years:]
    expected = divide(deaths.sum(axis=2), exposure.sum(axis=1)) @ exposure
    level = (deaths.sum(axis=1) + 0.5) / (expected + 0.5)
    return deaths, exposure * (level / level[:, -1:])[:, None, :]


def jump_off_rates(m: Mortality) -> Floats:
    """The last year's rates by cause and age. A chance zero must not last for ever, so a cell
    with few deaths leans on the years before.
    """
    deaths, exposure = _relative_exposure(m, _TREND_YEARS)
    rates = divide(deaths.sum(axis=2), exposure.sum(axis=2))
    for years in (_RECENT_YEARS, 1):
        counts, people = deaths[..., -years:].sum(axis=2), exposure[..., -years:].sum(axis=2)
        rates = rates * (counts + _BORROWED_DEATHS) / (people * rates + _BORROWED_DEATHS)
    last = _oldest_dying(m)
    rates[:, last:] = rates[:, [last]]
    return rates


def _oldest_dying(m: Mortality) -> int:
    """The position of the last age with recent deaths. Above it people would be immortal."""
    dying = np.flatnonzero(m.deaths[..., -_TREND_YEARS:].any(axis=(0, 2)))
    return int(dying[-1]) if m.complete and m.ages.is_open and len(dying) else len(m.ages) - 1


def oldest_age_notes(m: Mortality) -> list[str]:
    if (last := _oldest_dying(m)) == len(m.ages) - 1:
        return []
    return [
        Caution(
            f"Nobody has lately died at {m.ages.starts[last + 1]} or over, so those ages start "
            f"from the rates at {m.ages.labels[last]}.",
            topic="The oldest ages have no recent deaths, and start from a younger age's rates.",
            advice="Check the data at those ages, or merge them into a wider open age group.",
        )
    ]


def _prior(m: Mortality) -> Floats:
    distance = (m.ages.midpoints[:, None] - m.ages.midpoints) ** 2
    shared = _SHARED_DEVIATION**2 * np.exp(-distance / (2 * _REACH**2))
    return shared + _OWN_DEVIATION**2 * np.eye(len(m.ages))


def _elapsed(horizon: int) -> Floats:
    return np.cumsum(DAMPING ** np.arange(1, horizon + 1))


def age_surprises(m: Mortality, horizon: int, paths: int, rng: np.random.Generator) -> Floats:
    """Factors by path, age and year: new departures of the ages, as large as the past ones."""
    slopes = rng.standard_normal((paths, len(m.ages))) @ np.linalg.cholesky(_prior(m)).T
    return np.exp(slopes[..., None] * _elapsed(horizon))


def age_drift(m: Mortality) -> Floats:
    """By cause and age, the yearly change in the log rate beyond that of the whole cause."""
    deaths, exposure = _relative_exposure(m, _TREND_YEARS)
    time = np.arange(deaths.shape[2], dtype=float)
    precision = np.linalg.inv(_prior(m))
    totals = deaths.sum(axis=2)
    slopes = np.zeros(totals.shape)
    # Newton's method on the Poisson likelihood, with each age's level profiled out.
    for _ in range(25):
        weights = exposure * np.exp(slopes[..., None] * time)
        weights = divide(weights, weights.sum(axis=2, keepdims=True))
        centre = weights @ time
        score = deaths @ time - totals * centre - slopes @ precision
        information = totals * (weights @ time**2 - centre**2)
        curvature = precision + information[..., None] * np.eye(len(m.ages))
        step = np.linalg.solve(curvature, score[..., None])[..., 0]
        slopes += step.clip(-0.05, 0.05)
        if np.abs(step).max() < 1e-9:
            break
    return slopes


def age_patterns(m: Mortality, horizon: int, *, drift: bool) -> Floats:
    """Future rates by cause, age and year, up to a factor for each cause and year."""
    slopes = age_drift(m) if drift else np.zeros(m.deaths.shape[:2])
    return jump_off_rates(m)[..., None] * np.exp(slopes[..., None] * _elapsed(horizon))


def with_standardised(rates: Floats, logs: Floats, weights: Floats) -> Floats:
    """`rates` by cause, age and year, scaled to the log standardised `logs` by year and cause."""
    return rates * (np.exp(logs).mT / (weights @ rates))[..., None, :]
