"""The report's blocks on a backtest."""

import pandas as pd

from causetrends.core.exhibits import Block, Paragraph, Picture, Points, Section, Table, p_values
from causetrends.core.frames import section
from causetrends.core.text import counted
from causetrends.evaluation.outcomes import LIFE
from causetrends.evaluation.result import TARGET_WORDS, Backtest


def _view(scores: pd.DataFrame) -> pd.DataFrame:
    shown = scores.drop(columns="mse").rename(index=TARGET_WORDS, level="target")
    return shown.assign(coverage=shown["coverage"].map("{:.0%}".format, "ignore"))


def _note(found: Backtest) -> str:
    return (
        f"The benchmark is the model {found.benchmark}, and a ratio below 1 beats it. About "
        f"{found.level:.0%} of outcomes should lie inside the intervals. The two scores judge the "
        "intervals and the whole distribution, and lower is better."
    )


def backtest_blocks(found: Backtest) -> list[Block]:
    """The short form, for one population, whose causes may have been scored one by one."""
    apart = ["population"] if found.records["population"].nunique() > 1 else []
    return [
        Table(
            "backtest",
            found.heading(),
            found.scores([*apart, "horizon"]).reset_index(),
            _view(found.scores(apart)),
            _note(found),
        ),
        Points(tuple(found.remarks()[1:]), alert=True),
    ]


def backtest_section(found: Backtest, *, whole: bool) -> Section:
    """`whole` adds the tests and every forecast, for a report on nothing else."""
    targets = found.records["target"].unique()
    drawn = targets if whole else [targets[0], *([LIFE] if LIFE in targets[1:] else [])]
    furthest = found.records["horizon"].max()
    overall, by_horizon = found.scores(), found.to_frame()
    blocks: list[Block] = [
        Paragraph(
            "Each model forecast the past from the years before an origin, with everything "
            f"estimated anew. {found.heading()}."
        ),
        Table(
            "backtest_overall",
            "All horizons",
            overall.reset_index(),
            _view(overall),
            _note(found),
        ),
        Table(
            "backtest_by_horizon",
            f"{counted(furthest, 'year')} ahead",
            by_horizon.reset_index(),
            _view(section(by_horizon, "horizon", furthest)),
            folded=not whole,
        ),
        Picture.of(found.plot(targets=list(drawn)), "Errors and coverage by horizon"),
    ]
    if whole:
        tests, first = found.diebold_mariano(), found.records["model"].iloc[0]
        caption = f"Diebold-Mariano tests of equal absolute error, against {found.benchmark}"
        note = "A negative difference favours the model. With too few origins there is no test."
        shown = p_values(tests, 0.05, ["p_value"]) if len(tests) else None
        blocks += [
            Points(tuple(found.remarks()[1:]), alert=True),
            Table("backtest_tests", caption, tests.reset_index(), shown, note, folded=True),
            Table("backtest_records", "Every forecast", found.records),
            Picture.of(found.plot_forecasts(first), "Forecasts and outcomes"),
        ]
    return Section("Backtest", blocks, subject=" ".join(found.records["population"].unique()))


def own_scores(found: Backtest, model: str) -> pd.Series | None:
    """Those of the first target, if the model can be compared with the benchmark."""
    scores = found.scores()
    target = scores.index[0][0]
    if (target, model) not in scores.index or model == found.benchmark:
        return None
    row = scores.loc[target].loc[model]
    return None if pd.isna(row["relative_mae"]) else pd.Series(row)


def backtest_sentence(found: Backtest, model: str) -> list[str]:
    if (row := own_scores(found, model)) is None:
        return []
    return [
        f"In a backtest on these data, the error of the model {model} was "
        f"{row['relative_mae']:.2f} times a random walk's, and its {found.level:.0%} intervals "
        f"held {row['coverage']:.0%} of the outcomes."
    ]
