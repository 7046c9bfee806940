import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import stanli

from pyrelstan import DataError, EngineError
from pyrelstan.engine import SamplerSettings, embedded, get_engine, serial_chains, stanli_progress
from pyrelstan.engine.failures import EngineWarning

pytestmark = pytest.mark.usefixtures("no_cmdstan")

PROGRAM = """
functions {
  #include "parts/twice.stan"
}
data { int K; matrix[K, 2] empty; vector[2] bounds; real sd; int flag; }
parameters { real<lower=bounds[1], upper=bounds[2]> x; vector[K] none; }
model { x ~ normal(flag, sd); }
generated quantities { matrix[2, 3] grid = [[1, 2, 3], [4, 5, twice(x)]]; }
"""
DATA = {
    "K": np.int64(0),
    "empty": np.empty((0, 2)),
    "bounds": np.array([-np.inf, np.inf]),
    "sd": 2.0,
    "flag": True,
}
SETTINGS = SamplerSettings(seed=1, warmup=150, draws=1000)


@pytest.fixture
def program(tmp_path):
    folder = tmp_path / "my models"
    (folder / "parts").mkdir(parents=True)
    (folder / "parts" / "twice.stan").write_text("real twice(real x) { return 2 * x; }")
    (folder / "normal.stan").write_text(PROGRAM)
    embedded._mir.cache_clear()
    return folder / "normal.stan"


def sample(program, seed=1, **options):
    return get_engine("embedded").sample(program, DATA, replace(SETTINGS, seed=seed), **options)


def test_draws_have_the_declared_shape_and_the_right_distribution(program):
    run = sample(program)
    x = run.draws["x"]
    assert {name: a.shape for name, a in run.draws.items()} == {
        "x": (4, 1000),
        "grid": (4, 1000, 2, 3),
    }
    assert run.draws["grid"][2, 7].tolist() == [[1, 2, 3], [4, 5, 2 * x[2, 7]]]
    # Four standard errors, were only a quarter of the draws effective.
    assert x.mean() == pytest.approx(1, abs=4 * 2 / np.sqrt(1000))
    assert np.ptp(run.stats["lp"] + (x - 1) ** 2 / 8) < 1e-12
    assert run.stats["diverging"].dtype == bool


def test_the_seed_alone_decides_the_draws(program):
    first = sample(program).draws["x"]
    with serial_chains():
        assert SETTINGS.parallel_chains == 1
        np.testing.assert_array_equal(sample(program).draws["x"], first)
    with ThreadPoolExecutor(2) as pool:
        for run in pool.map(lambda show: sample(program, progress=show), [True, False]):
            np.testing.assert_array_equal(run.draws["x"], first)


def test_nearby_seeds_share_no_stream(program):
    chains = np.vstack([sample(program, seed).draws["x"] for seed in (0, 1, 2, 2**32 - 1)])
    correlations = np.corrcoef(chains)[np.triu_indices(len(chains), 1)]
    assert abs(correlations).max() < 4.5 / np.sqrt(1000 / 2)


@pytest.mark.parametrize("bad", [{"seed": -1}, {"seed": 2**32}, {"draws": 0}, {"chains": 1.5}])
def test_impossible_settings_are_named(bad):
    with pytest.raises(DataError, match=next(iter(bad))):
        replace(SETTINGS, **bad)


def test_silent_unless_asked(program, capfd):
    sample(program)
    sample(program, progress=False)
    assert capfd.readouterr() == ("", "")
    sample(program, progress=True)
    out, err = capfd.readouterr()
    assert out == ""
    assert "4600/4600" in err


def test_other_users_of_stanli_still_see_its_progress(program, capsys):
    sample(program, progress=True)
    stanli.Model(stan_code="parameters { real x; } model { x ~ normal(0, 1); }").sample(chains=1)
    assert "Iteration" in capsys.readouterr().out


def test_failures_say_what_stan_said(program):
    with pytest.raises(EngineError, match=r"(?s)priors and the data are both possible.*Scale"):
        get_engine("embedded").sample(program, {**DATA, "sd": -1}, SETTINGS)
    program.write_text("parameters { real x }")
    with pytest.raises(EngineError, match=r"could not compile normal\.stan"):
        sample(program)
    program.write_text("#include missing.stan")
    with pytest.raises(EngineError, match=r"includes missing\.stan"):
        sample(program)


def test_a_changed_include_is_compiled_anew(program):
    sample(program)
    (program.parent / "parts" / "twice.stan").write_text("real twice(real x) { return 7; }")
    assert (sample(program).draws["grid"][..., 1, 2] == 7).all()


def test_a_new_process_reuses_the_compiled_program_unless_it_is_damaged(program, monkeypatch):
    expected = sample(program).draws["x"]
    (kept,) = Path(os.environ["PYRELSTAN_CACHE"]).rglob("*.mir")
    whole = kept.read_bytes()
    kept.write_bytes(whole[: len(whole) // 2])
    embedded._mir.cache_clear()
    np.testing.assert_array_equal(sample(program).draws["x"], expected)
    assert kept.read_bytes() == whole

    embedded._mir.cache_clear()
    monkeypatch.delattr(stanli, "stan_to_mir")
    np.testing.assert_array_equal(sample(program).draws["x"], expected)


def test_a_cache_that_cannot_be_written_does_not_stop_a_fit(program, monkeypatch):
    monkeypatch.setenv("PYRELSTAN_CACHE", str(program / "under a file"))
    assert sample(program).draws["x"].shape == (4, 1000)


def test_without_the_private_names_only_the_bar_is_lost(program, monkeypatch, capsys):
    stanli, settings = embedded._stanli(), SamplerSettings(seed=1, draws=100)
    monkeypatch.setattr(stanli_progress, "_divert", stanli_progress._divert.__wrapped__)
    monkeypatch.delattr(stanli, "_print_sample_progress")
    with pytest.warns(EngineWarning, match="progress bar will not move"):
        run = embedded.EmbeddedEngine().sample(program, DATA, settings, progress=True)
    assert run.draws["x"].shape == (4, 100) and capsys.readouterr().out == ""
