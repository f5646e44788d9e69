"""Cointegration across populations, each analysis in one call."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TypeAlias, TypedDict, Unpack, overload

import pandas as pd

from causetrends.across import spaces
from causetrends.across.factors import CommonFactors, factor_analysis
from causetrends.across.joint import joint_test, on_common_years, stacked_trends
from causetrends.across.pairwise import PairwiseCointegration, pairwise
from causetrends.across.panel_rank import PanelRank, panel_test
from causetrends.core.arguments import checked
from causetrends.core.arrays import Seed, as_list
from causetrends.core.errors import DataError, check_count, located
from causetrends.core.mortality import Mortality
from causetrends.core.panel import Data, Key, Panel, Several, of_each
from causetrends.core.text import listed
from causetrends.demography.standards import Standard
from causetrends.models.cause_series import other_treatments, treated
from causetrends.timeseries.frames import regular_frame, series_frame
from causetrends.timeseries.rank.johansen import JohansenTest
from causetrends.timeseries.rank.sensitivity import RankSensitivity, Version, sensitivity
from causetrends.timeseries.rank.statistics import tested_rank
from causetrends.timeseries.system.error_correction import System
from causetrends.timeseries.system.lags import select_lags
from causetrends.timeseries.system.resampling import Testing
from causetrends.timeseries.system.terms import Dummy, dummies_within

Countries: TypeAlias = Sequence[str | int] | str | None
OwnDummies: TypeAlias = Mapping[str, Sequence[Dummy]]
Populations: TypeAlias = Panel | Mapping[str, pd.DataFrame]


def label(key: Key) -> str:
    return " ".join(key)


def _versions(
    data: Populations,
    countries: Countries,
    sex: str | None,
    harmonise: str,
    standard: Standard,
    cause: str | None = None,
) -> dict[str, Version]:
    if isinstance(data, Panel):
        causes = None if cause is None else [cause]
        chosen = data.select(countries=countries, sex=sex)
        versions = {
            label(key): treated(m, harmonise, standard, causes) for key, m in chosen.items()
        }
    elif cause is None and countries is None and sex is None:
        versions = {str(name): (regular_frame(y), []) for name, y in data.items()}
    else:
        raise DataError(
            "Give a Panel to choose a cause, countries or a sex. They cannot be chosen from a "
            "dictionary of DataFrames."
        )
    if len(versions) < 2:
        raise DataError(f"There is only {listed(versions)}. Give two or more populations.")
    return versions


def side_by_side(versions: Mapping[str, Version]) -> tuple[pd.DataFrame, OwnDummies]:
    """Each population's single series as a column, and its own dummies."""
    frame = pd.concat({name: y.iloc[:, 0] for name, (y, _) in versions.items()}, axis=1)
    return frame.sort_index(), {name: dummies for name, (_, dummies) in versions.items()}


def pooled(own: OwnDummies) -> list[Dummy]:
    return [dummy for dummies in own.values() for dummy in dummies]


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
    return side_by_side(_versions(data, countries, sex, harmonise, standard, cause))


def aligned(systems: Mapping[str, System]) -> None:
    (first, model), *others = systems.items()
    for name, system in others:
        if system.names != model.names:
            raise DataError(
                f"{name} has {listed(system.names)}, but {first} has {listed(model.names)}. "
                "Give every population the same series, in the same order."
            )


def _systems(
    versions: Mapping[str, Version], lags: int | None, deterministic: str, dummies: Sequence[Dummy]
) -> dict[str, System]:
    systems = {}
    first = next(iter(versions.values()))[0]
    for name, (y, steps) in versions.items():
        y = y[first.columns] if set(y) == set(first) else y
        terms: dict[str, Any] = {
            "deterministic": deterministic,
            "dummies": [*steps, *dummies_within(dummies, y.index)],
        }
        with located(name):
            systems[name] = System.build(
                y, select_lags(y, **terms).lags if lags is None else lags, **terms
            )
    aligned(systems)
    return systems


def ranks_of(systems: Mapping[str, System], rank: int | None, options: Testing) -> dict[str, int]:
    if rank is None:
        return {name: tested_rank(system, options)[0] for name, system in systems.items()}
    check_count("rank", rank, 0, len(next(iter(systems.values())).names))
    return dict.fromkeys(systems, rank)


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
        side_by_side(_versions(panel, countries, sex, harmonise, standard, cause))[0]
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
    series, steps = side_by_side(_versions(panel, countries, sex, harmonise, standard, cause))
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


@checked
def compare_spaces(
    data: Populations,
    *,
    rank: int | None = None,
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
) -> spaces.SpaceComparison:
    """Test whether populations have the same long-run relations among their causes.

    The relations of a population span its cointegration space. For each two populations, this gives
    the distance between their spaces and a likelihood-ratio test that they are the same.
    Populations at rank 0 or full rank are left out.

    Parameters
    ----------
    data : Panel or dict of DataFrame
        Two or more populations as recorded, whose causes other than ``"other"`` are the series. Or
        a frame of series for each name, all with the same columns; such frames are tested as they
        are.
    rank : int, optional
        The number of relations in every population. By default each has the rank that Johansen's
        trace test gives it.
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
        The number of replicates of the wild bootstrap. 0 gives asymptotic tests, and no
        ``distance_if_same``.
    level : float, default 0.05
        The significance level of the tests.
    seed : int, default 0
        The seed of the bootstrap.

    Returns
    -------
    SpaceComparison

    Examples
    --------
    Both sexes of this simulated country have the same true relation. Their estimates lie
    no further apart than estimation error explains.

    >>> import causetrends as ct
    >>> panel = ct.simulated_panel()
    >>> found = ct.compare_spaces(panel, countries="Avalor (simulated)", rank=1, bootstrap=39)
    >>> print(found.table[["distance", "distance_if_same"]].round(1))
       distance  distance_if_same
    0       0.6               0.8
    """
    systems = _systems(
        _versions(data, countries, sex, harmonise, standard), lags, deterministic, dummies
    )
    options = Testing(bootstrap, "wild", level, seed)
    return spaces.compare(systems, ranks_of(systems, rank, options), options)


@checked
def cointegrate_trends(
    data: Populations,
    *,
    rank: int | None = None,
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
    """Test whether populations share any of the trends that drive their causes of death.

    Each population's VECM gives its common trends (Gonzalo and Granger 1995). Those of one
    population are not cointegrated with each other, so a relation among all the trends links
    populations. With many trends the test has very little power.

    Parameters
    ----------
    data : Panel or dict of DataFrame
        Two or more populations as recorded, whose causes other than ``"other"`` are the series. Or
        a frame of series for each name, all with the same columns; such frames are tested as they
        are.
    rank : int, optional
        The number of relations in every population. By default each has the rank that Johansen's
        trace test gives it.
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
        The rank tests among the trends of all the populations.

    Examples
    --------
    Five causes with two relations leave three trends for each sex.

    >>> import causetrends as ct
    >>> panel = ct.simulated_panel()
    >>> test = ct.cointegrate_trends(panel, countries="Borealis (simulated)", rank=2, bootstrap=0)
    >>> len(test.names), test.robust_rank
    (6, 0)
    """
    systems = _systems(
        _versions(data, countries, sex, harmonise, standard), lags, deterministic, dummies
    )
    options = Testing(bootstrap, "wild", level, seed)
    trends = stacked_trends(systems, ranks_of(systems, rank, options))
    events = [dummy for system in systems.values() for dummy in system.terms.dummies]
    return joint_test(trends, options, lags=lags, deterministic=deterministic, dummies=events)


@checked
def panel_rank(
    data: Populations,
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
) -> PanelRank:
    """Test whether any population has long-run relations among its causes.

    One test for all populations avoids the false findings that come from testing each in turn. It
    allows for shocks that the populations share.

    Parameters
    ----------
    data : Panel or dict of DataFrame
        Two or more populations as recorded, whose causes other than ``"other"`` are the series. Or
        a frame of series for each name, all with the same columns; such frames are tested as they
        are.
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
        The number of replicates of the wild bootstrap. It cannot be 0.
    level : float, default 0.05
        The significance level of the tests.
    seed : int, default 0
        The seed of the bootstrap.

    Returns
    -------
    PanelRank

    Examples
    --------
    This simulated country has no relation for either sex.

    >>> import causetrends as ct
    >>> panel = ct.simulated_panel()
    >>> test = ct.panel_rank(panel, countries="Corvania (simulated)", bootstrap=39)
    >>> test.robust_rank, test.rank
    (0, 0)
    """
    systems = _systems(
        _versions(data, countries, sex, harmonise, standard), lags, deterministic, dummies
    )
    return panel_test(systems, Testing(bootstrap, "wild", level, seed))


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
