"""The report's account of a model's restrictions, dynamics and robustness."""

import pandas as pd

from causetrends.core.exhibits import Block, Heading, Paragraph, Picture, Table, p_values, starred
from causetrends.core.frames import section, stacked
from causetrends.timeseries.analysis import Cointegration
from causetrends.timeseries.restrictions.likelihood_ratio import HYPOTHESES


def robustness_blocks(found: Cointegration) -> list[Block]:
    level, table = found.selection.johansen.level, found.sensitivity.to_frame()
    shown = p_values(table.drop(columns="note"), level, ["rank_0_p", "robust_p"])
    blocks: list[Block] = [
        Table(
            "sensitivity",
            "The rank when one choice changes",
            table,
            shown.assign(changed=shown["changed"].str.replace("_", " ")),
            " ".join(found.sensitivity.remarks()),
        ),
        Picture.of(found.recursive.plot(), "The eigenvalues as the sample grows"),
        Table(
            "recursive_eigenvalues",
            "Recursive eigenvalues",
            _long(found.recursive.to_frame(), "number", "eigenvalue"),
        ),
    ]
    further = {
        "more_unit_roots": ("DF-GLS and Zivot-Andrews tests of a unit root", found.more_unit_roots),
        "single_equation": ("Single-equation tests of no cointegration", found.single_equation),
    }
    for name, (caption, tests) in further.items():
        if tests is not None:
            view = p_values(tests, level, list(tests.filter(regex="^p_value$|_p$").columns))
            note = f"Noise in the series makes these tests reject too often. {starred(level)}"
            blocks.append(Table(name, caption, tests.reset_index(), view, note, folded=True))
    return blocks


def restriction_blocks(found: Cointegration) -> list[Block]:
    level = found.selection.johansen.level
    blocks: list[Block] = []
    if found.restriction_test:
        table = found.restriction_test.to_frame()
        shown = p_values(table, level, list(table.filter(regex="^p_value$|_p$").columns))
        note = " ".join([*found.restriction_test.remarks(), starred(level)])
        blocks.append(
            Table("restriction_test", "The study's restrictions", table.reset_index(), shown, note)
        )
    if found.series_tests:
        table = found.series_tests.to_frame()
        tests = {"bootstrap_p": "bootstrap", "p_value": "asymptotic"}
        wide = {
            f"{hypothesis}, {name}": table.loc[hypothesis, column]
            for hypothesis in HYPOTHESES
            for column, name in tests.items()
            if column in table
        }
        note = " ".join([*found.series_tests.remarks(), starred(level)]).replace("_", " ")
        shown = p_values(pd.DataFrame(wide), level)
        blocks.append(
            Table(
                "series_tests", "Tests of each series: p-values", table.reset_index(), shown, note
            )
        )
    return [Heading("Restrictions"), *blocks] if blocks else []


def dynamics_blocks(found: Cointegration) -> list[Block]:
    level, shares = found.selection.johansen.level, found.variance_shares
    years = shares.index[-1][1]
    blocks: list[Block] = [Heading("Dynamics")]
    if found.responses:
        blocks += [
            Picture.of(found.responses.plot(), "Impulse responses of the log rates"),
            Paragraph(" ".join(found.responses.remarks())),
            Table(
                "impulse_responses", "Impulse responses", found.responses.to_frame().reset_index()
            ),
        ]
    blocks.append(
        Table(
            "variance_shares",
            f"Shares of the forecast-error variance after {years} years, by shock",
            _long(shares, "shock", "share"),
            section(shares, "horizon", years).map("{:.0%}".format),
            "Orthogonal shocks, in the order of the columns.",
            folded=True,
        )
    )
    if found.causality:
        note = f"{found.causality.remarks()[0]} {starred(level)}"
        table, shown = (
            found.causality.to_frame().reset_index(),
            p_values(found.causality.p_values(), level).rename_axis("Leading series"),
        )
        blocks.append(
            Table(
                "granger_causality", "Granger causality: p-values", table, shown, note, folded=True
            )
        )
    if found.half_lives is not None:
        table = found.half_lives.rename_axis("relation").reset_index()
        blocks.append(
            Table(
                "half_lives",
                "Half-life of a departure from each relation, in years",
                table,
                table,
                folded=True,
            )
        )
    if found.trends:
        weights, loadings = (
            _long(each.rename_axis("series"), "trend", name)
            for name, each in (("weight", found.trends.weights), ("loading", found.trends.loadings))
        )
        note = "Each trend is the weighted sum of the series (Gonzalo and Granger 1995)."
        blocks += [
            Table(
                "common_trend_weights",
                "Common stochastic trends: weights",
                weights.merge(loadings),
                found.trends.weights.rename_axis("series"),
                note,
                folded=True,
            ),
            Table(
                "common_trends",
                "Common stochastic trends",
                _long(found.trends.trends, "trend", "value"),
            ),
        ]
    roots = found.fit.roots
    return [
        *blocks,
        Table(
            "companion_roots", "Companion roots", roots, roots.map("{:z.3f}".format), folded=True
        ),
    ]


def _long(frame: pd.DataFrame, column: str, value: str) -> pd.DataFrame:
    """Tables of populations with different columns must stack in one CSV file."""
    return stacked(frame.rename_axis(columns=column), value)
