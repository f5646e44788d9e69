"""What a user has fixed about a VECM. The tests decide the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from causetrends.core.cautions import Caution
from causetrends.core.errors import check_choice
from causetrends.timeseries.restrictions.rules import parsed_rules
from causetrends.timeseries.selection import ModelSelection, select_model, selected_fit
from causetrends.timeseries.system.resampling import Testing
from causetrends.timeseries.system.standard_errors import JOHANSEN
from causetrends.timeseries.system.terms import Dummy, dummies_within
from causetrends.timeseries.system.var import VAR
from causetrends.timeseries.system.vecm import VECM

_NOT_IMPOSED = Caution(
    "At rank 0 there are no relations, so the restrictions are not imposed.",
    advice="To impose them all the same, set rank to 1 or more.",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Choices:
    """`secondary_testing` is for the tests and bands that decide nothing."""

    lags: int | None
    rank: int | None
    deterministic: str
    stationary: str
    restrictions: Sequence[str]
    normalise: Sequence[str]
    responses: str
    dummies: Sequence[Dummy]
    exog: pd.DataFrame | None
    testing: Testing
    secondary_testing: Testing

    def _terms(self, dummies: Sequence[Dummy]) -> dict[str, Any]:
        names = ("lags", "rank", "deterministic", "stationary", "exog")
        return {name: getattr(self, name) for name in names} | {"dummies": dummies}

    def selection(self, y: pd.DataFrame, icd: Sequence[Dummy]) -> ModelSelection:
        dummies = dummies_within([*icd, *self.dummies], y.index)
        return select_model(y, **self._terms(dummies), **vars(self.testing))

    def fit(self, y: pd.DataFrame, dummies: Sequence[Dummy]) -> VECM | VAR:
        """The same model with exactly these `dummies`, where its tests are not shown."""
        return self.imposed_on(selected_fit(y, self.testing, **self._terms(dummies)))

    def imposed_on(self, fit: VECM | VAR) -> VECM | VAR:
        """The selected model under the restrictions and the normalisation."""
        if not isinstance(fit, VECM):
            # A mistake is still refused, as that must not depend on the rank that was found.
            for name in self.normalise[:1]:
                check_choice("series", name, [*map(str, fit.system.level_names), JOHANSEN])
            parsed_rules(fit.system, len(fit.system.names), self.restrictions)
            return fit
        if self.restrictions:
            fit = fit.restrict(self.restrictions)
        if self.normalise:
            # Ranks differ between populations, so each takes as many of the names as it needs.
            on = tuple(self.normalise[: fit.rank])
            fit = fit.normalise(JOHANSEN if on == (JOHANSEN,) else on)
        return fit

    def notes_on(self, fit: object) -> tuple[str, ...]:
        return (_NOT_IMPOSED,) if self.restrictions and not isinstance(fit, VECM) else ()
