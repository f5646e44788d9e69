"""`annuity`: a portfolio's value under projected mortality."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from causetrends.actuarial.factors import Basis, annuity_factors
from causetrends.actuarial.risk import LEVELS, normality_tests, risk_measures
from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError, located, warn_of, without_warnings
from causetrends.core.forecast import central_interval
from causetrends.core.life.cohorts import OLD_ENOUGH
from causetrends.core.life.survival import LAST_AGE
from causetrends.core.mortality import year_position
from causetrends.core.projection import Projection, projections_of
from causetrends.core.results import Result
from causetrends.core.text import listed
from causetrends.readers.files import cells
from causetrends.readers.lives.portfolio import read_portfolio
from causetrends.readers.lives.records import Records
from causetrends.scenarios.changes import Change

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Scenarios = Mapping[str, Change | Sequence[Change]]
_SYSTEMATIC = (
    "The distribution shows the uncertainty in future death rates over the portfolio's whole life. "
    "It leaves out the randomness of individual deaths. The rates are the general population's, "
    "and annuitants often live longer."
)
_SEXES_PAIRED = (
    "The men's first path is added to the women's first path, and so on. If the sexes were "
    "projected separately, they are independent if their seeds differ, and move closely together "
    "if they share a seed."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Annuity(Result):
    """The present value of a portfolio of pensions, as `annuity` gives it.

    Attributes
    ----------
    year : int
        The valuation is at the start of this year.
    value : float
        The value at the central death rates, in the currency of the pensions.
    values : ndarray
        The value on each sample path.
    lives : DataFrame
        For each row of the portfolio: ``sex``, ``age``, ``pension``, ``factor`` (the value of a
        pension of 1 a year) and ``value``.
    risk : DataFrame
        Value at risk and expected shortfall, as from `risk_measures`.
    normality : DataFrame
        The Shapiro-Wilk and Jarque-Bera tests of whether `values` are normal.
    scenarios : DataFrame
        Each scenario's ``value``, its ``change`` from the baseline with the 95% limits ``lower``
        and ``upper``, and that change in ``per_cent``.
    notes : tuple of str
        The assumptions, and any cautions.
    """

    year: int
    value: float
    values: Floats
    lives: pd.DataFrame
    risk: pd.DataFrame
    normality: pd.DataFrame
    scenarios: pd.DataFrame
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The central value, and the distribution's mean, standard deviation and quartiles."""
        spread = pd.Series(self.values).describe().drop("count").rename({"std": "sd"})
        table = pd.concat([pd.Series({"central": self.value}), spread])
        return table.rename_axis("statistic").to_frame("value")

    def plot(self) -> Figure:
        """The distribution of the value beside the normal one, and a Q-Q plot."""
        from causetrends.actuarial.figures import distribution_figure

        return distribution_figure(self.values, self.heading())

    def heading(self) -> str:
        return f"The value of {len(self.lives):,} pensions at the start of {self.year}"

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            f"Over {len(self.values):,} paths": self.to_frame(),
            "Value at risk and expected shortfall": self.risk,
            "Tests of normality": self.normality,
        }
        return tables | ({"Scenarios": self.scenarios} if len(self.scenarios) else {})

    def remarks(self) -> list[str]:
        return list(self.notes)


@checked
def annuity(
    portfolio: Records,
    projections: Projection | Iterable[Projection] | Mapping[Any, Projection],
    *,
    interest: float = 0.03,
    growth: float = 0.0,
    timing: str = "arrears",
    retirement_age: int = 0,
    year: int | None = None,
    closure: str | None = None,
    scenarios: Scenarios | None = None,
    levels: Sequence[float] = LEVELS,
    columns: Mapping[str, str] | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
) -> Annuity:
    """Value a portfolio of life annuities on every sample path of a projection (Reis 2018).

    Each life follows its own cohort's death rates. The spread of the values is the longevity risk
    that comes from the uncertainty in those rates.

    Parameters
    ----------
    portfolio : path or DataFrame
        A row for each life, with ``sex``, the yearly ``pension``, and ``birth`` (a date), ``age``
        (exact, at the valuation) or ``birth_year``.
    projections : Projection, or a list or dict of them
        One for each sex in the portfolio, or one of both sexes together. They need equally many
        paths, and should last until the youngest life is 105.
    interest : float, default 0.03
        The yearly rate of interest. Write 3% as 0.03.
    growth : float, default 0
        The yearly growth of the pensions. It starts at the valuation, so the first payment in
        arrears has already grown once.
    timing : {"arrears", "advance"}, default "arrears"
        Whether pensions are paid at the end or at the start of each year.
    retirement_age : int, default 0
        Nothing is paid below this age.
    year : int, optional
        The valuation is at the start of this year. The default is the first projected year.
    closure : {"kannisto", "constant"}, optional
        The rule for the oldest ages. By default it is the projection's own, as in its life tables.
        ``"kannisto"`` continues the closed age groups, as Reis does, and ``"constant"`` continues
        the open group's rate. Both stop at 120.
    scenarios : dict, optional
        Changes by name, as in `scenario_table`. The portfolio is also valued under each.
    levels : list of float, default (0.9, 0.95, 0.99, 0.995)
        The levels of the value at risk and the expected shortfall.
    columns : dict, optional
        Your names for columns that are not recognised, as in ``{"pension": "Betrag"}``.
    date_format : str, optional
        Such as ``"%d/%m/%Y"``, if the dates do not show their format.
    decimal : str, optional
        The decimal mark, if the file does not show it.

    Returns
    -------
    Annuity

    Examples
    --------
    >>> import pandas as pd
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"].select(years=(2000, 2019))
    >>> baseline = ct.project(m, 40, model="drift", paths=100)
    >>> portfolio = pd.DataFrame({"sex": "male", "age": [65, 80], "pension": 1000})
    >>> print(ct.annuity(portfolio, baseline).lives[["age", "factor"]].round(1))
          age  factor
    row
    0    65.0    14.4
    1    80.0     7.5
    """
    basis, by_sex = Basis(interest, growth, timing, retirement_age, closure), _by_sex(projections)
    year = max(each.years[0] for each in by_sex.values()) if year is None else year
    rows = read_portfolio(portfolio, year, columns or {}, date_format, decimal)
    found = valued(rows, by_sex, basis, year, scenarios, levels)
    for each in by_sex.values():
        warn_of(each.label, each.alarms)
    return found


def valued(
    rows: pd.DataFrame,
    by_sex: Mapping[str, Projection],
    basis: Basis,
    year: int,
    scenarios: Scenarios | None,
    levels: Sequence[float] = LEVELS,
) -> Annuity:
    """`rows` are those of `read_portfolio`."""
    tables = rows["sex"].where(rows["sex"].isin(by_sex), "both")
    missing = f"There is no projection for the sex {{sex}}, only for {listed(by_sex)}. Add it."
    cells.refuse(rows, ~tables.isin(by_sex), missing)
    used = {sex: each for sex, each in by_sex.items() if (tables == sex).any()}
    if len({len(each.paths) for each in used.values()}) > 1:
        raise DataError(
            "The projections differ in their number of paths. Give each the same value of paths."
        )
    factor, named = pd.Series(0.0, rows.index), dict(scenarios or {})
    totals = np.zeros((len(named) + 1, len(next(iter(used.values())).paths) + 1))
    for sex, projection in used.items():
        own = rows[tables == sex]
        with located(projection.label):
            year_position(projection, year)
            amounts = _amounts_by_age(own, youngest := projection.ages.starts[0])
            factors = annuity_factors(projection, basis, year)
            totals[0] += factors @ amounts
            factor[own.index] = np.interp(own["age"], range(youngest, LAST_AGE + 1), factors[0])
        for row, (name, changes) in enumerate(named.items(), start=1):
            with located(f"Scenario {name!r}"), without_warnings():
                totals[row] += annuity_factors(projection, basis, year, changes) @ amounts
    lives = rows[["sex", "age", "pension"]].assign(factor=factor, value=factor * rows["pension"])
    last_year = year + OLD_ENOUGH - int(rows["age"].min()) - 1
    return Annuity(
        year=year,
        value=float(totals[0, 0]),
        values=totals[0, 1:],
        lives=lives.set_axis(pd.Index(rows["line"], name="row")),
        risk=risk_measures(totals[0, 1:], levels),
        normality=normality_tests(totals[0, 1:]),
        scenarios=_scenario_table(list(named), totals),
        notes=(*_notes(basis, list(used.values()), last_year), *rows.attrs.get("notes", ())),
    )


def _by_sex(given: object) -> dict[str, Projection]:
    found = projections_of(given)
    if len(by_sex := {each.sex: each for each in found}) < len(found):
        raise DataError("There are several projections for one sex. Choose one country.")
    return by_sex


def _amounts_by_age(rows: pd.DataFrame, youngest: int) -> Floats:
    """Each pension is shared between the two nearest whole ages, so paths never meet lives."""
    young = (
        f"The age is {{age:.1f}}, and the projection starts at {youngest}. Project younger ages."
    )
    cells.refuse(rows, rows["age"] < youngest, young)
    size, place = LAST_AGE + 1 - youngest, rows["age"].to_numpy() - youngest
    below = np.minimum(place.astype(int), size - 2)
    older = rows["pension"].to_numpy() * (place - below)
    return 1.0 * np.bincount(below, rows["pension"] - older, size) + np.bincount(
        below + 1, older, size
    )


def _scenario_table(names: list[str], totals: Floats) -> pd.DataFrame:
    changes = totals[1:] - totals[0]
    lower, upper = central_interval(changes[:, 1:].T, 0.95) if names else np.empty((2, 0))
    columns = {"value": totals[1:, 0], "change": changes[:, 0], "lower": lower, "upper": upper}
    table = pd.DataFrame(columns, pd.Index(names, name="scenario", dtype=object))
    return table.assign(per_cent=100 * table["change"] / totals[0, 0])


def _notes(basis: Basis, projections: list[Projection], needed: int) -> tuple[str, ...]:
    notes: list[str] = [
        Caution.of(doubt).labelled(each.label) for each in projections for doubt in each.doubts
    ]
    endless = all(basis.is_endless(each) for each in projections)
    notes += [
        f"Interest is {100 * basis.interest:g}% and pensions grow by {100 * basis.growth:g}% a "
        f"year. They are paid yearly in {basis.timing}, "
        + ("for life." if endless else f"up to age {LAST_AGE}."),
        _SYSTEMATIC,
        *([_SEXES_PAIRED] if len(projections) > 1 else []),
    ]
    if (last := min(each.years[-1] for each in projections)) < needed:
        notes.append(
            Caution(
                f"The projection ends in {last}, and after that death rates no longer change. If "
                "they would go on falling, the value and its risk are too low. The youngest life "
                f"needs a projection to {needed}.",
                topic="The projection ends before the last pensions do.",
                advice=f"Set a longer horizon, which follows the youngest life to {OLD_ENOUGH}.",
            )
        )
    for each in projections:
        minor = [note for note in each.notes if note not in each.doubts]
        notes.append(
            " ".join([f"The rates of {each.label} are from {each.forecast.model}.", *minor])
        )
    return tuple(notes)
