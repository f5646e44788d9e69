"""The relations among the causes compared across populations, each analysis in one call."""

from collections.abc import Mapping, Sequence
from typing import Any

from causetrends.across import spaces
from causetrends.across.joint import joint_test, stacked_trends
from causetrends.across.panel_rank import PanelRank, panel_test
from causetrends.across.populations import (
    Countries,
    Populations,
    aligned,
    ranks_of,
    versions_of,
)
from causetrends.core.arguments import checked
from causetrends.core.arrays import Seed
from causetrends.core.errors import located
from causetrends.demography.standards import Standard
from causetrends.timeseries.rank.johansen import JohansenTest
from causetrends.timeseries.rank.sensitivity import Version
from causetrends.timeseries.system.error_correction import System
from causetrends.timeseries.system.lags import select_lags
from causetrends.timeseries.system.resampling import Testing
from causetrends.timeseries.system.terms import Dummy, dummies_within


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
        versions_of(data, countries, sex, harmonise, standard), lags, deterministic, dummies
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
        versions_of(data, countries, sex, harmonise, standard), lags, deterministic, dummies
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
        versions_of(data, countries, sex, harmonise, standard), lags, deterministic, dummies
    )
    return panel_test(systems, Testing(bootstrap, "wild", level, seed))
