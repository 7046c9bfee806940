import sys
import time
import types

import pytest

from pyrelstan.base import progress
from pyrelstan.base.progress import Progress


def work(show, *, wait_for=None):
    """Runs until `wait_for()` is true, or for an instant."""
    with Progress("Sampling", show=show, total=10) as bar:
        bar.report(1, 2)
        bar.report(2, 5)
        deadline = time.monotonic() + 30
        while wait_for and not wait_for() and time.monotonic() < deadline:
            time.sleep(0.01)
    return bar


@pytest.fixture(params=["terminal", "notebook"])
def watch(request, monkeypatch):
    if request.param == "notebook":
        return lambda: monkeypatch.setitem(sys.modules, "ipykernel", types.ModuleType("ipykernel"))
    return lambda: monkeypatch.setattr(sys.stderr, "isatty", lambda: True)


def test_long_work_shows_a_bar_to_someone_watching(watch, monkeypatch, capsys):
    watch()
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0.01)
    work(None, wait_for=lambda: "7/10" in sys.stderr.getvalue())
    assert "7/10" in capsys.readouterr().err


def test_quick_work_shows_nothing_and_false_never_does(watch, monkeypatch, capsys):
    watch()
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 600)
    assert work(None).active
    assert not work(False).active
    assert capsys.readouterr() == ("", "")


def test_a_log_file_gets_a_bar_only_on_request(monkeypatch, capsys):
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    assert not work(None).active
    work(True)
    assert "7/10" in capsys.readouterr().err
