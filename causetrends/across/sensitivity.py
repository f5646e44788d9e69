"""How the rank of a population, or of each in a panel, depends on the choices behind the test."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypedDict, Unpack, overload

import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Seed
from causetrends.core.errors import located
from causetrends.core.mortality import Mortality
from causetrends.core.panel import Data, Key, Several, of_each
from causetrends.demography.standards import Standard
from causetrends.models.cause_series import other_treatments, treated
from causetrends.timeseries.frames import series_frame
from causetrends.timeseries.rank.sensitivity import RankSensitivity, sensitivity
from causetrends.timeseries.system.resampling import Testing
from causetrends.timeseries.system.terms import Dummy, dummies_within


class _Baseline(TypedDict, total=False):
    harmonise: str
    standard: Standard
    lags: int
    deterministic: str
    dummies: Sequence[Dummy]
    exog: pd.DataFrame | None
    grid: bool
    bootstrap: int
    resampling: str
    level: float
    seed: Seed


@overload
def rank_sensitivity(
    data: Mortality | pd.DataFrame, **options: Unpack[_Baseline]
) -> RankSensitivity: ...
@overload
def rank_sensitivity(data: Several, **options: Unpack[_Baseline]) -> dict[Key, RankSensitivity]: ...
@checked
def rank_sensitivity(
    data: Data | pd.DataFrame,
    *,
    harmonise: str = "trend",
    standard: Standard = "esp2013",
    lags: int = 1,
    deterministic: str = "constant",
    dummies: Sequence[Dummy] = (),
    exog: pd.DataFrame | None = None,
    grid: bool = False,
    bootstrap: int = 999,
    resampling: str = "wild",
    level: float = 0.05,
    seed: Seed = 0,
) -> RankSensitivity | dict[Key, RankSensitivity]:
    """Show how the cointegration rank depends on the choices behind the test.

    The arguments set a baseline. The rank is tested again with each other harmonising method, with
    1 to 3 lags, in each deterministic case, and without the last 5 and the last 10 years.

    Parameters
    ----------
    data : Mortality, Panel or DataFrame
        One or several populations as recorded, before harmonising. A DataFrame of yearly series is
        tested as it is, so the harmonising method is not varied.
    harmonise : {"trend", "two-year", "dummies", "none"}, default "trend"
        How changes of ICD revision are treated. The first two are the methods of `harmonise`,
        ``"dummies"`` puts a `Step` at each change, and ``"none"`` leaves the changes in the data.
    standard : str or mapping, default "esp2013"
        The standard population of the rates, as in `standardise`.
    lags : int, default 1
        The order of the VAR in levels. 1 means no lagged differences.
    deterministic : str, default "constant"
        Johansen's case, as in `johansen`: ``"none"``, ``"restricted_constant"``, ``"constant"``,
        ``"restricted_trend"`` or ``"trend"``.
    dummies : sequence of Dummy, optional
        Known events in all populations: `Step`, `Impulse` and `TrendBreak`. An event outside the
        years that are tested is skipped.
    exog : DataFrame, optional
        Regressors with a row for each year. They enter the equations of the changes as they are,
        without being differenced.
    grid : bool, default False
        Whether to test every combination of the choices. By default one choice changes at a time.
    bootstrap : int, default 999
        The number of replicates of Johansen's bootstrap test. With 0 the asymptotic test is used.
        The robust test needs none.
    resampling : {"wild", "iid"}, default "wild"
        How the bootstrap makes shocks. ``"wild"`` gives each year's residuals a random sign, which
        allows for a changing variance. ``"iid"`` draws years with replacement.
    level : float, default 0.05
        The significance level of the tests.
    seed : int, default 0
        The seed of the bootstrap.

    Returns
    -------
    RankSensitivity or dict
        For a Panel, a dictionary of results by ``(country, sex)``.

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Borealis (simulated)", "female"]
    >>> y = ct.standardise(ct.harmonise(m), log=True)[["infectious", "external"]]
    >>> table = ct.rank_sensitivity(y, bootstrap=0).table
    >>> print(table.query("changed == 'last_year'")[["last_year", "rank", "robust_rank"]])
       last_year  rank  robust_rank
    7       2014     1            1
    8       2009     1            1
    """
    testing = Testing(bootstrap, resampling, level, seed)
    varied = partial(sensitivity, lags=lags, deterministic=deterministic, exog=exog, grid=grid)

    def of_population(m: Mortality, own: Sequence[Dummy]) -> RankSensitivity:
        baseline = {harmonise: treated(m, harmonise, standard)}
        with located(m.label):
            return varied(baseline | other_treatments(m, harmonise, standard), testing, dummies=own)

    if isinstance(data, Mapping):
        return of_each(data, lambda m: of_population(m, dummies_within(dummies, m.years)))
    if isinstance(data, Mortality):
        return of_population(data, dummies)
    return varied({harmonise: (series_frame(data), ())}, testing, dummies=dummies)
