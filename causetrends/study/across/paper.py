"""A study's results in the layout of Tables 2 to 12 of Gaille and Sherris (2010)."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from causetrends.across.populations import label
from causetrends.across.spaces import sign_patterns
from causetrends.core.panel import Key
from causetrends.timeseries.analysis import Cointegration
from causetrends.timeseries.system.reduced_rank import Subspaces
from causetrends.timeseries.system.var import VAR
from causetrends.timeseries.system.vecm import VECM

_RESIDUAL_TESTS = ["portmanteau(15)", "portmanteau(25)", "skewness", "kurtosis", "normality"]


@dataclass(frozen=True, eq=False, kw_only=True)
class PaperTables:
    """In the paper's order. `residual_tests` holds p-values; a table may be empty."""

    stationarity: pd.DataFrame
    ranks: pd.DataFrame
    constants: pd.DataFrame
    relations: pd.DataFrame
    loadings: pd.DataFrame
    signs_with_stationary: pd.DataFrame
    signs_all_integrated: pd.DataFrame
    var_coefficients: pd.DataFrame
    residual_tests: pd.DataFrame


def paper_tables(results: Mapping[Key, Cointegration]) -> PaperTables:
    named = {label(key): found for key, found in results.items()}
    vecms = {name: _as_johansen(f.fit) for name, f in named.items() if isinstance(f.fit, VECM)}
    mixed = {name: found.fit for name, found in named.items() if isinstance(found.fit, VAR)}

    def signs(with_stationary: bool) -> pd.DataFrame:
        betas = {
            name: fit.beta[: len(fit.alpha)]
            for name, fit in vecms.items()
            if bool(named[name].selection.unit_roots.stationary) == with_stationary
        }
        return sign_patterns(betas) if betas else pd.DataFrame()

    verdicts = _rows({name: found.selection.unit_roots.verdict for name, found in named.items()})
    ranks = pd.Series({key: found.selection.rank for key, found in results.items()}, dtype="Int64")
    p_values = _rows({name: found.diagnostics.table["p_value"] for name, found in named.items()})
    return PaperTables(
        stationarity=verdicts.map(
            lambda verdict: "S" if verdict == "I(0)" else "UR", na_action="ignore"
        ),
        ranks=ranks.unstack(sort=False).rename_axis("country"),
        constants=_rows(
            {
                n: fit.short_run.T["constant"]
                for n, fit in vecms.items()
                if "constant" in fit.short_run.index
            }
        ),
        relations=_stacked({name: fit.beta.T for name, fit in vecms.items()}, "relation"),
        loadings=_stacked({name: fit.alpha.T for name, fit in vecms.items()}, "relation"),
        signs_with_stationary=signs(True),
        signs_all_integrated=signs(False),
        var_coefficients=_stacked(
            {
                name: pd.concat([fit.coefficients, fit.means.add_suffix(" of the mean", axis=0)])
                for name, fit in mixed.items()
            },
            "term",
        ),
        residual_tests=p_values.reindex(columns=_RESIDUAL_TESTS),
    )


def _as_johansen(fit: VECM) -> VECM:
    return fit.normalise("johansen") if isinstance(fit.estimator, Subspaces) else fit


def _rows(rows: Mapping[str, pd.Series]) -> pd.DataFrame:
    return pd.DataFrame(rows.values(), pd.Index(rows, name="population"))


def _stacked(frames: Mapping[str, pd.DataFrame], row: str) -> pd.DataFrame:
    return pd.concat(frames, names=["population", row]) if frames else pd.DataFrame()
