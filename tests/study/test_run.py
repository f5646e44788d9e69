import numpy as np
import pandas as pd
import pytest

import causetrends as ct

QUICK = {"bootstrap": 39, "paths": 100, "horizon": 5, "sexes": ["male"]}


def test_the_numbers_do_not_depend_on_workers_or_on_other_populations(simulated_who):
    study = ct.Study(source=simulated_who, **QUICK)
    alone, together = ct.run_study(study.changed(countries=9902)), ct.run_study(study, jobs=2)
    expected = together.to_frame().iloc[[1]].reset_index(drop=True)
    pd.testing.assert_frame_equal(alone.to_frame(), expected, check_exact=True)


def test_a_study_gives_what_the_functions_give(simulated_who, harmonised):
    study = ct.Study(source=simulated_who, countries="Avalor", sexes="male", horizon=5)
    [result] = ct.run_study(study).populations.values()
    expected = ct.project(harmonised, 5, seed=0).life_expectancy()
    np.testing.assert_allclose(result.life.projected.paths, expected.paths)


def test_closed_ages_give_forecasts_and_say_why_there_is_no_life_table(simulated_who):
    study = ct.Study(source=simulated_who, countries=9901, ages=(30, 84), harmonise="none", **QUICK)
    [result] = ct.run_study(study).populations.values()
    assert result.life is None
    assert "ages end at 80-84" in result.cautions[-1]
    assert "still in the series" in result.cautions[0]


def test_a_study_in_which_nothing_finishes_raises(simulated_who):
    with pytest.raises(ct.DataError, match=r"Avalor.*need at least.*other population"):
        ct.run_study(ct.Study(source=simulated_who, years=(2012, 2019), **QUICK))
