"""An ARIMA model for each series, with shocks that stay correlated across the series."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from causetrends.core.arguments import checked
from causetrends.core.arrays import Floats, Seed, as_list
from causetrends.core.errors import DataError, FitError, check_choice, check_count
from causetrends.core.forecast import Forecast, check_forecast_size, years_after
from causetrends.core.results import Result
from causetrends.core.text import capitalised, listed
from causetrends.timeseries.forecasting.paths import early_start_notes
from causetrends.timeseries.frames import refuse_fitted_paths, series_frame
from causetrends.timeseries.roots.unit_roots import run_test, short_bandwidth
from causetrends.timeseries.system.terms import Dummy, Impulse, check_dummy

if TYPE_CHECKING:
    from collections.abc import Iterator

Order: TypeAlias = Sequence[int]
RANDOM_WALK = (0, 1, 0)
_MOST_SEARCHED = 2
# A root this near the unit circle marks an over-differenced or redundant model.
_LARGEST_ROOT = 0.99


class _Equation(NamedTuple):
    """An ARMA model of the d-th differences. `ahead` continues them for the first few years."""

    order: tuple[int, int, int]
    mean: float
    ar: Floats
    ma: Floats
    residuals: Floats
    bic: float
    ahead: Floats

    def differences(self, horizon: int) -> Floats:
        centred = list(self.ahead - self.mean)
        while len(centred) < horizon:
            centred.append(self.ar @ centred[: -len(self.ar) - 1 : -1])
        return np.array(centred[:horizon]) + self.mean

    def responses(self, horizon: int) -> Floats:
        """Of the levels to a unit shock."""
        weights = np.concatenate([[1], self.ma, np.zeros(horizon)])[:horizon]
        for step in range(1, horizon):
            earlier = weights[step - 1 :: -1][: len(self.ar)]
            weights[step] += self.ar[: len(earlier)] @ earlier
        for _ in range(self.order[1]):
            weights = weights.cumsum()
        return weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ARIMA(Result):
    """The result of `arima`: an ARIMA model for each series.

    Attributes
    ----------
    y : pandas.DataFrame
        The series as they were given.
    table : pandas.DataFrame
        A row for each series. ``p``, ``d`` and ``q`` are its order. ``constant`` is the mean if d
        is 0, and the drift if d is 1. ``sigma`` is the residuals' standard deviation and ``bic``
        the Bayesian information criterion. Any coefficients follow as ``ar1``, ``ma1`` and so on.
    """

    y: pd.DataFrame
    table: pd.DataFrame
    _equations: tuple[_Equation, ...]
    # From the first to the last ordinary year, with straight lines over the outliers.
    _ordinary: pd.DataFrame

    @property
    def model(self) -> str:
        """The fitted orders, in words."""
        orders = dict.fromkeys(equation.order for equation in self._equations)
        if list(orders) == [RANDOM_WALK]:
            return "a random walk with drift"
        return "ARIMA " + listed("({},{},{})".format(*order) for order in orders)

    def to_frame(self) -> pd.DataFrame:
        """One row for each series."""
        return self.table

    def forecast(self, horizon: int, *, paths: int = 1000, seed: Seed = 0) -> Forecast:
        """Forecast every series, with normal shocks that are correlated as the residuals are.

        The intervals include the error in each estimated mean or drift. They take the other
        coefficients as known.

        Parameters
        ----------
        horizon : int
            The number of years to forecast beyond the last year of the data, from 1 to 200.
        paths : int, default 1000
            The number of simulated futures from which intervals are computed.
        seed : int or numpy.random.Generator, default 0
            The seed of the random numbers. The same seed gives the same result.

        Returns
        -------
        Forecast
        """
        check_forecast_size(horizon, paths, len(self._equations))
        rng, equations, y = np.random.default_rng(seed), self._equations, self._ordinary
        years, skipped = years_after(self.y.index[-1], horizon), (self.y.index > y.index[-1]).sum()
        horizon += int(skipped)
        shared = min(len(equation.residuals) for equation in equations)
        residuals = np.column_stack([equation.residuals[-shared:] for equation in equations])
        spent = np.array([p + q + (d < 2) for p, d, q in (each.order for each in equations)])
        # This factor exists also when there are more series than years.
        factor = np.linalg.qr(residuals / np.sqrt(shared - spent)).R.T
        draws = rng.standard_normal((paths, horizon + 1, factor.shape[1])) @ factor.T
        has_mean = np.array([equation.order[1] < 2 for equation in equations])
        shocks = draws[:, 1:] + has_mean * draws[:, :1] / np.sqrt(shared)
        responses = np.column_stack([equation.responses(horizon) for equation in equations])
        lag = np.arange(horizon)[:, None] - np.arange(horizon)
        weights = (responses[lag.clip(0)] * (lag >= 0)[..., None]).transpose(2, 1, 0)
        errors = (shocks.transpose(2, 0, 1) @ weights).transpose(1, 2, 0)
        point = np.column_stack(
            [_levels(e, own, horizon) for e, own in zip(equations, y.to_numpy().T, strict=True)]
        )
        return Forecast(
            point=pd.DataFrame(point[skipped:], years, self.y.columns),
            paths=(point + errors)[:, skipped:],
            history=self.y,
            model=self.model,
            notes=tuple(early_start_notes(y.index[-1], self.y.index[-1])),
            impulses=(responses[..., None] * factor)[None],
        )

    def heading(self) -> str:
        return f"{capitalised(self.model)}, {self.y.index[0]}-{self.y.index[-1]}"


def _levels(equation: _Equation, values: Floats, horizon: int) -> Floats:
    future = equation.differences(horizon)
    for order in reversed(range(equation.order[1])):
        future = np.diff(values, order)[-1] + future.cumsum()
    return future


@checked
def arima(
    y: pd.DataFrame,
    *,
    order: Order | Mapping[str, Order] | None = None,
    dummies: Sequence[Dummy] = (),
) -> ARIMA:
    """Fit an ARIMA model to each series, by exact maximum likelihood.

    A model of the levels (d = 0) has a mean, and a model of the changes (d = 1) has a drift.

    Parameters
    ----------
    y : pandas.DataFrame
        A row for each year and a column for each series, without gaps.
    order : tuple or dict, optional
        ``(p, d, q)`` for all series, or a dictionary of orders by series. p and q may be up to 5,
        and d up to 2. Where no order is given, d is 1, or 2 if the KPSS test rejects at 1% that the
        changes are stationary. p and q, each up to 2, then minimise the BIC. A series of fewer
        than nine years gets a random walk with drift.
    dummies : list of Impulse, optional
        Outlying years, which are replaced by interpolation. If the data end in such years, the
        forecast starts from the last year before them.

    Returns
    -------
    ARIMA

    Examples
    --------
    Random walks for the log death rates of Portuguese men from heart disease and stroke. The
    constant is the mean yearly change.

    >>> import numpy as np
    >>> import causetrends as ct
    >>> y = np.log(ct.published_series().filter(like="PRT_male"))
    >>> y.columns = ["heart", "stroke"]
    >>> fit = ct.arima(y, order=(0, 1, 0))
    >>> print(fit.table[["constant", "sigma"]].round(3))
            constant  sigma
    heart     -0.033  0.054
    stroke    -0.062  0.039
    """
    observed = series_frame(y)
    y = _without_outliers(observed, as_list(dummies))
    orders = order if isinstance(order, Mapping) else dict.fromkeys(y.columns, order)
    for name in orders:
        check_choice("series", name, y.columns)
    equations = {}
    for name in y.columns:
        wanted = orders.get(name)
        if wanted is None or checked_order(wanted) != RANDOM_WALK:
            refuse_fitted_paths(y[[name]])
        values = y[name].to_numpy()
        found = _searched(name, values) if wanted is None else _fit(values, checked_order(wanted))
        if found is None:
            raise FitError(
                f"No ARIMA model{'' if wanted is None else f' {tuple(wanted)}'} can be fitted to "
                f"the {len(values)} values of {name}. Use a lower order or more years."
            )
        equations[name] = found
    table = pd.DataFrame([_row(each) for each in equations.values()], y.columns)
    return ARIMA(y=observed, table=table, _equations=tuple(equations.values()), _ordinary=y)


def _without_outliers(y: pd.DataFrame, dummies: Sequence[Dummy]) -> pd.DataFrame:
    for dummy in dummies:
        check_dummy(dummy, y.index, "constant")
        if not isinstance(dummy, Impulse):
            raise DataError(f"ARIMA takes no dummies but impulses. For {dummy} use another model.")
    kept = y.drop(index=[dummy.year for dummy in dummies])
    if kept.empty:
        raise DataError("Every year is an Impulse. Leave some of them out.")
    return kept.reindex(y.index).interpolate(limit_area="inside").dropna()


def checked_order(order: Any) -> tuple[int, int, int]:
    if not isinstance(order, list | tuple) or len(order) != 3:
        raise DataError(f"Give an ARIMA order as (p, d, q), not {order!r}.")
    for name, value, most in zip("pdq", order, (5, 2, 5), strict=True):
        check_count(f"The ARIMA order {name}", value, 0, most)
    return order[0], order[1], order[2]


def _row(equation: _Equation) -> dict[str, float]:
    row = dict(zip("pdq", equation.order, strict=True)) | {"constant": equation.mean}
    row |= {"sigma": np.sqrt(np.mean(equation.residuals**2)), "bic": equation.bic}
    for kind, values in (("ar", equation.ar), ("ma", equation.ma)):
        row |= {f"{kind}{lag}": value for lag, value in enumerate(values, start=1)}
    return row


def _searched(name: str, values: Floats) -> _Equation | None:
    """Mortality trends, so levels are never taken for stationary. A second difference
    extrapolates the latest slope for ever, and needs strong evidence.
    """
    changes = np.diff(values)
    if len(changes) < 8:
        return _fit(values, RANDOM_WALK)
    test = run_test("KPSS", pd.Series(changes, name=name), "c", short_bandwidth(len(changes)))
    d = 1 + (test["p_value"] < 0.01)

    def candidates() -> Iterator[_Equation]:
        for p, q in product(range(_MOST_SEARCHED + 1), repeat=2):
            if found := _fit(values, (p, int(d), q)):
                roots = [*np.roots([1, *-found.ar]), *np.roots([1, *found.ma]), 0]
                if np.abs(roots).max() < _LARGEST_ROOT:
                    yield found

    return min(candidates(), key=lambda each: each.bic, default=None)


def _fit(values: Floats, order: tuple[int, int, int]) -> _Equation | None:
    """Exact maximum likelihood; None if the series is too short or the optimiser fails."""
    p, d, q = order
    changes = np.diff(values, d)
    size, count = len(changes), p + q + (d < 2) + 1
    if size < 2 * count - 2 + 2 * bool(p + q) or size < 2:
        return None
    penalty = count * np.log(size)
    centre = float(changes.mean()) if d < 2 else 0.0
    spread = max(float(np.sqrt(np.mean((changes - centre) ** 2))), 1e-150)
    if not p + q:
        bic = size * (np.log(2 * np.pi * spread**2) + 1) + penalty
        empty = np.zeros(0)
        return _Equation(order, centre, empty, empty, changes - centre, bic, empty)
    # statsmodels takes a second to import, which a random walk need not wait for.
    from statsmodels.tsa.arima.model import ARIMA as StateSpace  # noqa: N811

    model = StateSpace((changes - centre) / spread, order=(p, 0, q), trend="c" if d < 2 else "n")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            fit = model.fit(method_kwargs={"maxiter": 200}, cov_type="none")
        except (np.linalg.LinAlgError, ValueError):
            return None
    # The optimiser also reports a failure when it starts at the maximum.
    if not (fit.mle_retvals["converged"] or np.abs(fit.mle_retvals["gopt"]).max() < 1e-3):
        return None
    return _Equation(
        order,
        centre + spread * fit.params[0] if d < 2 else 0.0,
        np.asarray(fit.arparams) if p else np.zeros(0),
        np.asarray(fit.maparams) if q else np.zeros(0),
        spread * fit.resid,
        -2 * fit.llf + 2 * size * np.log(spread) + penalty,
        centre + spread * fit.forecast(max(p, q)),
    )
