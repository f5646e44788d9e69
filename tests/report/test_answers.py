"""The three answers, for studies other than the default one."""

import dataclasses

import numpy as np
import pytest

import causetrends as ct
from causetrends.report.sections.answers import answers_section
from causetrends.report.sections.cautions import caution_blocks
from causetrends.report.sections.population import population_section

QUICK = {"bootstrap": 0, "paths": 20, "horizon": 5, "backtest": False, "years": (1970, None)}


def studied(populations, folder, *, forecasts=True, **settings):
    source = ct.save_panel(ct.Panel(populations), folder / "panel.parquet")
    result = ct.run_study(ct.Study(source=source, **QUICK | settings), forecasts=forecasts)
    return result, answers_section(result).blocks[0].answers


def test_a_single_cause_is_tested_between_populations(harmonised, tmp_path):
    total = harmonised.group({"all": list(harmonised.causes)})
    gap = np.exp(np.random.default_rng(0).normal(0, 0.002, len(total.years)))
    twin = dataclasses.replace(total, country="Twin (simulated)", deaths=total.deaths * gap)
    _, (tested, forecast, scenario) = studied([total, twin], tmp_path, forecasts=False)
    assert tested.headline == "Found in 1 of 1"
    assert "between two populations" in tested.sentence
    assert "among the causes" not in tested.sentence
    assert (forecast.headline, scenario.headline) == ("Not made", "Not computed")


def test_a_serious_caution_on_the_data_comes_with_the_answers(harmonised, tmp_path):
    table = harmonised.to_frame().query("year < 1996 or year > 2005")
    table.to_csv(source := tmp_path / "deaths.csv", index=False)
    result = ct.run_study(ct.Study(source=source, model="lc", paths=20, backtest=False))
    first, *_ = caution_blocks(result)
    assert any("The longest usable span is 1950-1995" in line for line in first.lines)
    [own] = result.populations.values()
    assert population_section(own).blocks[0].facts["In doubt"]


def test_a_single_series_gets_no_verdict(harmonised, tmp_path):
    total = harmonised.group({"all": list(harmonised.causes)})
    _, (tested, *_) = studied([total], tmp_path, forecasts=False)
    assert (tested.headline, tested.picture) == ("Not tested", None)


def test_without_a_life_table_the_forecast_is_of_the_rates(harmonised, tmp_path):
    causes = ["cancer", "circulatory"]
    result, (_, forecast, _) = studied([harmonised], tmp_path, model="lc", keep_causes=causes)
    [own] = result.populations.values()
    last = ct.standardise(harmonised).loc[2019, causes].sum()
    change = np.exp(own.forecast.point.iloc[-1].item()) / last - 1
    assert float(forecast.headline.removesuffix("%")) == pytest.approx(100 * change, abs=0.5)


def test_a_models_period_indexes_give_the_verdict_also_in_brief(harmonised, tmp_path):
    options = {
        "model": "lc",
        "by_cause": True,
        "kappa": "vecm",
        "keep_causes": harmonised.causes[:2],
    }
    result, (tested, *_) = studied([harmonised], tmp_path, forecasts=False, **options)
    [own] = result.populations.values()
    p = ct.johansen(own.surfaces.fit.series(), bootstrap=0).robust_p[0]
    assert f"among the period indexes (p = {p:.3f}" in tested.sentence
    assert own.in_brief().rank_test() is own.rank_test()
