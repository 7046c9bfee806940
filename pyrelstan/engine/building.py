"""Building a Stan program with CmdStan, and telling why that failed."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from pyrelstan.engine.cache import cache_folder
from pyrelstan.engine.failures import SetupError, last_lines
from pyrelstan.engine.installation import EXECUTABLE_SUFFIX, CmdStan
from pyrelstan.errors import EngineError

# A CmdStan that cannot build this is itself at fault, whatever the model.
TRIAL_PROGRAM = "parameters { real x; }\nmodel { target += -x * x; }\n"

# cmdstanpy changes the working directory while it compiles, which would upset this process's
# other threads. So it compiles in a process of its own.
_COMPILE = """
import logging, sys, cmdstanpy
logging.disable()
try:
    cmdstanpy.compile_stan_file(sys.argv[1])
except (ValueError, RuntimeError) as error:
    sys.exit(str(error))
"""


def build(name: str, text: str, cmdstan: CmdStan, destination: Path) -> None:
    """Compile a program. SetupError means that no program would have compiled."""
    _require_tool(cmdstan, "make", [_make()])
    _require_precompiled_header(cmdstan)
    if (complaint := _compile(name, text, cmdstan, destination)) is None:
        return
    trial = complaint if text == TRIAL_PROGRAM else _compile("trial.stan", TRIAL_PROGRAM, cmdstan)
    if trial is not None:
        # Only now, since make/local may name a compiler that is not looked for here.
        compilers = os.environ.get("CXX", "").split()[:1] or ["g++", "clang++", "c++"]
        _require_tool(cmdstan, f"a C++ compiler ({' or '.join(compilers)})", compilers)
        raise SetupError(
            f'{cmdstan} cannot compile even a trivial model. Mend it, or use engine="embedded".\n'
            f"{trial}"
        )
    raise EngineError(f"CmdStan {cmdstan.version} could not compile {name}:\n{complaint}")


def _compile(name: str, text: str, cmdstan: CmdStan, destination: Path | None = None) -> str | None:
    """The end of the compiler's complaint, if it has one."""
    with _scratch_folder() as scratch:
        source = scratch / name
        source.write_text(text, encoding="utf-8")
        with subprocess.Popen(
            [sys.executable, "-c", _COMPILE, str(source)],
            cwd=scratch,
            env={**os.environ, "CMDSTAN": str(cmdstan.folder)},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
            errors="replace",
        ) as process:
            try:
                _, output = process.communicate()
            except BaseException:
                _stop_with_descendants(process.pid)
                raise
        if process.returncode != 0:
            # Without the scratch folder's random name, one fault always reads the same.
            return last_lines(output.replace(f"{scratch.as_posix()}/", ""))
        if destination is not None:
            shutil.copy(source.with_suffix(EXECUTABLE_SUFFIX), destination)
    return None


def _stop_with_descendants(pid: int) -> None:
    """An interrupt that reaches only Python would leave make and the compiler running."""
    import psutil

    with contextlib.suppress(psutil.Error):
        parent = psutil.Process(pid)
        for process in [parent, *parent.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                process.terminate()  # not killed, so that make deletes what it had half written


@contextlib.contextmanager
def _scratch_folder() -> Iterator[Path]:
    """A place to build in. `make` cannot work under a path with a space, a quote or the like."""
    plain = (
        folder
        for folder in (tempfile.gettempdir(), str(cache_folder()), "/tmp")
        if re.fullmatch(r"(?:[A-Za-z]:)?[\w./\\-]+", folder) and os.access(folder, os.W_OK)
    )
    with tempfile.TemporaryDirectory(
        prefix="pyrelstan-", dir=next(plain, None), ignore_cleanup_errors=True
    ) as scratch:
        yield Path(scratch)


def _require_precompiled_header(cmdstan: CmdStan) -> None:
    """Left to itself, make would find this out only after it had compiled the model."""
    if os.access(cmdstan.folder, os.W_OK):
        return
    try:
        answer = subprocess.run(
            [_make(), "print-PRECOMPILED_MODEL_HEADER"],
            cwd=cmdstan.folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        ).stdout
    except OSError:
        return
    if not (named := re.search(r"^PRECOMPILED_MODEL_HEADER = (\S.*)$", answer, re.M)):
        return
    header = cmdstan.folder / named[1].strip()
    nearest = next(filter(os.path.exists, [header, *header.parents]))
    if nearest != header and not os.access(nearest, os.W_OK):
        raise SetupError(
            f"{cmdstan} is read-only, and has no precompiled header for your C++ compiler "
            f"({header.name}). Ask its owner to run `make build` there with that compiler, or "
            'use engine="embedded".'
        )


def _require_tool(cmdstan: CmdStan, tool: str, programs: list[str]) -> None:
    # On Windows, cmdstanpy finds its own tools.
    if sys.platform != "win32" and not any(map(shutil.which, programs)):
        raise SetupError(
            f'{cmdstan} needs {tool}, which is missing. Install it, or use engine="embedded".'
        )


def _make() -> str:
    return os.environ.get("MAKE") or "make"
