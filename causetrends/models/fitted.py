"""What studies, backtests and reports may ask of any fitted model."""

from __future__ import annotations

import re
from abc import abstractmethod
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from causetrends.core.cautions import Caution
from causetrends.core.exhibits import Block, Heading, Picture, Points, Table
from causetrends.core.mortality import Mortality
from causetrends.core.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from causetrends.timeseries.analysis import Cointegration


class Fitted(Result):
    """A fitted model, as `ModelSpec.fit` returns it.

    For a model of your own, subclass it and write `project` and `series`. You may also write
    `heading`, `tables`, `figures` and `cautions`, which a study puts into its report. The manual's
    page on models has a whole example.
    """

    @abstractmethod
    def project(self, horizon: int) -> Any:
        """Project the death rates.

        Your own method must also accept the keywords `standard`, `closure`, `paths` and `seed`,
        which mean what they do in the function `project`. `projection_of_rates` builds the result.

        Parameters
        ----------
        horizon : int
            The number of years to project beyond the last year of the data.

        Returns
        -------
        Projection or dict
            A fit of several populations gives a dictionary of projections by ``(country, sex)``.
        """

    @abstractmethod
    def series(self) -> pd.DataFrame:
        """The model's time series, with a row for each year, for the tests of cointegration."""

    def heading(self) -> str:
        """The title of the fit's summary, and of its section in a report."""
        return "The fitted model"

    def tables(self) -> dict[str, pd.DataFrame]:
        """The tables that the summary and a report show, in a dictionary by caption."""
        return {}

    def figures(self) -> dict[str, Figure]:
        """The Matplotlib figures that a report shows, in a dictionary by caption."""
        return {}

    @property
    def cautions(self) -> tuple[Caution, ...]:
        """A `Caution` for each finding that puts the fit in doubt."""
        return ()

    def to_frame(self) -> pd.DataFrame:
        """The first of the `tables`."""
        return next(iter(self.tables().values()), pd.DataFrame())

    def remarks(self) -> list[str]:
        return list(self.cautions)

    # The rest lets a model say more in a study.

    def examined(self) -> Self:
        """With the slower results that only a report shows.

        :meta private:
        """
        return self

    def members(self) -> list[Any]:
        """The fits whose summaries are printed.

        :meta private:
        """
        return [self]

    def parameters(self) -> pd.DataFrame:
        """The estimates as one flat table, as ``causetrends fit --parameters`` prints them."""
        table = self.to_frame()
        return table.reset_index(drop=not any(table.index.names))

    def description(self) -> str:
        """In a few words, where the model's name does not say it all.

        :meta private:
        """
        return ""

    def trend_breaks(self) -> tuple[int, ...]:
        """:meta private:"""
        return ()

    def series_tests(self, m: Mortality) -> Cointegration | None:
        """The tests of its period indexes, if they are shown with the population `m`.

        :meta private:
        """
        return None

    def findings(self, m: Mortality) -> list[str]:
        """Sentences for the report's summary.

        :meta private:
        """
        return []

    def exhibits(self, m: Mortality, name: str) -> list[Block]:
        """For the report's section on `m`. The tables' files begin with the model's `name`.

        :meta private:
        """
        blocks: list[Block] = [Heading(self.heading()), Points(tuple(self.remarks()), alert=True)]
        blocks += [Picture.of(figure, caption) for caption, figure in self.figures().items()]
        for caption, table in self.tables().items():
            file = "_".join([name, *re.findall(r"[a-z0-9]+", caption.lower())[:6]])
            rows = table.reset_index(drop=not any(table.index.names))
            blocks.append(Table(file, caption, rows, table))
        return blocks
