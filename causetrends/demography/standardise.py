"""Directly standardised death rates."""

from typing import TypedDict, Unpack, overload

import numpy as np
import pandas as pd
from scipy.special import gammaincinv

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, divide
from causetrends.core.cautions import is_serious
from causetrends.core.errors import DataError, check_probability
from causetrends.core.mortality import Mortality
from causetrends.core.panel import Data, Key, Several, of_each
from causetrends.core.text import year_spans
from causetrends.demography.standards import Standard, age_weights

Limits = tuple[pd.DataFrame, pd.DataFrame]


class _Options(TypedDict, total=False):
    standard: Standard
    per: float
    log: bool
    rescale: bool


@overload
def standardise(m: Mortality, **options: Unpack[_Options]) -> pd.DataFrame: ...
@overload
def standardise(m: Several, **options: Unpack[_Options]) -> dict[Key, pd.DataFrame]: ...
@checked
def standardise(
    m: Data,
    *,
    standard: Standard = "esp2013",
    per: float = 1,
    log: bool = False,
    rescale: bool = True,
) -> pd.DataFrame | dict[Key, pd.DataFrame]:
    """Directly standardised death rates, with a row for each year and a column for each cause.

    A standardised rate is a weighted sum of the death rates by age. The weights are the same in
    every year, so the ageing of the population does not move it. With ``log=True`` these are the
    series that `johansen` and `vecm` take.

    Parameters
    ----------
    m : Mortality or Panel
        One population, or several.
    standard : str or mapping, default "esp2013"
        The standard population: ``"esp2013"``, ``"esp1976"``, ``"who"``, ``"segi"``, ``"us2000"``,
        ``"last-year"`` (the population's own, as in Gaille and Sherris 2010), or your own weights
        by age label. Its age groups are matched to the data's by the ages that they cover.
    per : float, default 1
        The number of person-years that a rate refers to.
    log : bool, default False
        Whether to take natural logarithms.
    rescale : bool, default True
        Whether the weights of the ages in the data are rescaled to add up to one. With False, data
        for some ages keep the weights that those ages have in the whole standard.

    Returns
    -------
    DataFrame
        A `Panel` gives a dictionary of them by ``(country, sex)``. Serious cautions about the data
        are kept in ``attrs["notes"]``, and `johansen` repeats them.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> print(ct.standardise(m, per=100_000)[["circulatory", "cancer"]].tail(2).round(1))
          circulatory  cancer
    year
    2018        234.5   329.5
    2019        225.4   324.3
    """
    if not isinstance(m, Mortality):
        options = _Options(standard=standard, per=per, log=log, rescale=rescale)
        return of_each(m, lambda one: standardise(one, **options))
    rates = (age_weights(m, standard, rescale=rescale) * m.rates).sum(axis=1)
    return _frame(m, rates, per, log)


@overload
def standardised_interval(
    m: Mortality, *, level: float = ..., **options: Unpack[_Options]
) -> Limits: ...
@overload
def standardised_interval(
    m: Several, *, level: float = ..., **options: Unpack[_Options]
) -> dict[Key, Limits]: ...
@checked
def standardised_interval(
    m: Data,
    *,
    level: float = 0.95,
    standard: Standard = "esp2013",
    per: float = 1,
    log: bool = False,
    rescale: bool = True,
) -> Limits | dict[Key, Limits]:
    """The lower and upper confidence limits of the rates from `standardise`.

    These are the gamma limits of Fay and Feuer (1997), which hold for small counts too. They treat
    deaths as Poisson counts, so they leave out the uncertainty of any comparability ratios that
    harmonised the data.

    Parameters
    ----------
    m : Mortality or Panel
        One population, or several.
    level : float, default 0.95
        The coverage of the confidence limits.
    standard : str or mapping, default "esp2013"
        The standard population, as in `standardise`.
    per : float, default 1
        The number of person-years that a rate refers to.
    log : bool, default False
        Whether to take natural logarithms.
    rescale : bool, default True
        Whether the weights of the ages in the data are rescaled to add up to one. With False, data
        for some ages keep the weights that those ages have in the whole standard.

    Returns
    -------
    lower, upper : DataFrame
        Each has a row for each year and a column for each cause. A `Panel` gives a dictionary of
        such pairs by ``(country, sex)``.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> lower, upper = ct.standardised_interval(m, per=100_000)
    >>> print(f"{lower.loc[2019, 'cancer']:.1f} to {upper.loc[2019, 'cancer']:.1f}")
    322.1 to 326.6
    """
    check_probability("level", level)
    if not isinstance(m, Mortality):
        options = _Options(standard=standard, per=per, log=log, rescale=rescale)
        return of_each(m, lambda one: standardised_interval(one, level=level, **options))
    rate, variance, per_death = rate_moments(m, standard, rescale)
    heaviest = per_death.max(axis=0)
    lower = _gamma_quantile((1 - level) / 2, rate, variance)
    upper = _gamma_quantile((1 + level) / 2, rate + heaviest, variance + heaviest**2)
    return _frame(m, lower, per, log), _frame(m, upper, per, log)


def rate_moments(m: Mortality, standard: Standard, rescale: bool) -> tuple[Floats, Floats, Floats]:
    """The rate and its variance by cause and year, and one death's weight by age and year."""
    per_death = divide(age_weights(m, standard, rescale=rescale), m.exposure)
    return (m.deaths * per_death).sum(axis=1), (m.deaths * per_death**2).sum(axis=1), per_death


def check_per(per: float) -> None:
    if not 0 < per < np.inf:
        raise DataError(f"per must be a positive number such as 100000, not {per!r}.")


def _gamma_quantile(probability: float, mean: Floats, variance: Floats) -> Floats:
    return gammaincinv(divide(mean**2, variance, fill=1), probability) * divide(variance, mean)


def _frame(m: Mortality, rates: Floats, per: float, log: bool) -> pd.DataFrame:
    check_per(per)
    if log and not rates.all():
        cause = int(rates.all(axis=1).argmin())
        raise DataError(
            f"{m.label}: {m.causes[cause]} has no deaths in "
            f"{year_spans(np.array(m.years)[rates[cause] == 0])}, and zero has no logarithm. "
            "Merge it with another cause, leave it out, or choose other years."
        )
    frame = pd.DataFrame(
        np.log(rates.T * per) if log else rates.T * per,
        index=pd.Index(m.years, name="year"),
        columns=list(m.causes),
    )
    if doubts := [str(note) for note in m.history if is_serious(note)]:
        frame.attrs["notes"] = doubts
    return frame
