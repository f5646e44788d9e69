"""A `Projection` of the rates that a user's own model gives."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, with_central
from causetrends.core.errors import DataError, check_choice
from causetrends.core.forecast import Forecast, years_after
from causetrends.core.life.closure import CLOSURES
from causetrends.core.mortality import Mortality
from causetrends.core.projection import HIGHEST_RATE, Projection
from causetrends.demography.life_tables import warn_if_incomplete
from causetrends.demography.standards import Standard, age_weights
from causetrends.models.cause_series import observed_log_rates
from causetrends.models.projections.from_rates import surface_projection


@checked
def projection_of_rates(
    m: Mortality,
    rates: Floats,
    paths: Floats,
    *,
    model: str,
    excluded: Sequence[int] = (),
    standard: Standard = "esp2013",
    closure: str = "horiuchi-coale",
) -> Projection:
    """Make a `Projection` from future death rates that you have computed yourself.

    The result works in life tables, scenarios and annuities, and it gets the same checks and
    warnings as a built-in model's. Rates above 2 deaths per person-year are cut to 2.

    Parameters
    ----------
    m : Mortality
        The population that was fitted. For a model of all causes together, give
        ``m.group({"all": m.causes})``.
    rates : numpy.ndarray
        The central deaths per person-year, by cause, age and year. The first year is the last year
        of the data, and holds the rates that the model starts from. A horizon of 10 years therefore
        needs 11 years here.
    paths : numpy.ndarray
        At least one sample path of the same rates, by path, cause, age and year.
    model : str
        The model in a few words, to follow "The forecast is from".
    excluded : list of int, optional
        The years that the fit left out. If the data include any of 2020-2022 that are not listed,
        a caution says that the model treats them as ordinary.
    standard : str or mapping, default "esp2013"
        The standard population for age-standardised rates, as in `standardise`.
    closure : str, default "horiuchi-coale"
        How life tables treat the open age group, as in `life_table`.

    Returns
    -------
    Projection

    Examples
    --------
    Every rate of simulated men falls by 2% a year. The two sample paths fall by 1% and by 3%.

    >>> import numpy as np
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> central, *paths = (m.rates[..., -1:] * f ** np.arange(11) for f in (0.98, 0.99, 0.97))
    >>> projection = ct.projection_of_rates(m, central, np.array(paths), model="a steady fall")
    >>> print(f"{projection.life_expectancy().point.loc[2029, 0]:.1f}")
    84.1
    """
    check_choice("closure", closure, CLOSURES)
    cells = m.deaths.shape[:2]
    shaped = rates.ndim == 3 and rates.shape[:2] == cells and paths.shape[1:] == rates.shape
    if not shaped or rates.shape[-1] < 2 or not len(paths):
        raise DataError(
            f"{m.label}: rates has the shape {rates.shape} and paths {paths.shape}. Give rates for "
            f"{cells[0]} causes, {cells[1]} ages and the horizon plus one years, and paths with "
            "the path in front."
        )
    draws = with_central(rates, paths)
    if not (draws >= 0).all():
        raise DataError(f"{m.label}: Some rates are negative or missing. Give deaths per person.")
    warn_if_incomplete(m)
    draws = draws.clip(None, HIGHEST_RATE)
    weights = age_weights(m.select(years=(m.years[-1], None)), standard)[:, 0]
    standardised = (weights @ draws[..., 1:]).mT
    logs = np.log(np.where(standardised > 0, standardised, np.nan))
    forecast = Forecast(
        point=pd.DataFrame(logs[0], years_after(m.years[-1], logs.shape[1]), list(m.causes)),
        paths=logs[1:],
        history=observed_log_rates(m, standard),
        model=model,
    )
    # No cause is left to be projected apart, so nothing is drawn.
    unused = np.random.default_rng(0)
    return surface_projection(m, m.causes, draws, forecast, (), standard, closure, excluded, unused)
