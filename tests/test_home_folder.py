"""A home folder that is missing, or cannot be read or written, stops nothing."""

import os
import subprocess
import sys

import pytest

from pyrelstan import EngineError
from pyrelstan.cli import main
from pyrelstan.engine import get_engine

WORK = """
import os, pyrelstan as prs
fit = prs.fit_weibull(prs.LifeData.from_times(range(10, 40)), seed=1, draws=1000)
print(fit.engine, fit.idata.posterior["beta"].shape, os.environ["HOME"])
"""


@pytest.fixture(autouse=True)
def _only_the_home_folder(monkeypatch):
    for name in ("CMDSTAN", "PYRELSTAN_ENGINE", "PYRELSTAN_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)


def test_a_fit_reaches_arviz_with_a_home_that_cannot_be_written(tmp_path, monkeypatch):
    (home := tmp_path / "a file").touch()  # Not even root can write within it.
    monkeypatch.setenv("HOME", str(home))
    said = subprocess.check_output([sys.executable, "-c", WORK], text=True)
    assert said == f"embedded (4, 1000) {home}\n"


@pytest.mark.parametrize("variable", [None, "~/cmdstan"])
def test_a_home_that_cannot_be_read_is_named(tmp_path, monkeypatch, variable):
    def refusing(function):
        def refuse(path, *args, **options):
            if str(path).startswith(str(tmp_path)):
                raise PermissionError(13, "Permission denied")
            return function(path, *args, **options)

        return refuse

    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("CMDSTAN", variable or "")
    with monkeypatch.context() as locked:
        for name in ("os.stat", "os.listdir", "os.scandir", "io.open"):
            module, function = name.split(".")
            locked.setattr(name, refusing(getattr(sys.modules[module], function)))
        assert get_engine().name == "embedded"
        with pytest.raises(EngineError, match=r"cmdstan, which cannot be read \(Permission denied"):
            get_engine("cmdstan")


def test_doctor_with_no_home_at_all(tmp_path, monkeypatch, capsys):
    def unknown(user):
        raise KeyError(user)

    monkeypatch.delenv("HOME", raising=False)
    monkeypatch.setattr("pwd.getpwuid", unknown)
    monkeypatch.chdir(tmp_path)
    assert main(["doctor"]) == 0
    assert "There is no home folder" in capsys.readouterr().out
    assert os.listdir() == []
