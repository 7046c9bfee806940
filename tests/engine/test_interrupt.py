"""An interrupt that reaches Python alone, as a notebook's may, stops what CmdStan started."""

import signal
import subprocess
import sys
import time

import psutil
import pytest

FIT = """
from pyrelstan.engine import SamplerSettings, get_engine, serial_chains, stan_file
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits it ignored
with serial_chains():
    get_engine().sample(stan_file("weibull"), {}, SamplerSettings(seed=1))
"""
# Stands in for a compiler or a chain: it answers `info`, or else notes its process and stays.
ENDLESS = """#!/bin/sh
if [ "$1" = info ]; then
    printf 'stan_version_%s\\n' 'major = 2' 'minor = 37' 'patch = 0'
    exit
fi
echo $$ >> "$CMDSTAN/started"
exec sleep 600
"""


def is_working(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("step", ["./endless", "cp endless $@"], ids=["compiling", "sampling"])
def test_an_interrupt_leaves_no_process_and_starts_no_more(
    tmp_path, monkeypatch, lay_out_cmdstan, step
):
    folder = lay_out_cmdstan(tmp_path / "cmdstan", rules=f"%: %.stan\n\t{step}\n")
    (folder / "endless").write_text(ENDLESS)
    (folder / "endless").chmod(0o755)
    (started := folder / "started").touch()
    monkeypatch.setenv("CMDSTAN", str(folder))

    python = psutil.Popen([sys.executable, "-c", FIT], stderr=subprocess.PIPE, text=True)
    while not started.read_text():
        assert python.poll() is None, python.stderr.read()
        time.sleep(0.05)
    family = [python, *python.children(recursive=True)]
    try:
        python.send_signal(signal.SIGINT)
        assert "KeyboardInterrupt" in python.communicate(timeout=120)[1]
        deadline = time.monotonic() + 120
        while any(map(is_working, family)):
            assert time.monotonic() < deadline, "a process outlived the interrupt"
            time.sleep(0.05)
    finally:
        for process in filter(is_working, family):
            process.kill()
    assert len(started.read_text().split()) == 1
