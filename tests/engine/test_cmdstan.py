"""The cmdstanpy side and the compile cache, against the real executable in Prophet's wheel."""

import logging
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pyrelstan import EngineError
from pyrelstan.engine import SamplerSettings, get_engine

SETTINGS = SamplerSettings(seed=1, chains=2, warmup=150, draws=200)


@pytest.fixture
def program(tmp_path, prophet_folder, cmdstan_folder):
    """Prophet's program, reached through an #include under a path with a space."""
    folder = tmp_path / "my models"
    (folder / "parts").mkdir(parents=True)
    shutil.copy(prophet_folder / "prophet.stan", folder / "parts" / "body.stan")
    (folder / "line.stan").write_text("#include parts/body.stan\n")
    return folder / "line.stan"


def regression(n=30):
    """Data that make Prophet's model a straight line plus two regressors."""
    rng = np.random.default_rng(0)
    t, x = np.linspace(0, 1, n), rng.normal(size=(n, 2))
    return {
        "T": n, "K": 2, "S": np.int64(0), "t": t, "X": x, "t_change": np.empty(0),
        "y": 1 + 2 * t + x @ [0.5, -0.5] + rng.normal(0, 0.1, n),
        "cap": np.full(n, np.inf), "sigmas": np.full(2, 5.0), "tau": 1.0,
        "trend_indicator": False, "s_a": np.ones(2), "s_m": np.zeros(2),
    }  # fmt: skip


def builds(cmdstan_folder):
    return len((cmdstan_folder / "builds.log").read_text().splitlines())


def test_draws_agree_with_least_squares_and_with_the_embedded_engine(program):
    data, settings = regression(), replace(SETTINGS, draws=1000)
    run = get_engine("cmdstan").sample(program, data, settings)
    embedded = get_engine("embedded").sample(program, data, settings)

    assert (run.engine, run.version) == ("cmdstan", "CmdStan 2.37.0")
    for ours, theirs in [(run.draws, embedded.draws), (run.stats, embedded.stats)]:
        assert {name: (a.shape, a.dtype) for name, a in ours.items()} == {
            name: (a.shape, a.dtype) for name, a in theirs.items()
        }
    design = np.column_stack([data["t"], np.ones(data["T"]), data["X"]])
    exact = np.linalg.lstsq(design, data["y"], rcond=None)[0]
    for draws in (run.draws, embedded.draws):
        sample = np.dstack([draws["k"], draws["m"], draws["beta"]]).reshape(-1, 4)
        # Four standard errors, were only a quarter of the draws effective.
        assert (abs(sample.mean(0) - exact) < 4 * sample.std(0) / np.sqrt(len(sample) / 4)).all()


def test_every_digit_goes_out_and_comes_back_in_its_place(program):
    data = regression()
    run = get_engine("cmdstan").sample(program, data, SETTINGS)
    line = run.draws["k"][..., None] * data["t"] + run.draws["m"][..., None]
    np.testing.assert_allclose(run.draws["trend"], line, rtol=1e-14)
    # A rejected move repeats a draw, which pairs the statistics with the draws chain by chain.
    assert ((np.diff(run.draws["k"]) == 0) == (np.diff(run.stats["lp"]) == 0)).all()
    assert np.ptp(run.stats["step_size"], axis=1).max() == 0


@pytest.mark.parametrize(("name", "chains"), [("embedded", 2), ("cmdstan", 2), ("cmdstan", 1)])
def test_each_chain_starts_where_it_is_told(program, name, chains):
    start = {"m": 0.0, "delta": np.empty(0), "sigma_obs": 0.1, "beta": np.zeros(2)}
    slopes = [-50.0, 50.0][:chains]
    inits = [{**start, "k": np.float64(slope)} for slope in slopes]
    settings = SamplerSettings(1, chains, warmup=1, draws=1, max_depth=1, unit_metric=True)
    run = get_engine(name).sample(program, regression(), replace(settings, inits=inits))
    # Two leapfrog steps cannot carry a chain far.
    np.testing.assert_allclose(run.draws["k"][:, 0], slopes, atol=5)


def test_fits_side_by_side_keep_their_own_output(program, cmdstan_folder):
    def fit(seed):
        settings = replace(SETTINGS, seed=seed)
        return get_engine("cmdstan").sample(program, regression(), settings).draws["k"]

    here = Path.cwd()
    with ThreadPoolExecutor(3) as pool:
        first, second, first_again = pool.map(fit, [1, 2, 1])
    np.testing.assert_array_equal(first, first_again)
    assert not np.isin(first, second).any()
    assert builds(cmdstan_folder) == 1
    assert Path.cwd() == here


def test_silent_unless_asked_and_leaves_the_logger_as_it_was(program, capfd, caplog):
    caplog.set_level(logging.DEBUG, logger="cmdstanpy")
    engine = get_engine("cmdstan")
    engine.sample(program, regression(), SETTINGS)
    assert (*capfd.readouterr(), caplog.text) == ("", "", "")
    logging.getLogger("cmdstanpy").warning("the user's own")
    assert "the user's own" in caplog.text

    engine.sample(program, regression(), SETTINGS, progress=True)
    out, err = capfd.readouterr()
    assert out == ""
    assert "700/700" in err


@pytest.mark.parametrize("name", ["cmdstan", "auto"])
def test_failures_say_what_stan_said(program, name):
    engine = get_engine(name)
    with pytest.raises(EngineError, match=r"(?s)line\.stan.*K is 0"):
        engine.sample(program, {**regression(), "K": 0}, SETTINGS)
    with pytest.raises(EngineError, match=r"(?s)priors and the data are both possible.*Scale"):
        engine.sample(program, {**regression(), "sigmas": [-1, 1]}, SETTINGS)


def test_processes_that_start_together_build_once(program, cmdstan_folder):
    code = (
        "import sys, pathlib; from pyrelstan.engine import get_engine;"
        "print(get_engine('cmdstan').compile(pathlib.Path(sys.argv[1])))"
    )
    command = [sys.executable, "-c", code, str(program)]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(3)]
    (path,) = {process.communicate()[0].strip() for process in processes}
    assert Path(path).is_file()
    assert Path(path).is_relative_to(os.environ["PYRELSTAN_CACHE"])
    assert builds(cmdstan_folder) == 1


def test_a_broken_executable_is_rebuilt(program, cmdstan_folder):
    engine = get_engine("cmdstan")
    executable = engine.compile(program)
    whole = executable.read_bytes()
    executable.write_bytes(whole[:-100])  # Still starts, but is no longer what was built.
    assert engine.compile(program).read_bytes() == whole
    executable.chmod(0o644)
    assert engine.sample(program, regression(), SETTINGS).draws["k"].shape == (2, 200)
    assert builds(cmdstan_folder) == 3


def test_a_changed_include_or_release_is_built_anew(program, cmdstan_folder):
    seen = {get_engine("cmdstan").compile(program) for _ in range(2)}
    with (program.parent / "parts" / "body.stan").open("a") as body:
        body.write("// changed\n")
    seen.add(get_engine("cmdstan").compile(program))
    makefile = cmdstan_folder / "makefile"
    makefile.write_text(makefile.read_text().replace("2.37.0", "2.38.0", 1))
    seen.add(get_engine("cmdstan").compile(program))
    assert len(seen) == builds(cmdstan_folder) == 3


def test_a_failed_compile_quotes_the_compiler(program, cmdstan_folder):
    rules = "CMDSTAN_VERSION := 2.37.0\n%: %.stan\n\t@echo 'g++: not found'; exit 127\n"
    (cmdstan_folder / "makefile").write_text(rules)
    with pytest.raises(EngineError, match=r'(?s)engine="embedded".*g\+\+: not found'):
        get_engine("cmdstan").compile(program)


def test_a_cache_that_cannot_be_written_names_the_way_out(program, monkeypatch):
    monkeypatch.setenv("PYRELSTAN_CACHE", str(program / "under a file"))
    with pytest.raises(EngineError, match="PYRELSTAN_CACHE"):
        get_engine("cmdstan").compile(program)
