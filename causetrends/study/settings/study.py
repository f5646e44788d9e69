"""A study: all settings together, and the models that they choose."""

import inspect
from collections.abc import Iterable
from contextlib import AbstractContextManager
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import create_model

from causetrends.actuarial.factors import Basis
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError, located, warn_of_level
from causetrends.core.machine.settings_files import located_in
from causetrends.core.settings import Settings, as_parameters
from causetrends.demography.standards import standard_name
from causetrends.models import registry
from causetrends.models.series.spec import SeriesModel, VECMModel
from causetrends.models.spec import Context, ModelSpec
from causetrends.readers.assumptions.ratios import read_ratios
from causetrends.readers.series import read_series
from causetrends.scenarios.changes import Change
from causetrends.study.settings import sections
from causetrends.study.settings.measures import check_measures
from causetrends.study.settings.scenarios import parse_scenarios
from causetrends.timeseries.system.resampling import Testing
from causetrends.timeseries.system.terms import Dummy

if TYPE_CHECKING:

    class ModelOptions(Settings):
        def __getattr__(self, name: str) -> Any: ...

else:
    ModelOptions = create_model(
        "ModelOptions",
        __base__=Settings,
        **{name: (each.annotation, copy(each)) for name, each in registry.OPTIONS.items()},
    )


# Pydantic puts the last base's fields first.
class Study(
    sections.ScenarioSettings,
    sections.AnnuitySettings,
    sections.ReportSettings,
    ModelOptions,
    sections.ModelChoice,
    sections.LifeTableSettings,
    sections.ForecastSettings,
    sections.TestSettings,
    sections.SeriesSettings,
    sections.TableSettings,
    sections.DataSettings,
):
    """What to read and how to analyse it: the settings of `run_study` and `write_report`.

    A study file holds the same settings, and `load_study` reads it. Only `source` is required. A
    study cannot be altered, but `changed` gives a copy with other settings.

    SETTINGS

    Examples
    --------
    >>> import causetrends as ct
    >>> study = ct.Study(source="who", countries=["NOR", "SWE"], years=(1970, None))
    >>> study.horizon, study.changed(horizon=50).horizon
    (20, 50)
    """

    _file: Path | None = None
    _changes: dict[str, list[Change]]
    # These two are kept, so that a worker needs neither the files nor the registry.
    _tables: dict[Path, pd.DataFrame]
    _own_models: dict[str, ModelSpec]

    def __init__(self, **settings: Any) -> None:
        earlier: Study | None = settings.pop("_copy_of", None)
        super().__init__(**settings)
        if not earlier or earlier.level != self.level:
            warn_of_level("Study", self.level, Testing.level)
        self._tables = {}
        self._own_models = (earlier.own_models if earlier else {}) | {
            name: spec for name, spec in registry.MODELS.items() if name not in registry.BUILT_IN
        }
        standard_name(self.standard)
        if self.ratios and self.harmonise != "trend":
            raise DataError("ratios are applied by the default harmonise. Leave one of them out.")
        _ = self.basis, self.testing, self.specs, self.rival_specs
        check_measures(self.measures)
        self._changes = parse_scenarios(self.scenarios, list(Study.model_fields), self.decimal)

    @property
    def chosen_options(self) -> dict[str, Any]:
        """A run's record lists every setting, so only one that is not at its default counts."""
        fields = registry.OPTIONS.items()
        found = {n: getattr(self, n) for n, each in fields if getattr(self, n) != each.default}
        return found | self.options

    @property
    def baseline(self) -> str:
        """The name of the model that makes the projection."""
        return self.model or registry.implied(self.chosen_options)[0]

    def spec_of(self, name: str, *, as_rival: bool = False) -> ModelSpec:
        """A model with this study's options.

        :meta private:
        """
        spec = registry.resolved(name, registry.BUILT_IN | self._own_models)
        stated = {n: value for n, value in self.given().items() if n in registry.OPTIONS}
        options = stated | spec.given() | self.chosen_options
        taken = set(spec.option_names()) - set(spec.only_as_baseline if as_rival else ())
        with located(name):
            own = {n: value for n, value in options.items() if n in taken}
            return spec.changed(**own, context=self.context)

    @property
    def spec(self) -> ModelSpec:
        return self.spec_of(self.baseline)

    @property
    def specs(self) -> list[ModelSpec]:
        """Its own model, and then those of other kinds whose options ask for them to be shown."""
        own, others = self.spec, map(self.spec_of, registry.implied(self.chosen_options)[:-1])
        return [own, *(each for each in others if type(each) is not type(own))]

    @property
    def rival_specs(self) -> list[ModelSpec]:
        return [self.spec_of(name, as_rival=name != self.baseline) for name in self.rivals]

    @property
    def vecm(self) -> VECMModel:
        """The model behind the tests of cointegration."""
        spec = self.spec_of(VECMModel.name, as_rival=True)
        assert isinstance(spec, VECMModel)
        return spec

    def unused(self, specs: Iterable[ModelSpec]) -> list[Caution]:
        """A caution on the options that none of these models takes.

        :meta private:
        """
        return registry.unused(self.chosen_options, specs)

    @property
    def context(self) -> Context:
        names = ("standard", "closure", "paths", "seed", "harmonise", "resampling", "level")
        return Context(
            **{name: getattr(self, name) for name in names},
            bootstrap=self.given().get("bootstrap"),
            tables=self._tables,
        )

    @property
    def has_series_baseline(self) -> bool:
        """Whether the projection comes from a forecast of the causes' standardised rates."""
        return isinstance(self.spec, SeriesModel)

    @property
    def projects_surfaces(self) -> bool:
        """Whether the projection is of rates by age, and not of standardised ones."""
        return self.spec.of_surfaces

    @property
    def has_surface_baseline(self) -> bool:
        """Whether its model has period indexes, as Lee-Carter has."""
        return bool(self.spec.tested_with)

    @property
    def has_surfaces(self) -> bool:
        return any(spec.tested_with for spec in self.specs)

    @property
    def is_joint(self) -> bool:
        """Whether populations are modelled in groups."""
        return any(spec.joint for spec in self.specs)

    @property
    def changes(self) -> dict[str, list[Change]]:
        return self._changes

    @property
    def dummies(self) -> list[Dummy]:
        return self.vecm.dummies

    @property
    def basis(self) -> Basis:
        return Basis(self.interest, self.growth, self.timing, self.retirement_age, None)

    @property
    def testing(self) -> Testing:
        return self.context.testing

    @property
    def secondary_testing(self) -> Testing:
        return self.context.secondary_testing

    @property
    def own_models(self) -> dict[str, ModelSpec]:
        """The users' models that were registered when it was made."""
        return self._own_models

    @property
    def file(self) -> Path | None:
        return self._file

    def in_file(self) -> AbstractContextManager[None]:
        return located_in(self._file)

    def ratio_table(self) -> pd.DataFrame | None:
        if self.ratios and self.ratios not in self._tables:
            self._tables[self.ratios] = read_ratios(self.ratios, decimal=self.decimal)
        return self._tables[self.ratios] if self.ratios else None

    def with_tables(self) -> "Study":
        """A copy that has read the files of ratios and exog anew, before any other work.

        :meta private:
        """
        tables = {self.exog: read_series(self.exog, decimal=self.decimal)} if self.exog else {}
        study = self._keeping(self._file, tables, {})
        study.ratio_table()
        return study

    def from_file(self, file: Path) -> "Study":
        """A copy that names this file in its errors.

        :meta private:
        """
        return self._keeping(file, self._tables, {})

    def changed(self, **settings: Any) -> "Study":
        """A copy with other values for some settings.

        Parameters
        ----------
        **settings
            Any settings of a `Study`.

        Returns
        -------
        Study
        """
        return self._keeping(self._file, self._tables, settings)

    def _keeping(
        self, file: Path | None, tables: dict[Path, pd.DataFrame], settings: dict[str, Any]
    ) -> "Study":
        given = self.given() | settings | {"_copy_of": self}
        if self.scenarios and not settings.keys() & {"scenarios", "decimal"}:
            # Parsing them again would read their files again.
            study = Study(**given | {"scenarios": {}})
            study = study.model_copy(update={"scenarios": self.scenarios})
            study._changes = self._changes  # noqa: SLF001
        else:
            study = Study(**given)
        study._file, study._tables = file, tables
        return study

    # Settings are compared without their file, and hashed without their dictionaries.
    def __eq__(self, other: object) -> bool:
        return isinstance(other, Study) and self.__dict__ == other.__dict__

    def __hash__(self) -> int:
        return hash((self.source, self.title, self.seed))


Study.__doc__ = inspect.cleandoc(Study.__doc__ or "").replace("SETTINGS", as_parameters(Study))
