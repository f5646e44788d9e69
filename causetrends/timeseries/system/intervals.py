"""Bootstrap intervals for alpha and beta."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, Seed, divide
from causetrends.core.errors import FitError, check_choice, check_count, check_probability
from causetrends.core.results import Result
from causetrends.timeseries.system import standard_errors
from causetrends.timeseries.system.error_correction import Coefficients, System
from causetrends.timeseries.system.reduced_rank import Estimator, Regression
from causetrends.timeseries.system.resampling import Replicates, can_resample, check_bootstrap

_ADDED = ["lower", "upper", "bootstrap_p"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Intervals(Result):
    """`table` has a row for each coefficient of beta and alpha, as in the fit's `to_frame`.

    ``bootstrap_p`` is for a true value of zero. A fixed coefficient has no p-value.
    """

    table: pd.DataFrame
    level: float
    bootstrap: int

    def to_frame(self) -> pd.DataFrame:
        return self.table.copy()

    def shown(self, block: str) -> pd.DataFrame:
        """Cells such as ``0.12 (0.03 to 0.21)``, series by relation."""
        check_choice("block", block, self.table["block"].unique())
        rows = self.table[self.table["block"] == block]
        text = rows[["estimate", "lower", "upper"]].map(lambda x: f"{round(x, 12) + 0.0:.3g}")
        ends = (" (" + text["lower"] + " to " + text["upper"] + ")").where(
            rows["bootstrap_p"].notna(), ""
        )
        equations, terms = (rows[name].unique() for name in ("equation", "term"))
        cells = pd.DataFrame(
            (text["estimate"] + ends).to_numpy().reshape(len(equations), -1), equations, terms
        )
        return cells.T if block == "beta" else cells

    def heading(self) -> str:
        return f"Alpha and beta with {self.level:.0%} intervals from {self.bootstrap} replicates"

    def tables(self) -> dict[str, pd.DataFrame]:
        ends = f"({self.level:.0%} bootstrap intervals)"
        return {
            f"Cointegrating relations, beta {ends}": self.shown("beta"),
            f"Loadings, alpha {ends}": self.shown("alpha"),
        }

    def remarks(self) -> list[str]:
        return [
            "The intervals assume that the rank is right. They are very wide if a relation is "
            "normalised on a series that hardly belongs in it."
        ]


def with_intervals(coefficients: pd.DataFrame, found: Intervals | None) -> pd.DataFrame:
    """The fit's table, with the same columns whether or not there are intervals."""
    added = (found.table if found else pd.DataFrame()).reindex(columns=_ADDED)
    return coefficients.join(added)


def _flat(alpha: Floats, beta: Floats) -> Floats:
    """By sample, in the order of the table: beta by relation, and alpha by equation."""
    return np.hstack([beta.mT.reshape(len(beta), -1), alpha.reshape(len(alpha), -1)])


def intervals(
    system: System,
    estimator: Estimator,
    fitted: Coefficients,
    fixed: list[int],
    coefficients: pd.DataFrame,
    *,
    level: float,
    bootstrap: int,
    seed: Seed,
) -> Intervals:
    """Symmetric intervals from the wild bootstrap of each t-ratio.

    `coefficients` is the fit's table of beta and alpha.
    """
    check_probability("level", level)
    check_count("bootstrap", bootstrap, 1)
    check_bootstrap(bootstrap, "wild", 1 - level)
    if not estimator.rank:
        raise FitError("At rank 0 there is no alpha or beta. Fit a higher rank.")
    if coefficients["se"].isna().any():
        raise FitError(
            "The relations are not identified, so they have no intervals. Normalise them on named "
            "series, or add restrictions that tell them apart."
        )
    if not can_resample(system, fitted.largest_root()[0]):
        raise FitError(
            "The model is too explosive to resample, so alpha and beta have no intervals. Try a "
            "lower rank, fewer lags or a TrendBreak."
        )
    warm, truth = estimator.starting_at(fitted.beta), _flat(fitted.alpha, fitted.beta)
    errors = standard_errors.long_run_errors(system, estimator, fitted, fixed)
    normalise = standard_errors.normalising_like(estimator, fitted, fixed)

    def ratios(regression: Regression) -> Floats:
        alpha, beta = normalise(*warm.estimate(regression))
        return np.abs(divide(_flat(alpha, beta) - truth, _flat(*errors(regression, alpha, beta))))

    rng = np.random.default_rng(seed)
    draws = np.sort(
        Replicates.drawn(system, fitted, "wild", rng, bootstrap).measured(ratios), axis=0
    )
    estimates, se = coefficients["estimate"].to_numpy(), coefficients["se"].to_numpy()
    # The order statistic that makes an interval leave out zero just when the p-value rejects it.
    reach = se * draws[-int(round((1 - level) * (bootstrap + 1), 9))]
    beyond = (~(draws < np.abs(divide(estimates, se)))).sum(axis=0)
    table = coefficients[["block", "equation", "term", "estimate"]].assign(
        lower=estimates - reach,
        upper=estimates + reach,
        bootstrap_p=np.where(se > 0, (1 + beyond) / (1 + bootstrap), np.nan),
    )
    return Intervals(table=table, level=level, bootstrap=bootstrap)
