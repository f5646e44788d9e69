"""Words for the headings of tables. The CSV files keep the short names, which programs read."""

import re

from causetrends.core.text import capitalised

# In any table. No cause or series of a user's is likely to have one of these names.
_GENERAL = {
    "p value": "p-value",
    "robust p": "Robust p-value",
    "robust adjusted p": "Robust p-value, adjusted for many tests",
    "bootstrap p": "Bootstrap p-value",
    "asymptotic p": "Asymptotic p-value",
    "rank 0 p": "Johansen's p-value of no relation",
    "robust power": "Robust test's power",
    "null rank": "Rank tested",
    "df": "Degrees of freedom",
    "se": "Standard error",
    "lower": "Lower limit",
    "upper": "Upper limit",
    "largest root": "Largest root",
    "n parameters": "Parameters",
    "aic": "AIC",
    "bic": "BIC",
}
_CAPITALISED = re.compile(
    r"country|sex|year|age|cause|scenario|population|series|model|term|relation|pattern|verdict"
    r"|months from .*|(exclusion|stationarity|weak exogeneity), .*"
)
_BACKTEST = {
    "target": "Forecast of",
    "mae": "Mean absolute error",
    "relative mae": "Error over the benchmark's",
    "rmse": "Root mean squared error",
    "mape": "Mean error in per cent",
    "coverage": "Outcomes inside the interval",
    "crps": "Ranked probability score",
    "count": "Outcomes",
}
_JOHANSEN = {"rank": "Johansen's rank"}
# By table, for those without a user's names in their headings. What is not listed is capitalised.
_OF_TABLE: dict[str, dict[str, str]] = {
    **dict.fromkeys(("backtest", "backtest_overall", "backtest_by_horizon"), _BACKTEST),
    "backtest_tests": {"target": "Forecast of", "difference": "Difference in error"},
    "sensitivity": _JOHANSEN
    | {"changed": "What changes", "harmonise": "Harmonising", "deterministic": "Trend terms"},
    "single_equation": {"dependent": "Dependent series", "critical": "Critical value"},
    "restriction_test": {"null": "Null hypothesis"},
    "half_lives": {"half life": "Half-life"},
    "companion_roots": {"real": "Real part", "imaginary": "Imaginary part"},
    "across_ranks": {"group": "Populations", "robust p": "Robust p-value of no relation"},
    "across_johansen": {"group": "Populations"},
    "pairwise_counts": {
        "group": "Series",
        "pairs": "Pairs tested",
        "cointegrated": "Found cointegrated",
        "constant gap": "With a constant gap",
        "unadjusted": "Found when tested alone",
        "by chance": "Expected by chance",
        "trace test": "Found by Johansen's test",
    },
    "pairwise": {
        "gap p": "p-value for a constant gap",
        "gap adjusted p": "The same, adjusted",
        "p value": "Johansen's p-value",
        "adjusted p": "Johansen's, adjusted",
    },
    "common_factors": {
        "group": "Populations",
        "share": "Share of variance",
        "robust p": "Robust p-value of no factor",
        "stationary": "Series that keep to the factors",
    },
    "factor_loadings": {
        "share": "Share of variance",
        "adf": "Dickey-Fuller statistic",
        "p value": "Its p-value",
        "stationary": "Keeps to the factors",
    },
    "shared_spaces": {
        "first rank": "Rank of the first",
        "second rank": "Rank of the second",
        "distance if same": "Distance that chance could give",
    },
    "linked_trends": _JOHANSEN,
    "panel_rank": {"mean trace": "Mean trace statistic", "simes p": "Simes's p-value"},
    "life_tables": {
        "mx": "Death rate (mx)",
        "qx": "Chance of dying (qx)",
        "ax": "Years lived by those dying (ax)",
        "lx": "Survivors (lx)",
        "dx": "Deaths (dx)",
        "Lx": "Years lived (Lx)",
        "Tx": "Years left in all (Tx)",
        "ex": "Life expectancy (ex)",
    },
    "scenarios_dependent": {
        "independent": "Other causes unchanged",
        "dependent": "Other causes respond",
        "deviations": "Standard deviations from the forecast",
    },
    "annuity_risk": {
        "var": "Value at risk",
        "es": "Expected shortfall",
        "normal var": "Value at risk, if normal",
        "normal es": "Expected shortfall, if normal",
    },
    "annuity_scenarios": {"per cent": "Change in per cent"},
    "breaks": {"first": "Earliest plausible year", "last": "Latest plausible year"},
    "attribution": {
        "improvement": "Yearly fall in the log rate",
        "months": "Months of life expectancy a year",
        "reverted": "Cause reverted",
        "improvement gain": "Extra fall a year",
        "months gain": "Extra months a year",
    },
    "breakpoint_fallbacks": {"empty years": "Years without deaths"},
    "model_comparison": {
        "loglik": "Log-likelihood",
        "nobs": "Cells",
        "aic rank": "Place by AIC",
        "bic rank": "Place by BIC",
    },
    "bayesian_apc_diagnostics": {"r hat": "Convergence (R-hat)", "ess": "Effective draws"},
    "psplines_statistics": {
        "lambda age": "Smoothing over age",
        "lambda time": "Smoothing over time",
        "gcv": "Cross-validation score",
    },
    "gompertz_comparison": {"x2": "Pearson's chi-square", "delta": "Yearly trend (delta)"},
    "rate_ratio": {"reference": "Reference rate"},
    "smr": {"smr": "Standardised mortality ratio", "expected": "Expected deaths"},
    "indirect_rates": {"expected": "Expected deaths"},
    "years_of_life_lost": {"yll": "Years lost"},
    "bashir_esteve": {
        "risk": "Change from risk",
        "structure": "From age structure",
        "size": "From population size",
    },
    "cause_contributions": {"base rate": "Rate in the base year", "fall": "Part of the fall"},
    "cause_deleted": {"ex": "Life expectancy", "ex without": "Without the cause"},
    **{
        name: {}
        for name in (
            *("more_unit_roots", "annuity", "annuity_normality", "bayesian_apc_precision"),
            *("gompertz_coefficients", "crude_rates", "direct_rates", "cause_shares", "arriaga"),
            *("years_to_equal", "settings", "simulated_ranks", "simulated_ratios"),
        )
    },
}
_TERMS = {r"ec(\d+)": r"Relation \1 (ec\1)", r"d\.(.+)": r"Change in \1"}
_WITH_TERMS = ("coefficients", "paper_table_9_10")


def in_words(table: str, headings: list[str]) -> list[str]:
    """`headings` have spaces for underscores. A second table of a measure is named as `smr_2`."""
    own = _OF_TABLE.get(re.sub(r"_\d$", "", table))

    def worded(name: str) -> str:
        if words := (own or {}).get(name) or _GENERAL.get(name):
            return words
        for pattern, words in _TERMS.items() if table in _WITH_TERMS else ():
            if found := re.fullmatch(pattern, name):
                return found.expand(words)
        return capitalised(name) if own is not None or _CAPITALISED.fullmatch(name) else name

    return list(map(worded, headings))
