"""The report on a user's own table of series."""

from causetrends.core.exhibits import Answers, Points, Section
from causetrends.report.sections.across import pairwise_blocks
from causetrends.report.sections.cointegration import cointegration_blocks
from causetrends.report.sections.verdict import series_answer
from causetrends.study.own_series import SeriesResult


def series_sections(result: SeriesResult) -> list[Section]:
    sections = []
    if found := result.cointegration:
        cautions = Points(found.cautions, "Cautions", alert=True)
        answer = Answers((series_answer(found.selection.johansen),))
        blocks = [answer, cautions, *cointegration_blocks(found)]
        sections.append(Section("All series together", blocks))
    if result.pairwise or result.skipped:
        tables = pairwise_blocks({"Series": result.pairwise}) if result.pairwise else []
        sections.append(Section("Pairs of series", [Points(result.skipped), *tables]))
    return sections
