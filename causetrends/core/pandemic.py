"""The years of COVID-19, which are no guide to trends."""

from collections.abc import Collection, Sequence

import numpy as np

from causetrends.core.arrays import as_list
from causetrends.core.cautions import Caution, serious
from causetrends.core.errors import check_choice
from causetrends.core.mortality import Mortality, fitted_years
from causetrends.core.text import year_spans

PANDEMIC = (2020, 2021, 2022)
PASSING, ORDINARY = TREATMENTS = "passing", "ordinary"
# What a model of rates by age needs for its trend.
FEWEST_YEARS = 5
_IF_KEPT = (
    'If you did not intend that, keep pandemic="passing" and put no step or break in 2020-2022. '
    "Where too few other years would be left, give more, or end the data in 2019. A fit or a model "
    "of your own must leave those years out itself."
)
_IF_PASSING = (
    'State this assumption with the results, or set pandemic="ordinary" to fit those years too. If '
    "the data end in them, pandemic_lasting sets the share of the excess that a projection keeps."
)


def left_out_years(
    m: Mortality,
    pandemic: str,
    declared: Sequence[int] = (),
    *,
    fewest: int = FEWEST_YEARS,
    breaks: Collection[int] = (),
    segment: int = 1,
) -> list[int]:
    """The `declared` years, and the pandemic's if it is passing and the model can spare them.

    The model needs `fewest` years, and `segment` between any of its `breaks`. A break within the
    pandemic is the user's own account of it.
    """
    check_choice("pandemic", pandemic, TREATMENTS)
    declared, years, used = as_list(declared), np.array(m.years), fitted_years(m, declared)
    left = years[used & ~np.isin(years, PANDEMIC)]
    cuts = sorted({year for year in breaks if year in m.years[1:]})
    lengths = np.bincount(np.searchsorted(cuts, left, side="right"), minlength=len(cuts) + 1)
    short = len(left) < fewest or lengths[np.searchsorted(cuts, PANDEMIC[0])] < segment
    if pandemic == ORDINARY or short or set(cuts) & set(PANDEMIC):
        return declared
    return [*declared, *(year for year in PANDEMIC if year in m.years and year not in declared)]


def pandemic_notes(m: Mortality, left_out: Collection[int]) -> list[str]:
    years = [year for year in PANDEMIC if year in m.years]
    if kept := [year for year in years if year not in left_out]:
        said = "The model treats the pandemic's {} as ordinary, so excess deaths enter its trend."
        return [serious(said.format(year_spans(kept)), topic=said.format("years"), advice=_IF_KEPT)]
    if not years:
        return []
    said = "The model leaves out the pandemic's {} as a passing shock."
    return [Caution(said.format(year_spans(years)), topic=said.format("years"), advice=_IF_PASSING)]
