import pandas as pd
import pytest
from scipy import stats

from scripts.coverage.__main__ import LEAST, study, tables
from scripts.coverage.cells import CELLS
from scripts.coverage.harness import summarise


def test_a_refusal_is_no_miss_and_a_wrong_bound_is():
    bounds = pd.DataFrame(
        {"question": "B10", "truth": 10, "lower": [5, 12, None, 8], "upper": [9, 30, None, 20]}
    )
    (row,) = summarise(CELLS["weibull"][0], bounds).itertuples()
    assert (row.lower_covers, row.upper_covers, row.refused) == (0.75, 0.75, 0.25)
    assert (row.lower_over_truth, row.upper_over_truth) == (0.8, 2)


@pytest.mark.slow
@pytest.mark.parametrize("model", CELLS)
def test_a_small_run_covers(model):
    cell = [c for c in CELLS[model] if (c.design, c.size) == ("staggered", 5)][-1]
    results = study(cell, seed=2, replicates=25)
    tests = results["tests"].iloc[0]
    assert results["lower_covers"].min() * tests >= stats.binom.ppf(1e-4, tests, LEAST)
    assert f"| {model} | staggered |" in tables(results)
