import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import danish_data
from statsmodels.tsa.vector_ar.vecm import VECM

import causetrends as ct

DANISH = {"lags": 2, "deterministic": "restricted_constant", "seasonal": True}
QUARTERS = pd.period_range("1974Q1", periods=50, freq="Q")
INDEXES = {
    "quarters": QUARTERS,
    "quarters as text": QUARTERS.astype(str),
    "quarter ends": QUARTERS.to_timestamp(how="end"),
    "fractions": 1974 + np.arange(50) / 4,
    "months": pd.date_range("1974-01-01", periods=50, freq="MS"),
    "months as text": pd.period_range("1974-01", periods=50, freq="M").astype(str),
    "half years": pd.date_range("1974-01-01", periods=50, freq="6MS"),
    "weeks": pd.date_range("1974-01-01", periods=50, freq="7D"),
    "every five years": 1751 + 5 * np.arange(50),
}


@pytest.fixture(scope="module")
def danish():
    """The money-demand data of Johansen and Juselius (1990), which statsmodels ships."""
    return danish_data.load_pandas().data[["lrm", "lry", "ibo", "ide"]]


def test_johansen_and_juselius_danish_results(danish):
    """The figures are urca 1.3.3's, from ca.jo(ecdet="const", K=2, season=4)."""
    test, fit = ct.johansen(danish, **DANISH, bootstrap=99), ct.vecm(danish, rank=1, **DANISH)
    np.testing.assert_allclose(test.eigenvalues, [0.4332, 0.1776, 0.1128, 0.0434], atol=5e-5)
    np.testing.assert_allclose(test.trace, [49.14, 19.06, 8.69, 2.35], atol=5e-3)
    np.testing.assert_allclose(test.max_eigen, [30.09, 10.36, 6.34, 2.35], atol=5e-3)
    np.testing.assert_allclose(fit.beta["ec1"], [1, -1.0329, 5.2069, -4.2159, -6.0599], atol=5e-5)
    np.testing.assert_allclose(fit.alpha["ec1"], [-0.2130, 0.1150, 0.0232, 0.0294], atol=5e-5)
    assert "1974Q1-1987Q3" in test.summary()


def test_seasonal_forecasts_against_statsmodels(danish):
    other = VECM(danish.to_numpy(), k_ar_diff=1, deterministic="ci", seasons=4).fit()
    forecast = ct.vecm(danish, rank=1, **DANISH).forecast(6, paths=20)
    np.testing.assert_allclose(forecast.point, other.predict(6))
    assert list(map(str, forecast.point.index[[0, -1]])) == ["1987Q4", "1989Q1"]


@pytest.mark.parametrize("name", INDEXES)
def test_any_regular_index_gives_what_years_give(y, name):
    dated = y.set_axis(INDEXES[name])
    index = ct.vecm(dated, rank=1).y.index
    events = [
        [ct.Step(labels[20]), ct.Impulse(labels[-1]), ct.TrendBreak(labels[30])]
        for labels in (y.index, index)
    ]
    fits = [
        ct.vecm(each, rank=1, lags=2, deterministic="restricted_trend", dummies=dummies)
        for each, dummies in zip((y, dated[::-1]), events, strict=True)
    ]
    np.testing.assert_allclose(*(fit.beta for fit in fits))
    np.testing.assert_allclose(*(fit.forecast(3, paths=9).paths for fit in fits))
    assert f"step_{index[20]}" in fits[1].beta.index
    tests = [ct.johansen(each, bootstrap=19).to_frame() for each in (y, dated)]
    pd.testing.assert_frame_equal(*tests)


def test_every_result_of_a_quarterly_model(danish):
    x = pd.DataFrame({"x": np.sin(np.arange(60))}, pd.period_range("1974Q1", periods=60, freq="Q"))
    found = ct.select_model(danish, **DANISH, exog=x, rank=1, bootstrap=19)
    fit = found.fit
    assert "4 seasons" in found.summary()
    assert str(fit.recursive_eigenvalues(first_year="1984Q1").eigenvalues.index[0]) == "1984Q1"
    assert fit.granger_causality().table["df_denominator"].iloc[0] == 52 - 12 - 5
    gap = ct.relation_test(danish[["ibo", "ide"]], seasonal=True, dummies=[ct.Step("1983Q1")])
    drawn = [fit, fit.forecast(4, paths=9), fit.common_trends(), fit.recursive_eigenvalues(), gap]
    for figure in (*(each.plot() for each in drawn), fit.plot_relations()):
        assert 1970 < figure.axes[0].get_xlim()[0] < 1982
    pairs = ct.pairwise_cointegration(danish, bootstrap=19).table
    assert str(pairs["last_year"][0]) == "1987Q3"


def test_the_size_of_the_seasons_does_not_matter(danish):
    moved = danish + np.resize([0.3, -1, 0.2, 0.5], len(danish))[:, None] * [1, 2, -1, 0.5]
    found = [ct.select_model(each, **DANISH, bootstrap=19) for each in (danish, moved)]
    for part in ("unit_roots", "johansen"):
        pd.testing.assert_frame_equal(*(getattr(each, part).to_frame() for each in found))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda y: ct.johansen(y.drop(index=QUARTERS[5])), "no row for 1975Q2"),
        (lambda y: ct.johansen(pd.concat([y, y.tail(1)])), "several rows for 1986Q2"),
        (lambda y: ct.johansen(y, dummies=[ct.Step(1980)]), "as in '1980Q2'"),
        (lambda y: ct.pairwise_cointegration(y, dummies=[ct.Step(1980)]), "as in '1980Q2'"),
        (lambda y: ct.johansen(y, dummies=[ct.Step("1999Q1")]), "outside the series"),
        (lambda y: ct.johansen(y.reset_index(drop=True), seasonal=True), "seasonal=4"),
        (lambda y: ct.forecast(y, 4), "use vecm or var"),
    ],
)
def test_bad_calendars(y, call, message):
    with pytest.raises(ct.DataError, match=message):
        call(y.set_axis(QUARTERS))
