"""Lee-Carter, its relatives and Li-Lee in studies and commands."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from causetrends.core.cautions import Caution, optional
from causetrends.core.exhibits import Block
from causetrends.core.machine.parallel import spare_cores
from causetrends.core.mortality import Mortality
from causetrends.core.pandemic import ORDINARY, PANDEMIC
from causetrends.core.panel import Data, Panel, populations_of
from causetrends.core.settings import OneOrMore, defaults_of, option
from causetrends.models.fitted import Fitted
from causetrends.models.gapc.bootstrap import MOST_REPLICATES, SCHEMES
from causetrends.models.gapc.comparison import ModelComparison, compare_models
from causetrends.models.gapc.fitting import gapc
from causetrends.models.gapc.li_lee import NAME as LI_LEE
from causetrends.models.gapc.li_lee import li_lee
from causetrends.models.gapc.projecting import JUMP_OFFS, bridged
from causetrends.models.gapc.report import family_blocks, leads
from causetrends.models.gapc.several import GAPCFits
from causetrends.models.gapc.specification import FREE, PRESETS
from causetrends.models.rates.options import Linked
from causetrends.models.series.options import WithVECM
from causetrends.models.series.spec import IF_THE_MODEL_IS_RIGHT, SERIES_MODELS, VECMModel
from causetrends.models.spec import SurfaceModel
from causetrends.timeseries.analysis import Cointegration, analyse_series
from causetrends.timeseries.forecasting.arima import checked_order
from causetrends.timeseries.system.error_correction import years_needed
from causetrends.timeseries.system.terms import dummies_within

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STRUCTURES = (*PRESETS, LI_LEE)
# Those that Reis (2018) compares.
USUALLY_COMPARED = ("lc", "rh", "apc", "cbd", "m6", "m7", "plat_reduced")
_USUAL = defaults_of(gapc) | defaults_of(GAPCFits.bootstrap) | defaults_of(GAPCFits.project)


class LeeCarterFamily(Linked, WithVECM, SurfaceModel):
    """The options of a VECM are those of the period indexes, if one forecasts them."""

    section, page = "Lee-Carter family", "lee-carter.md"
    methods = (
        "Lee-Carter and its relatives are fitted by maximum likelihood, as in Reis (2018). Their "
        "period indexes and cohort effects are forecast as time series."
    )
    reading = IF_THE_MODEL_IS_RIGHT
    only_as_baseline = ("compare",)
    tested_with: ClassVar[dict[str, Any]] = {"kappa": VECMModel.name}

    structure: str = Field(default="lc", exclude=True)
    compare: OneOrMore[str] = option(
        (),
        "Models of the family to compare by their likelihoods.",
        example='["lc", "rh", "apc"]',
        choices=STRUCTURES,
        flags=["--models"],
    )
    together: bool = option(
        False,
        "Forecast jointly the indexes of all countries of one sex, or of one country's sexes, over "
        "the years that they share. li_lee always does.",
        example="true",
    )
    clip: int = option(_USUAL["clip"], "Cohorts to leave out at each end.", example="3", ge=0)
    hunt_villegas: bool | None = option(
        _USUAL["hunt_villegas"],
        "Hold the cohort effect of rh and rh_free to no linear trend. By default it is so held "
        "only where the fit needs it.",
        example="true",
    )
    kappa: str | tuple[int, ...] | None = option(
        None,
        "The model of the period indexes, by name or as an ARIMA order; drift by default. A VECM "
        "takes the settings of the VECM and the dummies.",
        example='"vecm"',
        choices=SERIES_MODELS,
    )
    cohort: Literal["auto"] | tuple[int, ...] = option(
        _USUAL["cohort"], "The ARIMA order of the cohort effect, or auto."
    )
    jump_off: str = option(
        _USUAL["jump_off"], "The rates that the projection starts from.", choices=JUMP_OFFS
    )
    parameter_bootstrap: int = option(
        200,
        "Refits for the error in the parameters. Unless it is set, only a study's projection has "
        "them, and backtests have none.",
        ge=0,
        le=MOST_REPLICATES,
    )
    parameter_resampling: str = option(
        _USUAL["resampling"], "How the data of those refits are drawn.", choices=SCHEMES
    )

    @model_validator(mode="after")
    def _valid_orders(self) -> Self:
        for order in (self.kappa, self.cohort):
            if isinstance(order, tuple):
                checked_order(order)
        return self

    @property
    def joint(self) -> bool:
        return self.together or LI_LEE in (self.structure, *self.compare)

    def options_in_force(self) -> set[str]:
        models = [PRESETS[name] for name in (self.structure, *self.compare) if name in PRESETS]
        of_vecm = set(WithVECM.option_names()) - set(SurfaceModel.option_names())
        idle = set() if self.kappa == VECMModel.name else of_vecm
        if not models:
            idle |= {"link", "clip"}
        if not any(each.has_cohort for each in models):
            idle |= {"cohort"}
        if not any(each.has_cohort and FREE in each.period for each in models):
            idle |= {"hunt_villegas"}
        return super().options_in_force() - idle

    def cells(self, m: Mortality) -> dict[str, Any]:
        # A VECM of the indexes may have its own break in the pandemic, or need its years.
        needed = years_needed(len(m.causes) if self.by_cause else 1, self.lags or 1, 1)
        short = m.years[-1] in PANDEMIC and PANDEMIC[0] - m.years[0] <= needed
        own = {*self.steps, *self.trend_breaks} & set(PANDEMIC)
        kept = self.kappa == VECMModel.name and (own or short)
        return super().cells(m) | ({"pandemic": ORDINARY} if kept else {})

    def quick(self) -> Self:
        return self.changed(**{"parameter_bootstrap": 0} | self.given())

    def fit_of(self, structure: str, data: Data) -> GAPCFits:
        members = populations_of(data)
        if structure == LI_LEE:
            return li_lee(Panel(members), **self.cells(members[0]))
        own = self.model_dump(include={"link", "clip", "hunt_villegas"})
        return gapc(Panel(members), structure, **own, **self.cells(members[0]))

    def fit(self, data: Data) -> Surfaces:
        fit = self.fit_of(self.structure, data)
        if self.parameter_bootstrap and fit.converged:
            fit = fit.bootstrap(
                self.parameter_bootstrap,
                resampling=self.parameter_resampling,
                seed=self.context.seed,
                jobs=spare_cores(),
            )
        comparison = compare_models({self.structure: fit})
        return Surfaces(fit=fit, others={}, comparison=comparison, _spec=self, _data=data)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Surfaces(Fitted):
    """The models of the family for a population, or for the group that it is modelled with.

    Attributes
    ----------
    fit
        The model that projects. `others` are those of the `comparison`.
    cointegration
        Of the period indexes, if a VECM forecasts them.
    """

    fit: GAPCFits
    others: dict[str, GAPCFits]
    comparison: ModelComparison
    cointegration: Cointegration | None = None
    _spec: LeeCarterFamily
    _data: Data

    def project(self, horizon: int, **options: Any) -> Any:
        spec, kappa = self._spec, None
        if spec.kappa == VECMModel.name:
            y = bridged(self.series())[0]
            kappa = spec.choices.fit(y, dummies_within(spec.dummies, y.index))
        found = self.fit.project(
            horizon,
            kappa=kappa or spec.kappa,
            cohort=None if isinstance(spec.cohort, str) else spec.cohort,
            jump_off=spec.jump_off,
            **options,
        )
        return found.popitem()[1] if isinstance(self._data, Mortality) else found

    def series(self) -> pd.DataFrame:
        return self.fit.series()

    def examined(self) -> Self:
        spec, skipped, tested = self._spec, list[str](), None
        attempts = {
            name: optional(f"The model {name} is", partial(spec.fit_of, name, self._data), skipped)
            for name in spec.compare
            if name != spec.structure
        }
        others = {name: found for name, found in attempts.items() if found}
        if spec.kappa == VECMModel.name:
            tested = analyse_series(bridged(self.series())[0], spec.choices, spec.context.harmonise)
        comparison = compare_models({spec.structure: self.fit} | others)
        comparison = replace(comparison, notes=(*comparison.notes, *skipped))
        return replace(self, others=others, comparison=comparison, cointegration=tested)

    def to_frame(self) -> pd.DataFrame:
        """The parameters of every model."""
        fits = (self.fit, *self.others.values())
        return pd.concat(f.to_frame().assign(model=f.name, converged=f.converged) for f in fits)

    def heading(self) -> str:
        return self.comparison.heading()

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.comparison.tables()

    def figures(self) -> dict[str, Figure]:
        return self.fit.figures()

    @property
    def cautions(self) -> tuple[Caution, ...]:
        return tuple(map(Caution.of, self.comparison.notes))

    def series_tests(self, m: Mortality) -> Cointegration | None:
        return self.cointegration if leads(m, self.fit) else None

    def findings(self, m: Mortality) -> list[str]:
        ranks = self.comparison.table["bic_rank"].dropna()
        best = self.others and len(ranks)
        return [f"{m.label}: the model {ranks.idxmin()} has the lowest BIC."] if best else []

    def exhibits(self, m: Mortality, name: str) -> list[Block]:
        return family_blocks(m, self.fit, list(self.others.values()), self.comparison)
