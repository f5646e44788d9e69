"""The life table of one birth cohort, through observed and projected years."""

import numpy as np
import pandas as pd

from causetrends.core.ages import AgeGrid
from causetrends.core.arrays import Floats, Mask
from causetrends.core.errors import DataError
from causetrends.core.forecast import central_interval
from causetrends.core.life.closure import KANNISTO, RISING
from causetrends.core.life.cohorts import along_cohorts, cohort_columns, diagonal, frozen_shares
from causetrends.core.life.schedule import Schedule
from causetrends.core.life.survival import age_positions
from causetrends.core.mortality import Mortality
from causetrends.core.projection import Projection
from causetrends.core.text import year_spans
from causetrends.demography.observed_tables import observed


def past_of(projection: Projection) -> Mortality | None:
    """The data that it continues, unless it was made or reshaped by hand."""
    data = projection.origin.data if projection.origin else None
    fitting = data and (data.ages, data.causes) == (projection.ages, projection.causes)
    return data if fitting else None


def closure_of_past(projection: Projection, closure: str) -> str:
    own = projection.life_closure
    return KANNISTO if not own.ages.is_open else own.name if closure == RISING else closure


def cohort_table(
    past: Mortality | None,
    future: Projection | None,
    born: int,
    age: int | None,
    closure: str,
    kept: Mask,
    level: float,
) -> pd.DataFrame:
    """From `age`, or from the youngest age at which the years see the cohort, with a radix of one.

    `closure` and `kept` are for the `past`; the `future` has them already.
    """
    spans = [each for each in (past, future) if each]
    years, ages = [year for each in spans for year in each.years], spans[0].ages
    seen = [start for start in ages.starts if born + start in years]
    if age is not None:
        age_positions(ages, [age])
    if not seen or age not in (None, *seen):
        which = (
            "does not reach the start of any age group"
            if age is None
            else f"is {age} in {born + age}, which is not"
        )
        raise DataError(
            f"The cohort born in {born} {which} within {year_spans(years)}. Choose another "
            "cohort or age, or a projection that reaches it."
        )
    age = seen[0] if age is None else age
    before = [
        observed(past, year, closure, kept).fitted().schedule(kept)
        for year in (past.years if past else ())
        if past and year >= born + age
    ]
    first = years.index(born + age) - (len(past.years) if past else 0) + len(before)
    place, columns, draws = (first, age - ages.starts[0]), dict[str, Floats](), []
    known = [each.single_years() for each in before]
    for batch in future.schedules() if future else [None]:
        lived, surviving = _joined(known, batch)
        draws.append(diagonal(along_cohorts(lived, surviving), *place))
        if not columns:
            edges = (batch or before[-1]).ages.edges
            grid = AgeGrid(edges[edges.index(age) :])
            rows = np.array(grid.starts) - age
            columns = cohort_columns(draws[0][0], diagonal(surviving[0], *place), grid)
            frozen = diagonal(frozen_shares(lived[0], surviving[0]), *place)[rows]
            frozen[born + age + rows > years[-1]] = 1
    if len(draws) > 1:
        paths = np.concatenate(draws[1:])[:, rows]
        columns["lower"], columns["upper"] = central_interval(paths, level)
    return pd.DataFrame(columns | {"frozen": frozen}, pd.Index(grid.starts, name="age"))


def _joined(known: list[tuple[Floats, Floats]], future: Schedule | None) -> list[Floats]:
    """The years lived and the chances to survive, by path, year and single age."""
    parts = [(lived[None, None], surviving[None, None]) for lived, surviving in known]
    parts += [future.single_years()] if future else []
    paths, _, ages = parts[-1][0].shape
    # Tables that close above 120 may do so at other ages in other years.
    return [
        np.concatenate(
            [
                np.broadcast_to(
                    each.take(range(ages), -1, mode="clip"), (paths, each.shape[1], ages)
                )
                for each in column
            ],
            axis=1,
        )
        for column in zip(*parts, strict=True)
    ]
