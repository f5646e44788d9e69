"""One cause compared across populations, each analysis in one call."""

from collections.abc import Sequence

import pandas as pd

from causetrends.across.factors import CommonFactors, factor_analysis
from causetrends.across.joint import joint_test, on_common_years
from causetrends.across.pairwise import PairwiseCointegration, pairwise
from causetrends.across.populations import Countries, OwnDummies, pooled, side_by_side, versions_of
from causetrends.core.arguments import checked
from causetrends.core.arrays import Seed, as_list
from causetrends.core.errors import DataError
from causetrends.core.panel import Panel
from causetrends.demography.standards import Standard
from causetrends.timeseries.rank.johansen import JohansenTest
from causetrends.timeseries.system.resampling import Testing
from causetrends.timeseries.system.terms import Dummy


def _one_cause(
    data: Panel | pd.DataFrame,
    cause: str | None,
    countries: Countries,
    sex: str | None,
    harmonise: str,
    standard: Standard,
) -> tuple[pd.DataFrame, OwnDummies]:
    if not isinstance(data, Panel):
        return data, {}
    if cause is None:
        raise DataError("Name the cause to compare, as in cause='circulatory'.")
    return side_by_side(versions_of(data, countries, sex, harmonise, standard, cause))


@checked
def series_across(
    panel: Panel,
    cause: str,
    *,
    countries: Countries = None,
    sex: str | None = None,
    harmonise: str = "trend",
    standard: Standard = "esp2013",
) -> pd.DataFrame:
    """One cause's log standardised death rates in several populations, side by side.

    Parameters
    ----------
    panel : Panel
        Two or more populations as recorded, before harmonising.
    cause : str
        The cause of death to compare.
    countries : str or sequence, optional
        The countries to keep, as in `Panel.select`. The default is all.
    sex : str, optional
        The sex to keep, such as ``"male"``. By default each sex is a population.
    harmonise : {"trend", "two-year", "dummies", "none"}, default "trend"
        The method of `harmonise` for changes of ICD revision. ``"dummies"`` and ``"none"`` both
        leave the changes in the data.
    standard : str or mapping, default "esp2013"
        The standard population of the rates, as in `standardise`.

    Returns
    -------
    DataFrame
        A column for each population, and a row for each year that all of them have.

    Examples
    --------
    >>> import causetrends as ct
    >>> panel = ct.simulated_panel()
    >>> y = ct.series_across(panel, "cancer", countries="Avalor (simulated)")
    >>> print(y.tail(2).round(2))
          Avalor (simulated) male  Avalor (simulated) female
    year
    2018                    -5.72                      -6.17
    2019                    -5.73                      -6.19
    """
    return on_common_years(
        side_by_side(versions_of(panel, countries, sex, harmonise, standard, cause))[0]
    )


@checked
def cointegrate_across(
    panel: Panel,
    cause: str,
    *,
    countries: Countries = None,
    sex: str | None = None,
    harmonise: str = "trend",
    standard: Standard = "esp2013",
    lags: int | None = None,
    deterministic: str = "constant",
    dummies: Sequence[Dummy] = (),
    bootstrap: int = 999,
    level: float = 0.05,
    seed: Seed = 0,
) -> JohansenTest:
    """Test how many long-run relations tie a few populations together in one cause of death.

    This is `johansen` on the frame from `series_across`. It needs four common years for each
    coefficient of an equation, so 55 years allow 12 populations at ``lags=1``. For more, use
    `pairwise_cointegration` or `common_factors`.

    Parameters
    ----------
    panel : Panel
        Two or more populations as recorded, before harmonising.
    cause : str
        The cause of death to compare.
    countries : str or sequence, optional
        The countries to keep, as in `Panel.select`. The default is all.
    sex : str, optional
        The sex to keep, such as ``"male"``. By default each sex is a population.
    harmonise : {"trend", "two-year", "dummies", "none"}, default "trend"
        How changes of ICD revision are treated. The first two are the methods of `harmonise`,
        ``"dummies"`` puts a `Step` at each change, and ``"none"`` leaves the changes in the data.
    standard : str or mapping, default "esp2013"
        The standard population of the rates, as in `standardise`.
    lags : int, optional
        The order of the VAR in levels. By default the information criteria of `select_lags` choose
        it.
    deterministic : str, default "constant"
        Johansen's case, as in `johansen`: ``"none"``, ``"restricted_constant"``, ``"constant"``,
        ``"restricted_trend"`` or ``"trend"``.
    dummies : sequence of Dummy, optional
        Known events in all populations: `Step`, `Impulse` and `TrendBreak`. An event outside the
        years that are tested is skipped.
    bootstrap : int, default 999
        The number of replicates of Johansen's bootstrap test. With 0 the asymptotic test is used.
        The robust test needs none.
    level : float, default 0.05
        The significance level of the tests.
    seed : int, default 0
        The seed of the bootstrap.

    Returns
    -------
    JohansenTest

    Examples
    --------
    The simulated countries are unrelated.

    >>> import causetrends as ct
    >>> panel = ct.simulated_panel()
    >>> test = ct.cointegrate_across(panel, "cancer", sex="male", bootstrap=99)
    >>> print(test.robust_rank, f"{test.robust_p[0]:.2f}")
    0 0.76
    """
    series, steps = side_by_side(versions_of(panel, countries, sex, harmonise, standard, cause))
    options = Testing(bootstrap, "wild", level, seed)
    return joint_test(
        series,
        options,
        lags=lags,
        deterministic=deterministic,
        dummies=[*pooled(steps), *as_list(dummies)],
    )


@checked
def pairwise_cointegration(
    data: Panel | pd.DataFrame,
    cause: str | None = None,
    *,
    countries: Countries = None,
    sex: str | None = None,
    harmonise: str = "trend",
    standard: Standard = "esp2013",
    lags: int | None = None,
    deterministic: str = "constant",
    dummies: Sequence[Dummy] = (),
    correction: str = "bh",
    bootstrap: int = 999,
    level: float = 0.05,
    seed: Seed = 0,
) -> PairwiseCointegration:
    """Test every pair of populations, or of a frame's columns, for cointegration.

    Each pair is tested on its common years, by the robust test, the robust test of a constant gap,
    and Johansen's bootstrap trace test. The p-values are then adjusted for the number of pairs.

    Parameters
    ----------
    data : Panel or DataFrame
        Populations as recorded, or a column for each series and a row for each year, with NaN in
        the years that a series lacks. A DataFrame is tested as it is: `cause`, `countries`, `sex`,
        `harmonise` and `standard` are ignored.
    cause : str, optional
        The cause of death to compare. A Panel needs one.
    countries : str or sequence, optional
        The countries to keep, as in `Panel.select`. The default is all.
    sex : str, optional
        The sex to keep, such as ``"male"``. By default each sex is a population.
    harmonise : {"trend", "two-year", "dummies", "none"}, default "trend"
        How changes of ICD revision are treated. The first two are the methods of `harmonise`,
        ``"dummies"`` puts a `Step` at each change, and ``"none"`` leaves the changes in the data.
    standard : str or mapping, default "esp2013"
        The standard population of the rates, as in `standardise`.
    lags : int, optional
        The order of the VAR in levels, for Johansen's test. By default it is chosen for each pair.
    deterministic : str, default "constant"
        Johansen's case, as in `johansen`: ``"none"``, ``"restricted_constant"``, ``"constant"``,
        ``"restricted_trend"`` or ``"trend"``.
    dummies : sequence of Dummy, optional
        Known events in all populations: `Step`, `Impulse` and `TrendBreak`. An event outside the
        years that are tested is skipped.
    correction : {"bh", "by"}, default "bh"
        The adjustment: that of Benjamini and Hochberg (1995), or that of Benjamini and Yekutieli
        (2001), which is stricter and holds under any dependence between the tests.
    bootstrap : int, default 999
        The number of replicates of Johansen's test. Pairs with the lowest p-values get more if the
        adjustment needs them. With 0 the asymptotic test is used.
    level : float, default 0.05
        The false-discovery rate: the expected share of false findings among the pairs that are
        found.
    seed : int, default 0
        The seed of the bootstrap.

    Returns
    -------
    PairwiseCointegration

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Borealis (simulated)", "female"]
    >>> y = ct.standardise(ct.harmonise(m), log=True)[["cancer", "external", "infectious"]]
    >>> pairs = ct.pairwise_cointegration(y, bootstrap=99)
    >>> print(pairs.table[["first", "second", "cointegrated"]])
          first      second  cointegrated
    0    cancer    external         False
    1    cancer  infectious         False
    2  external  infectious          True
    """
    series, steps = _one_cause(data, cause, countries, sex, harmonise, standard)
    return pairwise(
        series,
        Testing(bootstrap, "wild", level, seed),
        lags=lags,
        deterministic=deterministic,
        dummies=as_list(dummies),
        own_dummies=steps,
        correction=correction,
    )


@checked
def common_factors(
    data: Panel | pd.DataFrame,
    cause: str | None = None,
    *,
    factors: int | None = None,
    countries: Countries = None,
    sex: str | None = None,
    harmonise: str = "trend",
    standard: Standard = "esp2013",
    dummies: Sequence[Dummy] = (),
    bootstrap: int = 999,
    level: float = 0.05,
    seed: Seed = 0,
) -> CommonFactors:
    """Find the factors that move many populations at once, and test who keeps to them.

    This is the PANIC method of Bai and Ng (2004). The factors are principal components of the
    yearly changes, added up again over the years. It needs 3 series with 20 years in common. If the
    series have different years, it keeps the block of years and series with the most values.

    Parameters
    ----------
    data : Panel or DataFrame
        Populations as recorded, or a column for each series and a row for each year, with NaN in
        the years that a series lacks. A DataFrame is tested as it is: `cause`, `countries`, `sex`,
        `harmonise` and `standard` are ignored.
    cause : str, optional
        The cause of death to compare. A Panel needs one.
    factors : int, optional
        The number of factors: at most 5, and less than half the number of series. By default it is
        tested.
    countries : str or sequence, optional
        The countries to keep, as in `Panel.select`. The default is all.
    sex : str, optional
        The sex to keep, such as ``"male"``. By default each sex is a population.
    harmonise : {"trend", "two-year", "dummies", "none"}, default "trend"
        How changes of ICD revision are treated. The first two are the methods of `harmonise`,
        ``"dummies"`` puts a `Step` at each change, and ``"none"`` leaves the changes in the data.
    standard : str or mapping, default "esp2013"
        The standard population of the rates, as in `standardise`.
    dummies : sequence of Dummy, optional
        Known events in all populations: `Step`, `Impulse` and `TrendBreak`. An event outside the
        years that are tested is skipped.
    bootstrap : int, default 999
        The number of replicates in the test of the number of factors. It cannot be 0.
    level : float, default 0.05
        The significance level for the number of factors, and the false-discovery rate for the
        series' departures from them.
    seed : int, default 0
        The seed of the bootstrap.

    Returns
    -------
    CommonFactors

    Examples
    --------
    These are real series: two cardiovascular causes, for each sex in Portugal and Japan.

    >>> import numpy as np
    >>> import causetrends as ct
    >>> found = ct.common_factors(np.log(ct.published_series()), factors=1, bootstrap=99)
    >>> print(f"The factor explains {found.table['share'].mean():.0%} of the yearly changes.")
    The factor explains 45% of the yearly changes.
    """
    series, steps = _one_cause(data, cause, countries, sex, harmonise, standard)
    options = Testing(bootstrap, "wild", level, seed)
    return factor_analysis(
        series, options, factors=factors, dummies=as_list(dummies), own_dummies=steps
    )
