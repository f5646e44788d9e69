"""Where the unit-root tests and the fitted model cannot both be right."""

from contextlib import suppress

from causetrends.core.cautions import Caution, serious
from causetrends.core.errors import FitError
from causetrends.core.text import listed
from causetrends.timeseries.roots.unit_roots import UnitRoots, unit_roots
from causetrends.timeseries.system.var import VAR
from causetrends.timeseries.system.vecm import VECM

_FOR_A_BEND = (
    "Look at the series for a year in which the slope changes, and declare it in trend_breaks "
    "(TrendBreak in Python)."
)
_FOR_A_HIGH_RANK = (
    "The rank is probably too high. Report the robust rank, and set a lower rank if you use the "
    "VECM."
)


def contradictions(roots: UnitRoots, fit: VECM | VAR) -> tuple[str, ...]:
    found = _of_differences(roots)
    if isinstance(fit, VECM):
        found += _of_relations(roots, fit)
    return tuple(found)


def _of_differences(roots: UnitRoots) -> list[str]:
    found: list[str] = []
    verdict, kpss = roots.verdict, roots.table.query("form == 'difference' and test == 'KPSS'")
    if beyond := list(verdict.index[~verdict.isin(["I(0)", "I(1)"])]):
        found.append(
            serious(
                f"The differences of {listed(beyond)} do not look stationary, which Johansen's "
                "tests and the VECM or VAR assume.",
                topic="The differences of some series do not look stationary, which Johansen's "
                "tests and the VECM or VAR assume.",
                advice=f"{_FOR_A_BEND} If there is none, leave that series out.",
            )
        )
    if bending := [name for name in kpss["series"][~kpss["stationary"]] if name not in beyond]:
        found.append(
            Caution.detailed(
                "A trend seems to bend, which makes Johansen's tests find false relations",
                f"KPSS rejects that the differences of {listed(bending)} are stationary.",
                advice=f"Go by the robust test, which allows for bends. {_FOR_A_BEND}",
            )
        )
    return found


def _of_relations(roots: UnitRoots, fit: VECM) -> list[str]:
    if fit.rank == len(roots.verdict):
        integrated = [name for name in roots.verdict.index if name not in roots.stationary]
        note = Caution.detailed(
            "Full rank says that every series is stationary, but the unit-root tests disagree",
            f"they find a unit root in {listed(integrated)}.",
            advice=_FOR_A_HIGH_RANK,
        )
        return [note] if integrated else []
    # Estimated weights flatter a relation, so one that fails these tests is doubtful indeed.
    with suppress(FitError):
        system = fit.system
        tests = unit_roots(
            fit.relations,
            deterministic="trend" if fit.deterministic == "trend" else "constant",
            dummies=fit.dummies,
            seasonal=system.terms.seasonal,
            level=roots.level,
        )
        if failing := [name for name in fit.relations if name not in tests.stationary]:
            return [
                Caution.detailed(
                    "A long-run relation of the VECM does not look stationary, as it should",
                    f"the unit-root tests find a unit root in {listed(failing)}.",
                    advice=_FOR_A_HIGH_RANK,
                )
            ]
    return []
