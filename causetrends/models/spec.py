"""What a model is to the rest of the package: its options, its methods text, and `fit`."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Self

import pandas as pd
from pydantic import Field, InstanceOf

from causetrends.core.arrays import Seed
from causetrends.core.errors import DataError
from causetrends.core.life.closure import RISING
from causetrends.core.mortality import Mortality
from causetrends.core.pandemic import PASSING, TREATMENTS, left_out_years
from causetrends.core.panel import Key
from causetrends.core.projection import Projection
from causetrends.core.settings import OneOrMore, Settings, option
from causetrends.demography.standards import Standard
from causetrends.models.fitted import Fitted
from causetrends.models.projections.data_cautions import data_cautions
from causetrends.models.projections.shocks import with_lasting_excess
from causetrends.models.rates.cells import surfaces_of
from causetrends.models.series.peers import Lender
from causetrends.timeseries.forecasting.peers import Peer
from causetrends.timeseries.system.resampling import Testing

# Replicates for the many tests and bands that decide nothing.
_SECONDARY_REPLICATES = 399


@dataclass(frozen=True, kw_only=True)
class Context:
    """The settings that all models of a call or a study share.

    `bootstrap` is None unless it was set. `tables` are files that a study has read already.
    `lenders` and `peers` are the populations and the series frames that a model may learn from.
    """

    standard: Standard = "esp2013"
    closure: str = RISING
    paths: int = 1000
    seed: Seed = 0
    harmonise: str = "trend"
    bootstrap: int | None = None
    resampling: str = Testing.resampling
    level: float = Testing.level
    tables: Mapping[Path, pd.DataFrame] = field(default_factory=dict, compare=False)
    lenders: Sequence[Lender] = field(default=(), compare=False)
    peers: Sequence[Peer] = field(default=(), compare=False)

    @property
    def testing(self) -> Testing:
        replicates = Testing.bootstrap if self.bootstrap is None else self.bootstrap
        return Testing(replicates, self.resampling, self.level, self.seed)

    @property
    def secondary_testing(self) -> Testing:
        """Fewer replicates, unless a number was asked for."""
        if self.bootstrap is not None or self.level < Testing.level:
            return self.testing
        return replace(self.testing, bootstrap=_SECONDARY_REPLICATES)


class ModelSpec(Settings):
    """A model and its options, before it is fitted. `model` returns one.

    For a model of your own, subclass it, write `fit`, and decorate the class with `register_model`.
    Declare each option as a pydantic field with a default and a description. The manual's page on
    models has a whole example.

    Attributes
    ----------
    name : str
        What functions, studies and commands call the model.
    methods : str
        A paragraph that describes the model, for the methods section of a report.
    reading : str
        A sentence on how to read the projection, for the summary of a report.
    context : object
        The settings that all models of a call or a study share. A model reads them as
        ``self.context.standard``, and likewise ``closure``, ``paths`` and ``seed``.
    pandemic_lasting : float
        An option of every model, as in `project`.
    """

    name: ClassVar[str] = ""
    methods: ClassVar[str] = ""
    # How to read its forecast. A `Caution` goes before the report's summary, other text within it.
    reading: ClassVar[str] = ""
    # Whether it fits rates by age and year. It then may end at a closed age group.
    of_surfaces: ClassVar[bool] = True
    # A scenario's baseline is no forecast, so a report does not backtest it.
    is_forecast: ClassVar[bool] = True
    # The options that a study gives it as its own model, and not as a rival.
    only_as_baseline: ClassVar[Collection[str]] = ()
    # The options under which it tests its own series for cointegration.
    tested_with: ClassVar[Mapping[str, Any]] = {}

    section, page = "The pandemic", "pandemic.md"
    pandemic_lasting: float = option(
        0.0,
        "The share of the last year's excess deaths that lasts, if the data end in 2020-2022.",
        example="0.25",
        ge=0,
        le=1,
    )
    # Fields that are excluded are no options.
    preset: str = Field(default="", exclude=True)
    context: InstanceOf[Context] = Field(default=Context(), exclude=True, repr=False)

    @abstractmethod
    def fit(self, data: Any) -> Fitted:
        """Fit the model.

        Parameters
        ----------
        data : Mortality or Panel
            A harmonised population. A `joint` model gets a `Panel` whose populations all have the
            same years.

        Returns
        -------
        Fitted
        """

    @property
    def joint(self) -> bool:
        """Whether it fits the countries of one sex together, or the sexes of a single country."""
        return False

    @property
    def learns(self) -> bool:
        """Whether it takes the `lenders` and `peers` of its context.

        :meta private:
        """
        return False

    @property
    def label(self) -> str:
        """The model's name in results and messages."""
        return self.preset or self.name or type(self).__name__

    @classmethod
    def option_names(cls) -> list[str]:
        """The names of the model's options."""
        return [name for name, each in cls.model_fields.items() if not each.exclude]

    def options_in_force(self) -> set[str]:
        """Those that can change its results, given the others.

        :meta private:
        """
        return set(self.option_names())

    def changed(self, **options: Any) -> Self:
        """Copy the model with other values for some options.

        Parameters
        ----------
        **options
            The new values, by the options' names.

        Returns
        -------
        ModelSpec
        """
        return type(self)(**self.given() | options)

    def within(self, **context: Any) -> Self:
        """A copy with other values in its `context`.

        :meta private:
        """
        return self.model_copy(update={"context": replace(self.context, **context)})

    def quick(self) -> Self:
        """Without slow work that was not asked for, and that moves no central forecast.

        :meta private:
        """
        return self

    def for_backtests(self) -> Self:
        """`quick`, and without what only a report shows.

        :meta private:
        """
        return self.quick()

    def methods_text(self) -> str:
        """:meta private:"""
        return self.methods

    def cautions_on(self, m: Mortality) -> list[str]:
        """What in the data it would take for ordinary mortality.

        :meta private:
        """
        return []

    def projections(self, fit: Fitted, horizon: int) -> dict[Key, Projection]:
        """Those of its `fit`, by population.

        :meta private:
        """
        names = ("standard", "closure", "paths", "seed")
        found = fit.project(horizon, **{name: getattr(self.context, name) for name in names})
        each = list(found.values()) if isinstance(found, Mapping) else [found]
        if not all(isinstance(one, Projection) for one in each):
            raise DataError(
                f"The model {self.label} gave a {type(found).__name__}. Let its project return a "
                "Projection, as from projection_of_rates."
            )
        return {(p.country, p.sex): with_lasting_excess(p, self.pandemic_lasting) for p in each}


class WithPandemic(ModelSpec):
    pandemic: str = option(
        PASSING, "Whether 2020-2022 are left out as a shock, or fitted.", choices=TREATMENTS
    )


class Excluding(WithPandemic):
    """A model that can leave years out."""

    section, page = "Models of rates by age", "models.md"
    exclude_years: OneOrMore[int] = option((), "Years that the fit leaves out.", example="[2003]")

    def excluded(self, m: Mortality) -> list[int]:
        """Populations differ in their years, so each excludes those that it has.

        :meta private:
        """
        return [year for year in self.exclude_years if year in m.years]

    def left_out(self, m: Mortality) -> list[int]:
        """With the pandemic's years, where they pass.

        :meta private:
        """
        return left_out_years(m, self.pandemic, self.excluded(m))

    def cautions_on(self, m: Mortality) -> list[str]:
        return data_cautions(m, left_out=self.left_out(m), treated=())


class SurfaceModel(Excluding):
    """A model of the sum of the causes, or of each."""

    by_cause: bool = option(False, "Fit each cause, and not their sum.", example="true")

    def cautions_on(self, m: Mortality) -> list[str]:
        return super().cautions_on(m if self.by_cause else surfaces_of(m, False)[0])

    def cells(self, m: Mortality) -> dict[str, Any]:
        """The arguments that every fitting function takes."""
        return {"by_cause": self.by_cause, "exclude": self.excluded(m), "pandemic": self.pandemic}

    def left_out(self, m: Mortality) -> list[int]:
        return left_out_years(m, self.cells(m)["pandemic"], self.excluded(m))
