import numpy as np
import pandas as pd
import pytest

import causetrends as ct
from tests.builders import simulate_vecm

ALPHA, BETA = [[-0.5], [0], [0], [0], [0]], [[1], [-1], [0], [0], [0]]


def test_a_true_zero_in_beta_is_seldom_rejected():
    fits = [ct.vecm(simulate_vecm(ALPHA, BETA, 50, seed), rank=1) for seed in range(150)]
    rows = pd.concat([fit.intervals(bootstrap=99).table[2:5] for fit in fits])
    assert ((rows["lower"] > 0) | (rows["upper"] < 0)).equals(rows["bootstrap_p"] <= 0.05)
    assert 0.02 < (rows["bootstrap_p"] <= 0.05).mean() < 0.11
    assert np.mean([(fit.beta / fit.beta_se)[2:].abs() > 1.96 for fit in fits]) > 0.2


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"normalise": ["s2", "s1"]},
        {"restrictions": "alpha[s2] = 0", "deterministic": "restricted_trend"},
        {"restrictions": ["beta[1, s1] = 0", "beta[2, s2] = 0"]},
        {"restrictions": ["beta[1, s0] = 2", "beta[1, s1] = 0", "beta[2, s0] = 0"]},
    ],
)
def test_in_a_long_sample_they_are_the_asymptotic_intervals(options):
    y = simulate_vecm([[-0.6, 0], [0, -0.6], [0, 0]], [[1, 0], [0, 1], [-1, -0.5]], 600, seed=1)
    fit = ct.vecm(y, rank=2, **options)
    table = fit.to_frame().query("block != 'short_run'")
    np.testing.assert_allclose(table["upper"] - table["estimate"], 1.96 * table["se"], rtol=0.2)
    assert table["bootstrap_p"].isna().equals(table["se"] == 0)


def test_the_summary_shows_the_intervals_where_there_are_any(y):
    fit = ct.vecm(y, rank=1)
    row = fit.to_frame().iloc[1]
    assert f"{row['estimate']:.3g} ({row['lower']:.3g} to {row['upper']:.3g})" in fit.summary()
    for without in (fit.normalise("johansen"), ct.vecm(y, rank=0)):
        assert without.to_frame()["lower"].isna().all()
        assert "bootstrap intervals" not in without.summary()
        with pytest.raises(ct.FitError):
            without.intervals()
