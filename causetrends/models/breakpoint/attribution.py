"""Which causes are behind a change of trend: each one's old slope is let run on."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from causetrends.core.arrays import Floats, Mask, Seed
from causetrends.core.errors import check_count
from causetrends.core.forecast import MAX_PATHS, central_interval
from causetrends.core.life.closure import KANNISTO, Closure
from causetrends.core.life.survival import age_positions, at_age
from causetrends.core.machine.memory import BYTES, check_memory
from causetrends.core.mortality import Mortality
from causetrends.core.results import Result
from causetrends.demography.observed_tables import open_age_factor
from causetrends.demography.standards import Standard, age_weights
from causetrends.models.breakpoint.trends import Trends

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MEASURES = {
    "improvement": "Yearly fall in the log standardised rate",
    "months": "Months of life expectancy a year",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Attribution(Result):
    """The pace of improvement on each side of a break, and after it with causes reverted.

    ``improvement`` is the mean yearly fall in the log standardised rate. ``months`` is the mean
    yearly gain in life expectancy at `age`, where the data give a life table. Each column has
    its interval beside it, as ``months_lower`` and ``months_upper``.

    Attributes
    ----------
    periods
        The fitted pace ``before`` and ``after``, with each period's first and last year.
    causes
        The pace after the break with one cause reverted, ranked, and then with ``all``. The
        columns ``improvement_gain`` and ``months_gain`` are its excess over the fitted pace.
    """

    label: str
    year: int
    age: int
    level: float
    periods: pd.DataFrame
    causes: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Both tables as one, by period and reverted cause."""
        first, last = self.periods.loc["after", ["first_year", "last_year"]].to_numpy(int)
        fitted = self.periods.reset_index().assign(reverted="none")
        reverted = self.causes.reset_index().assign(
            period="after", first_year=first, last_year=last
        )
        return pd.concat([fitted, reverted]).set_index(["period", "reverted"])

    def plot(self) -> Figure:
        """What reverting each cause would have added to the pace, with intervals."""
        from causetrends.core.drawing.colours import GREY, PALETTE
        from causetrends.core.drawing.plotting import literal, panels

        measures = [name for name in _MEASURES if name in self.causes]
        figure, axes = panels(
            [_MEASURES[name] for name in measures],
            heading=f"{self.label}: if a cause had kept its slope from before {self.year}",
            x=f"Gain over the fitted pace, with {self.level:.0%} intervals",
            y="",
            height=1 + 0.25 * len(self.causes),
        )
        figure.subplots_adjust(left=0.18, wspace=0.08)
        rows = -np.arange(len(self.causes))
        shades = [*[PALETTE[5]] * (len(rows) - 1), GREY]
        for name, ax in zip(measures, axes, strict=True):
            ax.barh(rows, self.causes[f"{name}_gain"], color=shades, height=0.7)
            lower, upper = (self.causes[f"{name}_gain_{end}"] for end in ("lower", "upper"))
            ax.hlines(rows, lower, upper, color="black", linewidth=1)
            ax.axvline(0, color=GREY, linewidth=0.8)
            ax.locator_params(axis="x", integer=False)
            ax.set_yticks(rows, [literal(c) if ax is axes[0] else "" for c in self.causes.index])
        return figure

    def heading(self) -> str:
        return f"{self.label}: the change of trend in {self.year}, with {self.level:.0%} intervals"

    def tables(self) -> dict[str, pd.DataFrame]:
        def cells(frame: pd.DataFrame) -> pd.DataFrame:
            shown = {}
            for name in frame.filter(regex="^(improvement|months)(_gain)?$").columns:
                text = ("{:z.3f}" if "months" in name else "{:z.5f}").format
                lower, upper = frame[f"{name}_lower"].map(text), frame[f"{name}_upper"].map(text)
                shown[name] = frame[name].map(text) + " (" + lower + " to " + upper + ")"
            return pd.DataFrame(shown)

        years = self.periods[["first_year", "last_year"]]
        return {
            "The pace of improvement, as fitted": years.join(cells(self.periods)),
            "After the break, with a cause reverted": cells(self.causes),
        }

    def remarks(self) -> list[str]:
        months = f" Months is the yearly gain in life expectancy at {at_age(self.age)}."
        return [
            "Improvement is the yearly fall in the log standardised rate."
            + (months if "months" in self.causes else ""),
            "A reverted cause keeps its slope from before the break, and also its jump. The gain "
            "is what that adds to the fitted pace. The intervals treat all causes and ages as "
            "independent, and the break year as known.",
        ]


def attribute(
    m: Mortality,
    trends: Trends,
    *,
    year: int,
    age: int,
    standard: Standard,
    closure: str,
    level: float,
    draws: int,
    seed: Seed,
) -> Attribution:
    check_count("draws", draws, 2, MAX_PATHS)
    check_memory(BYTES["attribution"] * draws * m.deaths[..., 0].size, "draws or paths")
    edges = [m.years[0], *trends.breaks, m.years[-1] + 1]
    place = edges.index(year)
    years = np.array([edges[place - 1], year - 1, year, edges[place + 1] - 1])
    spans = years[1::2] - years[::2]
    weights = age_weights(m, standard)[:, years - m.years[0]]
    terms = trends.draws(draws, np.random.default_rng(seed))
    rates = trends.rates(years, terms)
    closures = [
        Closure(name=closure, ages=m.ages, sex=m.sex, factor=open_age_factor(m, each, closure))
        .fitted_to(rates[0, ..., place])
        .with_curves(rates[..., place])
        for place, each in enumerate(years)
    ]

    def pace(changed: Floats) -> dict[str, Floats]:
        """By draw and period, from rates by draw, cause, age and year."""
        levels = {"improvement": -np.log((weights * changed.sum(axis=1)).sum(axis=1))}
        if m.ages.is_open or closure == KANNISTO:
            row = age_positions(m.ages, [age])[0]
            tables = (own.schedule(changed[..., place]) for place, own in enumerate(closures))
            levels["months"] = 12 * np.transpose([each.columns["ex"][:, row] for each in tables])
        return {name: (each[:, 1::2] - each[:, ::2]) / spans for name, each in levels.items()}

    def summarised(samples: dict[str, Floats]) -> dict[str, float]:
        row: dict[str, float] = {}
        for name, values in samples.items():
            lower, upper = central_interval(values[1:], level)
            row |= {name: values[0], f"{name}_lower": lower, f"{name}_upper": upper}
        return row

    reverted = trends.rates(years, trends.reverted(terms, list(range(len(m.causes))), year))
    fitted = pace(rates)

    def reverting(causes: Mask) -> dict[str, float]:
        changed = np.where(causes[:, None, None], reverted, rates)
        after = {name: values[:, 1] for name, values in pace(changed).items()}
        gains = {f"{name}_gain": values - fitted[name][:, 1] for name, values in after.items()}
        return summarised(after | gains)

    periods = [
        {"first_year": years[2 * side], "last_year": years[2 * side + 1]}
        | summarised({name: values[:, side] for name, values in fitted.items()})
        for side in (0, 1)
    ]
    causes = pd.DataFrame(map(reverting, np.eye(len(m.causes), dtype=bool)), m.causes)
    causes = causes.sort_values("improvement", ascending=False)
    causes.loc["all"] = reverting(np.ones(len(m.causes), dtype=bool))
    return Attribution(
        label=m.label,
        year=year,
        age=age,
        level=level,
        periods=pd.DataFrame(periods, pd.Index(["before", "after"], name="period")),
        causes=causes.rename_axis("reverted"),
    )
