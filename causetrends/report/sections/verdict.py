"""The report's first answer: is it cointegrated?"""

import pandas as pd

from causetrends.core.exhibits import Answer, Picture
from causetrends.core.panel import Key
from causetrends.core.text import counted
from causetrends.report.sections import answer_figures
from causetrends.study.result import StudyResult
from causetrends.timeseries.rank.johansen import JohansenTest, robust_finding

_QUESTION = "Is it cointegrated?"
_POWER = "its chance of finding a strong one is {:.0%}"


def gives_verdict(test: JohansenTest) -> bool:
    """A single series has no relations, and short ones get no robust p-value."""
    return len(test.names) > 1 and bool(pd.notna(test.robust_p[0]))


def verdicts(result: StudyResult) -> dict[Key, JohansenTest]:
    tests = {key: each.rank_test() for key, each in result.populations.items()}
    return {key: test for key, test in tests.items() if test and gives_verdict(test)}


def tested_pairs(result: StudyResult) -> pd.DataFrame | None:
    """Of populations, for every cause, each with the power of its cause's tests."""
    if not result.across or not result.across.pairwise:
        return None
    tables = (each.table.assign(power=each.power) for each in result.across.pairwise.values())
    pairs = pd.concat(tables).dropna(subset="robust_p")
    return pairs if len(pairs) else None


def one_verdict(test: JohansenTest, subject: str) -> tuple[str, str]:
    """A headline, and a sentence without its full stop."""
    rank, (found, p) = test.robust_rank, robust_finding(test)
    remarks = [p]
    if not rank and pd.notna(test.robust_power):
        remarks.append(_POWER.format(test.robust_power))
    text = f"The robust test finds {found} among the {subject} ({'; '.join(remarks)})"
    return "Found" if rank else "Not found", text


def series_answer(test: JohansenTest) -> Answer:
    """For a user's own table of series."""
    if not gives_verdict(test):
        return Answer(_QUESTION, "Not tested", "The robust test needs more series or more years.")
    headline, text = one_verdict(test, "series")
    return Answer(_QUESTION, headline, f"{text}.")


def cointegration_answer(result: StudyResult) -> Answer:
    tests, pairs, level = verdicts(result), tested_pairs(result), result.study.level
    if not tests:
        return _not_tested(result) if pairs is None else _between_populations(pairs, level)
    subject = "causes" if result.study.has_series_baseline else "period indexes"
    headline, text = _within_populations(list(tests.values()), subject)
    if pairs is not None:
        tied = pairs["cointegrated"].sum()
        text += (
            f", and finds {f'a relation in {tied} of' if tied else 'none in'} "
            f"{counted(len(pairs), 'test')} of a cause between two populations"
        )
        if tied and not any(test.robust_rank for test in tests.values()):
            headline = "Only between populations"
    figure = answer_figures.p_values_by_country(
        {key: test.robust_p[0] for key, test in tests.items()}, level
    )
    return Answer(_QUESTION, headline, f"{text}.", Picture.of(figure, "The robust test's p-values"))


def _within_populations(tests: list[JohansenTest], subject: str) -> tuple[str, str]:
    if len(tests) == 1:
        return one_verdict(tests[0], subject)
    found = sum(test.robust_rank > 0 for test in tests)
    text = (
        f"The robust test finds {'a' if found else 'no'} long-run relation among the {subject} in "
        f"{f'{found} of' if found else 'the'} {len(tests)} populations"
    )
    power = pd.Series([test.robust_power for test in tests]).mean()
    remarks = [f"chance alone could give {tests[0].level * len(tests):.1f}"] if found else []
    remarks += [_POWER.format(power)] if found < len(tests) and pd.notna(power) else []
    text += f" ({'; '.join(remarks)})" if remarks else ""
    return f"Found in {found} of {len(tests)}" if found else "Not found", text


def _between_populations(pairs: pd.DataFrame, level: float) -> Answer:
    """For data such as HMD's, which have a single cause."""
    tied, power = pairs["cointegrated"].sum(), pairs["power"].mean()
    return Answer(
        _QUESTION,
        f"Found in {tied} of {len(pairs):,}" if tied else "Not found",
        f"The robust test finds {f'a long-run relation in {tied} of' if tied else 'no relation in'}"
        f" {counted(len(pairs), 'test')} between two populations, allowing for their number"
        f"{'' if pd.isna(power) else f' (in one test, {_POWER.format(power)})'}.",
        Picture.of(answer_figures.p_values_of_pairs(pairs, level), "The robust test's p-values"),
    )


def _not_tested(result: StudyResult) -> Answer:
    why = (
        "The test needs at least two series, and enough years for their number. Any lesser "
        "cautions below say more."
        if result.study.has_series_baseline
        else f"A study with the model {result.study.baseline} does not test the causes. The "
        "command cointegrate does, if you leave out the model."
    )
    return Answer(_QUESTION, "Not tested", why)
