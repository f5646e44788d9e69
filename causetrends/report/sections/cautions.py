"""The cautions that change the report's answers, gathered from all populations."""

from collections.abc import Iterator

from causetrends.core.cautions import Caution, Severity
from causetrends.core.exhibits import Block, Points
from causetrends.core.mortality import population_label
from causetrends.core.text import counted
from causetrends.report.sections.backtest import own_scores
from causetrends.report.sections.verdict import tested_pairs, verdicts
from causetrends.study.population import PopulationResult
from causetrends.study.result import StudyResult
from causetrends.timeseries.robust.rank import NEARLY_TIED

_MOST_IN_DETAIL = 3
# Backtests of a few populations are noisy, so only a clear shortfall is worth a caution.
_LOWEST_COVERAGE, _HIGHEST_ERROR = 0.8, 1.1
# A caution, and the populations that it concerns.
_Concern = tuple[Caution, tuple[str, ...]]


def caution_blocks(result: StudyResult) -> list[Block]:
    """Those that change the answers, and then in folds the others, and the mere notes."""
    gathered = _of_populations(result)
    first: list[_Concern] = [
        *((Caution.of(each), ()) for each in result.cautions),
        *(each for each in gathered if each[0].severity == Severity.SERIOUS),
        *_on_tests(result),
        *((each, ()) for each in _on_forecasts(result)),
    ]
    minor = [each for each in gathered if each[0].severity != Severity.SERIOUS]
    lesser = [each for each in minor if each[0].advice]
    notes = [each for each in minor if not each[0].advice]

    def points(concerns: list[_Concern], title: str, *, folded: bool) -> Points:
        about = tuple(labels for _, labels in concerns) if len(result.populations) > 1 else ()
        lines = tuple(caution for caution, _ in concerns)
        return Points(lines, title, alert=not folded, folded=folded, about=about)

    return [
        points(first, "Before you use these answers", folded=False),
        points(lesser, counted(len(lesser), "lesser caution"), folded=True),
        points(notes, f"{counted(len(notes), 'note')} on the models", folded=True),
    ]


def cautions_of(result: PopulationResult) -> list[Caution]:
    """Those on its data, and then those on its analysis."""
    on_data = [note for note in result.data.notes if isinstance(note, Caution)]
    return list(dict.fromkeys([*on_data, *map(Caution.of, result.cautions)]))


def _of_populations(result: StudyResult) -> list[_Concern]:
    """One for each topic, and the widely shared first. Details stay only if they are few."""
    by_topic: dict[tuple[str, Severity], dict[Caution, list[str]]] = {}
    for each in result.populations.values():
        for caution in cautions_of(each):
            like = by_topic.setdefault((caution.topic, caution.severity), {})
            like.setdefault(caution, []).append(each.data.label)
    concerns: list[_Concern] = []
    for (topic, severity), like in by_topic.items():
        labels = list(dict.fromkeys(label for own in like.values() for label in own))
        advice = " ".join(dict.fromkeys(each.advice for each in like if each.advice))
        if len(like) == 1 or len(labels) == 1:
            text = " ".join(each.finding for each in like)
        elif severity == Severity.SERIOUS and len(labels) <= _MOST_IN_DETAIL:
            text = " ".join(f"{'; '.join(own)}: {each.finding}" for each, own in like.items())
        else:
            text = topic
        concerns.append((Caution(text, severity=severity, advice=advice), tuple(labels)))
    return sorted(concerns, key=lambda concern: -len(concern[1]))


def _on_tests(result: StudyResult) -> Iterator[_Concern]:
    tests = {population_label(*key): test for key, test in verdicts(result).items()}
    found, pairs = tuple(n for n, test in tests.items() if test.robust_rank), tested_pairs(result)
    if found or (pairs is not None and pairs["cointegrated"].any()):
        text = "A relation that the robust test finds can still be false."
        advice = f"{NEARLY_TIED} Check also that it holds on a shorter span (years)."
        yield Caution(text, advice=advice), found
    if len(found) < len(tests) or (pairs is not None and not pairs["cointegrated"].all()):
        text = "The robust test misses many true relations, most of all among several series."
        advice = (
            "Write \u201cnot found\u201d and never \u201cabsent\u201d, and quote the test's power "
            "from the tables. For more power, choose the causes (keep_causes) or the countries "
            "beforehand, and test only those."
        )
        yield Caution(text, advice=advice), ()


def _on_forecasts(result: StudyResult) -> Iterator[Caution]:
    study = result.study
    forecast = any(each.forecast for each in result.populations.values())
    if forecast and isinstance(reading := study.spec.reading, Caution):
        yield reading
    scores = own_scores(result.backtest, study.baseline) if result.backtest else None
    if result.backtest and scores is not None:
        if scores["relative_mae"] > _HIGHEST_ERROR:
            yield Caution(
                f"In a backtest on these data the forecast's error was {scores['relative_mae']:.2f}"
                " times that of a random walk with drift.",
                advice='Show the random walk beside it (rivals = ["drift"]), and quote this ratio.',
            )
        if scores["coverage"] < _LOWEST_COVERAGE:
            yield Caution(
                f"In a backtest on these data the {result.backtest.level:.0%} intervals held only "
                f"{scores['coverage']:.0%} of the outcomes.",
                advice="Quote that share beside the intervals, which are probably too narrow.",
            )
    if result.scenarios and any(len(each.data.causes) > 1 for each in result.populations.values()):
        yield Caution(
            "A scenario's gain assumes that the causes which it does not change keep their rates.",
            advice="Word it as arithmetic (\u201cif the rate fell so far\u201d), and not as the "
            "effect of a cure or a policy.",
        )
