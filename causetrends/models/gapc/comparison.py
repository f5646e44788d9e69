"""Models side by side."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.cautions import Caution
from causetrends.core.errors import DataError
from causetrends.core.results import Result
from causetrends.models.gapc.fitted import IndexFit
from causetrends.models.rates.likelihood import Likelihood


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModelComparison(Result):
    """The likelihoods and information criteria of several models, from `compare_models`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each model, with the columns ``link``, ``loglik``, ``n_parameters``, ``nobs`` (the
        number of cells), ``aic``, ``bic``, ``deviance``, ``converged``, ``aic_rank`` and
        ``bic_rank``. Rank 1 is the best, and a fit that has not converged has no rank. If the links
        differ, the ranks use a further column, ``poisson_loglik``.
    notes : tuple of str
        The notes of all fits, each with its model's name.
    """

    table: pd.DataFrame
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The `table`, with a row for each model."""
        return self.table

    def heading(self) -> str:
        return "Models compared (lower AIC and BIC are better)"

    def tables(self) -> dict[str, pd.DataFrame]:
        numbers = self.table.select_dtypes(float).map("{:.2f}".format)
        return {"": self.table.astype(object).fillna("").assign(**numbers)}

    def remarks(self) -> list[str]:
        return list(self.notes)


@checked
def compare_models(fits: Iterable[IndexFit[Any]] | Mapping[str, IndexFit[Any]]) -> ModelComparison:
    """Rank fits of Lee-Carter and its relatives by AIC and BIC.

    A binomial likelihood is not comparable with a Poisson one. If the fits have different links,
    all are therefore ranked by the Poisson likelihood of their fitted rates. The ranks measure the
    fit to the past; use `backtest` to compare forecasts.

    Parameters
    ----------
    fits : iterable or mapping
        Results of `gapc` or `li_lee`, or a dictionary of them by the names that the table should
        show. All must have the same data, weights, excluded years, `clip` and `by_cause`.

    Returns
    -------
    ModelComparison

    Examples
    --------
    >>> import causetrends as ct
    >>> m = ct.simulated_panel()["Avalor (simulated)", "male"]
    >>> old = m.select(ages=(55, 84), years=(1980, 2019))
    >>> found = ct.compare_models([ct.gapc(old, name) for name in ("lc", "apc", "cbd")])
    >>> found.table["bic_rank"].to_dict()
    {'lc': 1, 'apc': 3, 'cbd': 2}
    """
    given = list(fits.values() if isinstance(fits, Mapping) else fits)
    if not given or not all(isinstance(fit, IndexFit) for fit in given):
        raise DataError("Give a list of fits, as in [gapc(m, 'lc'), gapc(m, 'rh')].")
    names = list(fits) if isinstance(fits, Mapping) else [fit.name for fit in given]
    if len({_cells(fit) for fit in given}) > 1:
        raise DataError(
            "The fits are to different cells, so their likelihoods cannot be compared. Use the "
            "same data, weights, clip and by_cause."
        )
    table = pd.DataFrame([fit.statistics() for fit in given], pd.Index(names, name="model"))
    notes: list[str] = [
        Caution.of(note).labelled(name)
        for name, fit in zip(names, given, strict=True)
        for note in fit.notes
    ]
    common = table["loglik"]
    if table["link"].nunique() > 1:
        table["poisson_loglik"] = [_poisson_loglik(fit) for fit in given]
        common = table["poisson_loglik"]
        notes.append(
            "Binomial likelihoods are higher than Poisson ones where rates are high, whatever the "
            "fit. So the ranks use poisson_loglik, the Poisson likelihood of each model's rates."
        )
    for name in ("aic", "bic"):
        criterion = (table[name] + 2 * (table["loglik"] - common)).where(table["converged"])
        table[f"{name}_rank"] = criterion.rank(method="min").astype("Int64")
    return ModelComparison(table=table, notes=tuple(notes))


def _cells(fit: IndexFit[Any]) -> tuple[bytes, ...]:
    return tuple(
        each.data.deaths.tobytes() + each.surface.weights.tobytes() for each in fit.members()
    )


def _poisson_loglik(fit: IndexFit[Any]) -> float:
    total = 0.0
    for each in fit.members():
        m, weights = each.data, each.surface.weights
        density = Likelihood(False, m.exposure).log_density(
            m.deaths[0], each.fitted.to_numpy() * m.exposure
        )
        total += float(weights[weights > 0] @ density[weights > 0])
    return total
