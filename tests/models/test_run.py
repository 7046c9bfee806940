"""The retry and the warning, with a real engine whose output is spoiled on purpose."""

import numpy as np
import pytest

import pyrelstan as prs
from pyrelstan.engine.embedded import EmbeddedEngine


@pytest.fixture
def spoil(monkeypatch):
    """Spoil the first `runs` runs; returns the list that receives each run's settings."""

    def install(damage, runs):
        seen, sample = [], EmbeddedEngine.sample

        def spoiled(self, file, data, settings, **options):
            seen.append(settings)
            run = sample(self, file, data, settings, **options)
            if len(seen) <= runs:
                damage(run)
            return run

        monkeypatch.setattr(EmbeddedEngine, "sample", spoiled)
        return seen

    return install


def diverge(run):
    run.stats["diverging"][0, 1] = True


def part_chains(run):
    run.draws["beta"][0] += 1


def fit(**options):
    return prs.fit_weibull(prs.datasets.bearing_cage(), seed=1, **{"draws": 500, **options})


def test_a_doubtful_fit_is_retried_once_with_stricter_settings(spoil):
    seen = spoil(diverge, runs=1)
    result = fit()
    assert result.diagnostics.ok
    assert result.diagnostics.retried
    assert len(seen) == 2
    assert seen[1].adapt_delta > seen[0].adapt_delta
    assert seen[1].warmup > seen[0].warmup


@pytest.mark.parametrize(
    ("damage", "message"),
    [(diverge, "1 of 2,000 steps diverged"), (part_chains, "chains disagree")],
)
def test_a_fit_that_stays_doubtful_warns_at_the_callers_line(spoil, damage, message):
    seen = spoil(damage, runs=9)
    with pytest.warns(prs.ConvergenceWarning, match=message) as caught:
        result = fit()
    assert caught[0].filename == __file__
    assert len(seen) == 2
    assert not result.diagnostics.ok
    assert "DOUBTFUL" in repr(result)
    assert result["beta"].draws.shape == (2000,)


@pytest.mark.parametrize("draws", [1, 30])
def test_too_few_draws_warn(draws):
    with pytest.warns(prs.ConvergenceWarning, match="more draws="):
        assert fit(draws=draws)["beta"].draws.shape == (4 * draws,)


def test_a_forgotten_stress_is_flagged():
    with pytest.warns(prs.DataWarning, match="'temp_c' looks like a stress"):
        prs.fit_life(prs.datasets.device_a(), seed=1, draws=500)


def test_one_chain_is_checked_against_itself():
    assert fit(chains=1, draws=2000).diagnostics.ok


def test_undefined_draws_are_never_returned(spoil):
    spoil(lambda run: run.draws["beta"].fill(np.nan), runs=9)
    with pytest.raises(prs.EngineError, match="NaN"):
        fit()
