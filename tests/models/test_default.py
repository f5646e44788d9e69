"""The default projection: its peers, its sum, and its long run."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

import causetrends as ct

pytestmark = pytest.mark.filterwarnings("ignore::causetrends.CauseTrendsWarning")
AVALOR = "Avalor (simulated)"


@pytest.fixture(scope="module")
def panel(simulated_panel):
    two = simulated_panel.select(countries=simulated_panel.countries[:2], years=(1985, 2015))
    return ct.harmonise(two)


@pytest.fixture(scope="module")
def together(panel):
    return ct.project(panel, 20, paths=400)


def lives(projection):
    found = projection.life_expectancy([projection.ages.starts[0]])
    return found.point.iloc[:, 0], found.paths[..., 0]


def test_a_panel_is_each_population_with_the_others_as_peers(panel, together):
    m = panel[AVALOR, "male"]
    np.testing.assert_array_equal(
        ct.project(m, 20, peers=panel, paths=400).paths, together[AVALOR, "male"].paths
    )
    alone, off = ct.project(m, 20, paths=2), ct.project(panel, 20, peers=False, paths=2)
    np.testing.assert_array_equal(off[AVALOR, "male"].rates, alone.rates)
    [note] = [each for each in together[AVALOR, "male"].notes if "learns from" in each]
    assert f"{panel.countries[1]}. For 2035 that moves life expectancy at birth" in note
    moved = lives(together[AVALOR, "male"])[0].iloc[-1] - lives(alone)[0].iloc[-1]
    assert float(note.finding.split()[-2]) == pytest.approx(moved, abs=0.25)


def test_paths_are_joint_and_most_so_between_a_countrys_sexes(panel, together):
    keys = [(AVALOR, "male"), (AVALOR, "female"), (panel.countries[1], "male")]
    _, sexes, countries = np.corrcoef([lives(together[key])[1][:, -1] for key in keys])[0]
    assert sexes > 0.7 > 0.45 > countries > 0.1


def test_a_peers_later_years_do_not_matter_and_its_ages_need_not_match(panel):
    m, peer = (
        panel[AVALOR, "male"].select(years=(None, 2005), ages=(50, None)),
        panel[panel.countries[1], "male"],
    )
    later = np.where(np.array(peer.years) > 2005, 3, 1)
    peers = [
        peer,
        dataclasses.replace(peer, deaths=peer.deaths * later),
        peer.select(ages=(50, None)),
    ]
    first, *others = (ct.project(m, 5, peers=[each], paths=5) for each in peers)
    assert "1 peer" in first.forecast.model
    for each in others:
        np.testing.assert_allclose(each.paths, first.paths)


def test_the_causes_add_up_to_the_direct_forecast_in_centre_and_spread(panel, together):
    direct = ct.project(panel.map(lambda m: m.group({"all": m.causes})), 20, paths=400)
    (point, paths), (theirs, their_paths) = (
        lives(each[AVALOR, "male"]) for each in (together, direct)
    )
    np.testing.assert_allclose(point, theirs, atol=0.1)
    np.testing.assert_allclose(paths.std(axis=0), their_paths.std(axis=0), rtol=0.12)


def test_life_expectancy_is_forecast_by_its_own_series(panel):
    m = panel[AVALOR, "female"].group({"all": panel[AVALOR, "female"].causes})
    unfaded = ct.model("auto", convergence=10**6)
    expected = ct.forecast(ct.life_expectancy(m, [0]), 30, model=unfaded, paths=2).point[0]
    np.testing.assert_allclose(
        lives(ct.project(m, 30, model=unfaded, paths=2))[0], expected, atol=1e-4
    )


def test_a_long_term_rate_is_that_of_all_causes_in_the_end(panel):
    found = ct.project(panel[AVALOR, "male"], 55, long_term_rate=0.02, paths=2)
    rates = found.series(log=False, by_cause=False)["all"]
    np.testing.assert_allclose(rates.pct_change().iloc[-5:], -0.02)


def test_the_causes_meet_their_sum_by_share_and_variance_and_keep_their_ranks(panel):
    m = panel[AVALOR, "male"]
    free, held = (ct.project(m, 20, reconcile=each, paths=300) for each in (False, True))
    shares = free.series(log=False).iloc[-1]
    variances = free.forecast.paths[:, -1].var(axis=0)
    moves = (held.series() - free.series()).iloc[-1]
    assert np.corrcoef(moves.abs(), shares * variances)[0, 1] > 0.95
    assert np.corrcoef(lives(free)[1][:, -1], lives(held)[1][:, -1])[0, 1] > 0.9


def test_a_learnt_long_term_rate_stops_a_rise_but_not_a_fall(panel):
    m = panel[AVALOR, "male"]
    rise = np.where(np.array(m.causes)[:, None, None] == "infectious", 1.08, 1) ** np.arange(31)
    found = ct.project(dataclasses.replace(m, deaths=m.deaths * rise), 55, reconcile=False, paths=2)
    last = found.series().diff().iloc[-1]
    assert last["infectious"] == pytest.approx(0, abs=1e-9)
    assert last["circulatory"] < -0.005


def test_a_study_pools_its_populations_unless_told_not_to(run, panel, together, tmp_path):
    source = ct.save_panel(panel, tmp_path / "deaths.parquet")
    out, err = run("forecast", source, "--paths", 2)[1:]
    assert err.count("learns from") == 4
    expected = 1e5 * together[AVALOR, "male"].series(log=False).loc[2035, "cancer"]
    assert f"{AVALOR},male,2035,cancer,{str(expected)[:8]}" in out
    assert "learns from" not in run("forecast", source, "--paths", 2, "--no-peers")[2]


def test_a_backtest_lends_only_what_was_known(panel):
    men = panel.select(sex="male")
    found = ct.backtest(men, "auto", origins=2008, horizon=3, paths=5).records
    known = ct.project(men.select(years=(None, 2008)), 3, paths=5)[AVALOR, "male"]
    rows = found[(found["population"] == known.label) & (found["series"] == "e0")]
    np.testing.assert_allclose(rows["point"], lives(known)[0])


def test_fifty_years_of_the_nordic_countries_by_cause(nordic):
    ends = {}
    for key, found in ct.project(ct.harmonise(nordic), 50, paths=300).items():
        point, paths = lives(found)
        lower, median, upper = np.quantile(paths[:, -1], [0.025, 0.5, 0.975])
        assert 3 < upper - lower < 14
        assert median == pytest.approx(point.iloc[-1], abs=0.5)
        assert 75 < paths.min() < paths.max() < 102
        ends[key] = point.loc[2060]
    gaps = pd.Series(ends).unstack().eval("female - male")
    assert gaps.between(1.5, 4).all()


def test_a_turbulent_past_gives_no_absurd_path(shared):
    path = shared / "data" / "many-countries" / "causes_east.csv.gz"
    men = ct.read(path, countries=["LVA", "POL"], sexes="male")
    for peers, widest in ((men, 14), (None, 21)):
        paths = lives(ct.project(men["LVA", "male"], 50, peers=peers, paths=300))[1]
        assert 50 < paths.min() < paths.max() < 100
        assert np.diff(np.quantile(paths[:, -1], [0.025, 0.975])) < widest


def test_peers_help_in_real_countries(all_causes):
    models = {"auto": "auto", "alone": ct.model("auto", peers=False)}
    women = all_causes.select(sex="female", years=(None, 2019))
    found = ct.backtest(women, models, origins=[1984, 1999], horizon=20, ages=[0], paths=20)
    errors = found.scores().loc["life_expectancy", "mae"]
    assert errors["auto"] < errors["alone"]
