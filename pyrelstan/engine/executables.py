"""CmdStan's compile cache: one checked executable for each program and installation."""

import contextlib
import hashlib
import os
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from filelock import FileLock

from pyrelstan.base.progress import Progress
from pyrelstan.engine.building import TRIAL_PROGRAM, build
from pyrelstan.engine.cache import cache_folder, fingerprint
from pyrelstan.engine.failures import SetupError
from pyrelstan.engine.installation import EXECUTABLE_SUFFIX, CmdStan
from pyrelstan.engine.sources import program_text

Runs = Callable[[Path], bool]


def cached_executable(
    stan_file: Path, cmdstan: CmdStan, *, runs: Runs, progress: bool | None
) -> Path:
    """The program's executable, built first if it is missing, damaged or no longer `runs`."""
    text = program_text(stan_file)
    executable = _executable_path(stan_file, text, cmdstan)
    if _intact(executable) and runs(executable):
        return executable
    folder, waiting_since = executable.parent, time.time()
    label = f"Compiling {stan_file.name}, once"
    with _writing_in(folder), Progress(label, show=progress), FileLock(folder / "lock"):
        # Whoever held the lock before us has probably just built it, or just failed to.
        if _intact(executable) and runs(executable):
            return executable
        fault = folder / "fault"
        if fault.is_file() and waiting_since <= fault.stat().st_mtime <= time.time():
            raise SetupError(fault.read_text(encoding="utf-8"))
        try:
            _install(stan_file.name, text, cmdstan, executable, runs)
        except SetupError as error:
            fault.write_text(str(error), encoding="utf-8")
            raise
    return executable


def is_cached(stan_file: Path, cmdstan: CmdStan, *, runs: Runs) -> bool:
    """Whether `cached_executable` would have nothing to build."""
    try:
        executable = _executable_path(stan_file, program_text(stan_file), cmdstan)
    except SetupError:
        return False
    return _intact(executable) and runs(executable)


def try_a_build(cmdstan: CmdStan, *, runs: Runs) -> None:
    """Take a trivial program through all that a model goes through, and keep nothing."""
    folder = cache_folder() / "cmdstan"
    with (
        _writing_in(folder),
        Progress("Trying CmdStan", show=None),
        tempfile.TemporaryDirectory(dir=folder, ignore_cleanup_errors=True) as scratch,
    ):
        executable = Path(scratch) / f"trial{EXECUTABLE_SUFFIX}"
        _install("trial.stan", TRIAL_PROGRAM, cmdstan, executable, runs)


def _executable_path(stan_file: Path, text: str, cmdstan: CmdStan) -> Path:
    # An executable links to libraries in its CmdStan's folder, so the folder is part of the key.
    key = fingerprint(text, cmdstan.version, str(cmdstan.folder), _build_flags(cmdstan))
    folder = cache_folder() / "cmdstan" / f"{stan_file.stem}-{key}"
    return folder / f"{stan_file.stem}{EXECUTABLE_SUFFIX}"


@contextlib.contextmanager
def _writing_in(folder: Path) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise SetupError(
            f"CmdStan's compiled models cannot be kept in {cache_folder()} "
            f"({error.strerror or error}). Set the environment variable PYRELSTAN_CACHE to a "
            'folder that you can write to, or use engine="embedded".'
        ) from None


def _install(name: str, text: str, cmdstan: CmdStan, executable: Path, runs: Runs) -> None:
    partial = executable.with_suffix(".partial")
    build(name, text, cmdstan, partial)
    checksum = _checksum(partial)
    os.replace(partial, executable)
    executable.with_suffix(".sha256").write_bytes(checksum)
    if not runs(executable):
        raise SetupError(
            f"{cmdstan} compiles, but what it builds does not run from {cache_folder()}. If "
            "programs may not run from that folder, set PYRELSTAN_CACHE to another; or use "
            'engine="embedded".'
        )


def _build_flags(cmdstan: CmdStan) -> str:
    with contextlib.suppress(OSError):
        return (cmdstan.folder / "make" / "local").read_text(encoding="utf-8", errors="replace")
    return ""


def _checksum(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).hexdigest().encode()


def _intact(executable: Path) -> bool:
    with contextlib.suppress(OSError):
        return executable.with_suffix(".sha256").read_bytes() == _checksum(executable)
    return False
