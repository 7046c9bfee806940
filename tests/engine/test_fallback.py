"""What engine="auto" does with a CmdStan that is installed, and cannot work."""

import os
import re
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import pyrelstan as prs
from pyrelstan import errors
from pyrelstan.cli import main
from pyrelstan.engine import embedded, get_engine, stan_file
from pyrelstan.engine.failures import EngineWarning

pytestmark = pytest.mark.filterwarnings("error::pyrelstan.engine.failures.EngineWarning")

HEADER = "print-%:\n\t@echo $* = gch/model_header_99_1.hpp.gch\n"
FAILING = "%: %.stan\n\t@basename $@ >> builds.log; echo 'ld: cannot find -ltbb'; exit 1\n"


@pytest.fixture
def broken(tmp_path, monkeypatch, lay_out_cmdstan):
    """The folder of a CmdStan that fails to link, in a process that has warned of nothing."""
    monkeypatch.setattr(errors, "_SAID_ONCE", set())
    folder = lay_out_cmdstan(tmp_path / "broken", rules=HEADER + FAILING)
    monkeypatch.setenv("CMDSTAN", str(folder))
    return folder


def no_make(monkeypatch, folder):
    monkeypatch.setenv("PATH", str(folder))
    return "needs make, which is missing"


def no_cache(monkeypatch, folder):
    monkeypatch.setenv("PYRELSTAN_CACHE", str(folder / "makefile" / "cache"))
    return "cannot be kept in"


def read_only(monkeypatch, folder):
    access = os.access  # Root may write anywhere, so permissions alone would not do.
    monkeypatch.setattr(os, "access", lambda path, *how: path != folder and access(path, *how))
    return "is read-only, and has no precompiled header"


def no_cmdstanpy(monkeypatch, folder):
    monkeypatch.setitem(sys.modules, "pyrelstan.engine.cmdstan", None)
    return "cannot be loaded"


def fit(**options):
    return prs.fit_weibull(prs.LifeData.from_times(range(10, 40)), seed=1, draws=1000, **options)


@pytest.mark.parametrize("fault", [no_make, no_cache, read_only, no_cmdstanpy])
def test_auto_falls_back_and_says_why_once_and_doctor_agrees(broken, fault, monkeypatch, capsys):
    cause = fault(monkeypatch, broken)
    with pytest.warns(EngineWarning, match=cause) as caught:
        first, second = fit(), fit()
    assert [warning.filename for warning in caught] == [__file__]
    assert (first.engine, second.engine) == ("embedded", "embedded")
    assert first["beta"].median == fit(engine="embedded")["beta"].median
    with pytest.raises(prs.EngineError, match=cause):
        fit(engine="cmdstan")

    assert main(["doctor"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert re.search(f"cmdstan not usable.*{cause}.*default embedded$", said)
    monkeypatch.setenv("PYRELSTAN_ENGINE", "cmdstan")
    assert main(["doctor"]) == 1


def test_a_missing_compiler_is_named(broken, monkeypatch):
    monkeypatch.setenv("CXX", "g++-99")
    with pytest.raises(prs.EngineError, match=r"compiler \(g\+\+-99\), which is missing"):
        get_engine("cmdstan").try_a_build()


def test_a_batch_says_why_once(broken):
    frame = pd.DataFrame({"part": list("abcd") * 30, "hours": range(10, 130)})
    with warnings.catch_warnings(record=True, action="always") as caught:
        table = prs.fit_many(frame, by="part", time="hours", workers=2, draws=1000)
    (said,) = [str(found.message) for found in caught if found.category is EngineWarning]
    assert "ld: cannot find -ltbb" in said
    assert table[["outcome", "engine", "warnings"]].values.tolist() == [["ok", "embedded", ""]] * 4
    assert "fallback" not in table


def test_those_who_wait_for_a_build_that_fails_do_not_repeat_it(broken):
    with ThreadPoolExecutor(3) as pool:
        tries = [pool.submit(get_engine("cmdstan").compile, stan_file("weibull")) for _ in range(3)]
    assert all("cannot find -ltbb" in str(one.exception()) for one in tries)
    assert (broken / "builds.log").read_text().split() == ["weibull", "trial"]


def test_compile_names_the_engine_that_it_used_and_tries_cmdstan_once(broken, capsys):
    assert main(["compile", "weibull", "crow_amsaa"]) == 0
    out, err = capsys.readouterr()
    assert out.count("ready for stanli") == 2
    assert err.count("Warning: The embedded engine") == 1
    assert (broken / "builds.log").read_text().split() == ["weibull", "trial"]


def test_a_program_that_only_cmdstan_refuses_is_an_error(cmdstan_folder):
    with (cmdstan_folder / "makefile").open("a") as makefile:
        makefile.write("%/weibull: %/weibull.stan\n\t@echo 'Semantic error'; exit 1\n")
    with pytest.raises(prs.EngineError, match=r"(?s)compile weibull\.stan.*Semantic error"):
        fit()


def test_a_model_compiled_earlier_needs_no_make(cmdstan_folder, monkeypatch, capsys):
    assert main(["doctor"]) == 0
    assert re.search(r"default +cmdstan$", capsys.readouterr().out)
    executable = get_engine().compile(stan_file("weibull"))
    with pytest.warns(EngineWarning, match=no_make(monkeypatch, cmdstan_folder)):
        get_engine().compile(stan_file("crow_amsaa"))
    assert get_engine().compile(stan_file("weibull")) == executable
    assert main(["doctor"]) == 0
    assert re.search(r"default +embedded, but cmdstan.*: weibull$", capsys.readouterr().out)


def test_with_neither_engine_both_causes_are_given(broken, monkeypatch):
    cause = no_cache(monkeypatch, broken)
    monkeypatch.setitem(sys.modules, "stanli", None)
    embedded._stanli.cache_clear()
    with pytest.raises(prs.EngineError, match=f"(?s){cause}.*embedded engine cannot be loaded"):
        fit()
