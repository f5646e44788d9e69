"""The robust test of a relation that the user states."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats
from causetrends.core.errors import DataError, FitError, check_choice, check_probability
from causetrends.core.results import Result
from causetrends.core.text import counted
from causetrends.timeseries.clock import unit_of
from causetrends.timeseries.robust.null_table import GIVEN, p_values
from causetrends.timeseries.robust.power import USUAL_HALF_LIFE, planted
from causetrends.timeseries.robust.rank import NEARLY_TIED, has_enough, untied_p, waves_of
from causetrends.timeseries.robust.statistic import quietness
from causetrends.timeseries.robust.waves import Spectra
from causetrends.timeseries.system.error_correction import System
from causetrends.timeseries.system.terms import Dummy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GAP = np.array([1.0, -1.0])
_DRAWS = 1000
_LONGEST_HALF_LIFE = 1000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RelationTest(Result):
    """The robust test of one stated relation, whose null is that the relation is not stationary.

    Attributes
    ----------
    relation : Series
        The weight of each series in the relation.
    values : Series
        The relation's value in each year, with the declared events taken out.
    robust_p : float
        The p-value.
    cointegrated : bool
        Whether the null is rejected at `level`.
    power : float
        How often this test would find the relation in these data, if it held and its departures
        halved in `half_life` rows.
    rank_power : float
        How often the robust test of `johansen`, which must search among all the series, would find
        it.
    """

    relation: pd.Series
    values: pd.Series
    robust_p: float
    cointegrated: bool
    half_life: float
    power: float
    rank_power: float
    level: float

    def to_frame(self) -> pd.DataFrame:
        names = ("robust_p", "cointegrated", "half_life", "power", "rank_power")
        row = {name: getattr(self, name) for name in names}
        return pd.DataFrame([row], pd.Index([self.values.name], name="relation"))

    def plot(self) -> Figure:
        """The relation over time."""
        from causetrends.core.drawing.plotting import about_their_means

        return about_their_means(self.values.to_frame(), heading=self.heading())

    def heading(self) -> str:
        return "Robust test of a given relation"

    def remarks(self) -> list[str]:
        level = f"at the {100 * self.level:g}% level"
        verdict = [f"The relation is found to be stationary {level}.", NEARLY_TIED]
        if not self.cointegrated:
            verdict = [
                f"The relation is not found to be stationary {level}. That does not show that it "
                "is not."
            ]
        unit = f"{unit_of(self.values.index[0])}{'' if self.half_life == 1 else 's'}"
        return [
            "The null is that the relation is not stationary.",
            *verdict,
            f"Suppose that it held, with departures that halve in {self.half_life:g} {unit} and "
            "have shocks as large as the series' changes. In these data this test would then find "
            f"it {self.power:.0%} of the time (power), and the robust test of the rank among all "
            f"the series {self.rank_power:.0%} of the time (rank_power).",
        ]


def given_p(spectra: Spectra, relation: Floats) -> Floats:
    """For each sample, whose series are those in the relation."""
    return p_values(quietness(spectra, relation), GIVEN, spectra.coefficients.shape[-1])


@checked
def relation_test(
    y: pd.DataFrame,
    relation: Mapping[Any, float] | pd.Series | None = None,
    *,
    deterministic: str = "constant",
    dummies: Sequence[Dummy] = (),
    exog: pd.DataFrame | None = None,
    seasonal: bool | int = False,
    half_life: float = USUAL_HALF_LIFE,
    level: float = 0.05,
) -> RelationTest:
    """Test whether a weighted sum of series that you state is stationary.

    This is the robust test of `johansen` for known weights. It has more power, because it need not
    search for them. The weights must not have been estimated from the same data.

    Parameters
    ----------
    y : DataFrame
        A column for each series and a row for each year, such as the log rates from `standardise`.
        Rows may also be quarters, months or any other even steps. No value may be missing.
    relation : mapping or Series, optional
        The weights by series, as in ``{"NOR male": 1, "SWE male": -1}``. Other series get no
        weight. For two series the default is the first less the second, which for log rates tests a
        constant ratio.
    deterministic : str, default "constant"
        Johansen's case, as in `johansen`. By default the relation must have a constant mean. With
        ``"restricted_trend"`` it may follow a line.
    dummies : sequence of Dummy, optional
        Known events in the levels of the series: `Step`, `Impulse` and `TrendBreak`.
    exog : DataFrame, optional
        Regressors with a row for each year. They enter the equations of the changes as they are,
        without being differenced.
    seasonal : bool or int, default False
        Adds centred seasonal dummies. True takes the seasons from an index of quarters or months. A
        number gives the rows in one cycle.
    half_life : float, default 1.0
        The power is computed for departures that halve in so many rows, up to 1000. It does not
        affect the p-value.
    level : float, default 0.05
        The significance level of the tests.

    Returns
    -------
    RelationTest

    Examples
    --------
    These are the weights that the simulation uses.

    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Borealis (simulated)", "female"]
    >>> y = ct.standardise(ct.harmonise(m), log=True)[["infectious", "external"]]
    >>> test = ct.relation_test(y, {"infectious": 1, "external": -1.3})
    >>> print(test.cointegrated, f"{test.robust_p:.3f}")
    True 0.001
    """
    check_probability("level", level)
    if not 0 < half_life <= _LONGEST_HALF_LIFE:
        raise DataError(f"half_life must be above 0 and at most 1000, not {half_life!r}.")
    system = System.build(y, 1, deterministic, dummies, exog, seasonal)
    weights, waves = _checked(relation, system.names), waves_of(system)
    if not has_enough(waves, len(weights)):
        raise FitError(
            f"There are too few years for the robust test of {counted(len(weights), 'column')}. "
            "Pass only the columns in the relation, or use more years or fewer dummies."
        )
    beta, levels = weights.to_numpy(), system.y.to_numpy()
    used, spectra = np.flatnonzero(beta), waves.spectra(levels)
    p = float(given_p(spectra.take(used), beta[used]))
    # Each series of the relation takes its turn to follow the others.
    followers = np.resize(used, _DRAWS)
    mixes = np.eye(len(beta))[followers] - beta / beta[followers, None]
    samples = planted(waves, spectra, mixes, followers, half_life, np.random.default_rng(0))
    return RelationTest(
        relation=weights.iloc[used],
        values=pd.Series(
            system.events.removed(levels) @ beta, system.y.index, name=in_words(weights)
        ),
        robust_p=p,
        cointegrated=p <= level,
        half_life=half_life,
        power=float((given_p(samples.take(used), beta[used]) <= level).mean()),
        rank_power=float((untied_p(samples) <= level).mean()),
        level=level,
    )


def in_words(weights: pd.Series) -> str:
    """Such as ``a - 0.5 b``."""
    terms = (
        f"{'-' if weight < 0 else '+'} {f'{abs(weight):.3g} '.removeprefix('1 ')}{name}"
        for name, weight in weights.items()
        if weight
    )
    return re.sub(r"^\+ |(?<=^-) ", "", " ".join(terms))


def _checked(relation: Mapping[Any, float] | pd.Series | None, names: list[str]) -> pd.Series:
    example = f"as in {{{names[0]!r}: 1, {names[-1]!r}: -1}}"
    if relation is None and len(names) == len(GAP):
        return pd.Series(GAP, names)
    if not isinstance(relation, Mapping | pd.Series):
        raise DataError(f"Give the relation as weights by series, {example}.")
    given = dict(relation.items())
    for name in given:
        check_choice("series", name, names)
    weights = pd.to_numeric(pd.Series([given.get(name, 0) for name in names], names), "coerce")
    if not np.isfinite(weights).all() or (weights != 0).sum() < 2:
        raise DataError(f"Give two or more series a weight that is a number and not 0, {example}.")
    return weights.astype(float)
