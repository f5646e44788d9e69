"""Cointegration across populations, each analysis in one call.

Every function takes a `Panel`, which `countries` and `sex` narrow. It harmonises each population
by `harmonise` (``"trend"``, ``"two-year"``, ``"dummies"`` or ``"none"``) and uses log rates at
the `standard`. `lags` is chosen from the data by default. The other options are `johansen`'s.
"""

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
    """One cause's log standardised rates, year by population, on their common years."""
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
    """Johansen's tests of one cause across countries or sexes, on their common years."""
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
    """Test every pair of populations for one `cause`, or every pair of a frame's columns.

    Each pair has the robust test of rank 0, that of a constant gap, and the bootstrap trace test.
    `level` is the false-discovery rate. `correction` is ``"bh"`` (Benjamini and Hochberg), or
    ``"by"`` (Benjamini and Yekutieli), which is stricter and holds under any dependence.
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
    """The trends that any number of populations share in one `cause`, or a frame's columns.

    It is the PANIC of Bai and Ng (2004): principal components of the yearly changes, and a test of
    each series' departure from them. The number of `factors` is tested unless it is given. Of
    series with different years, it keeps the block of years and series with the most values.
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
    """Whether populations share the relations among their causes: tests, distances and signs.

    `data` may also be series frames by name. Each has its tested rank unless `rank` is given.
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
    """Johansen's tests among the populations' common trends. A relation links populations.

    `data` may also be series frames by name. Each has its tested rank unless `rank` is given.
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
    """Test the rank among the causes in all populations at once, allowing for shared shocks.

    `data` may also be series frames by name.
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
    """The tested rank by harmonising method, lag order, deterministic case and last year.

    The options set the baseline, and one choice changes at a time; with `grid`, all together.
    `data` is a population as recorded, or a series frame, which has no harmonising to vary. A
    `Panel` gives a dictionary by ``(country, sex)``, each with the dummies within its years.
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
