"""What a report shows of Lee-Carter and its relatives."""

from collections.abc import Sequence

import pandas as pd

from causetrends.core.exhibits import Block, Heading, Paragraph, Picture, Points, Table
from causetrends.core.frames import stacked
from causetrends.core.mortality import Mortality, population_label
from causetrends.models.gapc.comparison import ModelComparison
from causetrends.models.gapc.li_lee import LiLee
from causetrends.models.gapc.several import GAPCFits
from causetrends.models.gapc.single import GAPCFit


def leads(m: Mortality, fits: GAPCFits) -> bool:
    """What a group shares is shown with its first member."""
    return next(iter(fits.fits))[:2] == (m.country, m.sex)


def family_blocks(
    m: Mortality, main: GAPCFits, others: Sequence[GAPCFits], comparison: ModelComparison
) -> list[Block]:
    members = list(dict.fromkeys(population_label(*key[:2]) for key in main.fits))
    blocks: list[Block] = [Heading("Age, period and cohort models")]
    if len(members) > 1:
        where = "follow" if leads(m, main) else f"are under {members[0]}"
        together = f"These populations are modelled together: {'; '.join(members)}."
        blocks.append(Paragraph(f"{together} Their joint results {where}."))
    if leads(m, main):
        [shown] = comparison.tables().values()
        blocks += [
            Table("model_comparison", comparison.heading(), comparison.table.reset_index(), shown),
            Points(comparison.notes, alert=True),
        ]
        if isinstance(main, LiLee):
            blocks += [block for fit in main.common.values() for block in _of_fit(fit, True)]
    for fits in (main, *others):
        own = [fit for key, fit in fits.fits.items() if key[:2] == (m.country, m.sex)]
        for fit in own:
            blocks += _of_fit(fit, drawn=fits is main or len(own) == 1)
    return blocks


def _of_fit(fit: GAPCFit, drawn: bool) -> list[Block]:
    name = f"{fit.name}_common" if fit.data.country == "Pooled" else fit.name
    keys = {"model": name, "cause": fit.data.causes[0]}
    parameters = fit.to_frame().assign(converged=fit.converged)
    residuals = stacked(fit.residuals, "residual")
    blocks: list[Block] = [
        Table(file, "", pd.concat([pd.DataFrame(keys, frame.index), frame], axis=1))
        for file, frame in (("parameters", parameters), ("surface_residuals", residuals))
    ]
    if drawn:
        blocks += [
            Picture.of(fit.plot(), f"The estimated parameters of the model {fit.name}"),
            Picture.of(
                fit.plot_residuals(),
                f"The residuals of the model {fit.name}. A pattern in them is one that it misses",
            ),
        ]
    return blocks
