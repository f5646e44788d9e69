"""The demonstration: a whole study of simulated countries, and a test on published series."""

from pathlib import Path

import numpy as np
import pandas as pd

from causetrends.core.countries import country_name
from causetrends.core.drawing import plotting
from causetrends.core.drawing.colours import PALETTE
from causetrends.core.exhibits import Paragraph, Picture, Section, Table, starred
from causetrends.core.frames import by_cell
from causetrends.core.machine.parallel import Progress
from causetrends.demo.countries import COUNTRIES
from causetrends.demo.published import CREDIT, published_series
from causetrends.demo.who_files import true_ratios, write_simulated_who
from causetrends.report.sections.cointegration import rank_view
from causetrends.report.write import run_to_report
from causetrends.study.result import StudyResult
from causetrends.study.settings.study import Study
from causetrends.timeseries.rank.johansen import johansen

_PAIR = ("PRT", "JPN")


def run_demo(
    folder: Path, *, seed: int, jobs: int | None, progress: Progress
) -> tuple[StudyResult, Path]:
    source = write_simulated_who(folder / "simulated-data", seed=seed)
    study = Study(source=source, title="Demonstration on simulated data", seed=seed)
    return run_to_report(
        study,
        folder,
        jobs,
        progress,
        lambda found: [_truth_section(found), _published_section(seed)],
    )


def _truth_section(result: StudyResult) -> Section:
    ranks = result.to_frame()[["country", "sex", "robust_rank", "robust_power", "rank"]]
    ranks.insert(2, "true_rank", ranks["country"].map({c.name: c.rank for c in COUNTRIES}))
    found = {
        key: each.comparability.overall
        for key, each in result.populations.items()
        if each.comparability
    }
    ratios = pd.concat(found, names=["country", "sex"]).reset_index().merge(true_ratios())
    shown = ranks.rename(columns={"rank": "Johansen's rank"})
    shown["robust_power"] = shown["robust_power"].map("{:.0%}".format)
    return Section(
        "Known and found",
        [
            Paragraph(
                "The simulation's ranks and ICD steps are known, so they can be checked. Its "
                "relations have departures several times the size of the trends' shocks. Those "
                "look like noise, so the robust test misses most of these true relations."
            ),
            Table("simulated_ranks", "Cointegration rank", ranks, shown),
            Table("simulated_ratios", "Comparability ratios", ratios, ratios, folded=True),
        ],
    )


def _published_section(seed: int) -> Section:
    series = published_series()
    groups = list(dict.fromkeys(name.partition("_")[2] for name in series.columns))
    titles = {group: "{2}, {0}".format(*group.partition("_")).replace("_", " ") for group in groups}
    figure, axes = plotting.panels(
        list(titles.values()),
        heading="Published standardised rates",
        x="Year",
        y="Deaths per 100,000 (log scale)",
    )
    tests = {}
    for group, ax in zip(groups, axes, strict=True):
        pair = series[[f"{country}_{group}" for country in _PAIR]]
        for country, name, shade in zip(_PAIR, pair, PALETTE, strict=False):
            ax.plot(pair[name], color=shade, label=country_name(country))
        plotting.log_scale(ax)
        tests[titles[group]] = johansen(by_cell(np.log, pair), seed=seed)
    plotting.legend(figure)
    related = [title for title, test in tests.items() if test.robust_rank]
    return Section(
        "Portugal and Japan (real data)",
        [
            Paragraph(
                f"These series are real. Source: {CREDIT}. Do the countries share a trend? The "
                f"robust test finds a relation for {'; '.join(related) or 'no pair'}. "
                f"With {len(series)} years it has little power, so finding none is weak evidence."
            ),
            Picture.of(figure, "Published rates for Portugal and Japan"),
            Table(
                "published_johansen",
                "Rank tests of Portugal against Japan (logs, 1 lagged difference, constant)",
                pd.concat(
                    {t: test.to_frame() for t, test in tests.items()}, names=["series"]
                ).reset_index(),
                pd.concat({t: rank_view(test) for t, test in tests.items()}, names=["Series"]),
                starred(0.05),
            ),
        ],
        real=True,
    )
