"""Each call in docs/equivalents.md gives the numbers of the R or gretl call beside it."""

import json

import numpy as np
import pandas as pd
import pytest

from scripts.equivalents import FROZEN, rows, session

THEIRS = json.loads(FROZEN.read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def names():
    return session(pd.DataFrame(**THEIRS["series"]).rename_axis("year"))


@pytest.mark.parametrize("row", list(rows()), ids=lambda row: row.name)
def test_our_call_gives_their_numbers(row, names):
    assert row.name in THEIRS, "The call has changed. Run python -m scripts.equivalents."
    ours = np.ravel(eval(row.ours, names))
    assert ours == pytest.approx(THEIRS[row.name], rel=1e-6, abs=1e-8)


def test_every_frozen_result_is_still_on_the_page():
    assert {row.name for row in rows()} == THEIRS.keys() - {"programs", "series"}
