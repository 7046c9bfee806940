"""What "auto" means where CmdStan is installed: CmdStan, unless it proves unable to work."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyrelstan.engine.base import Engine, EngineRun, SamplerSettings
from pyrelstan.engine.embedded import EmbeddedEngine
from pyrelstan.engine.failures import EngineWarning, SetupError
from pyrelstan.engine.installation import CmdStan
from pyrelstan.errors import EngineError, warn

if TYPE_CHECKING:
    from pyrelstan.engine.cmdstan import CmdStanEngine

# A build can take a minute to fail, so a process tries each installation only once.
_faults: dict[CmdStan, str] = {}


class FallbackEngine:
    """Its `name` and `version` are those of the engine that it last used."""

    def __init__(self, cmdstan: "CmdStanEngine") -> None:
        self._cmdstan = cmdstan
        self._chosen: Engine = cmdstan
        self.name = cmdstan.name

    @property
    def version(self) -> str:
        return self._chosen.version

    def compile(self, stan_file: Path, *, progress: bool | None = None) -> object:
        return self._choose(stan_file, progress).compile(stan_file, progress=progress)

    def sample(
        self,
        stan_file: Path,
        data: Mapping[str, Any],
        settings: SamplerSettings,
        *,
        progress: bool | None = None,
    ) -> EngineRun:
        engine = self._choose(stan_file, progress)
        return engine.sample(stan_file, data, settings, progress=progress)

    def _choose(self, stan_file: Path, progress: bool | None) -> Engine:
        installation = self._cmdstan.installation
        engine: Engine = self._cmdstan
        if not self._cmdstan.is_compiled(stan_file):
            if installation not in _faults:
                try:
                    self._cmdstan.compile(stan_file, progress=progress)
                except SetupError as fault:
                    _faults[installation] = str(fault)
            if installation in _faults:
                engine = fall_back(_faults[installation])
        self._chosen, self.name = engine, engine.name
        return engine


def fall_back(fault: str) -> Engine:
    """The embedded engine, with a warning that says what is wrong with CmdStan."""
    engine = EmbeddedEngine()
    try:
        version = engine.version
    except EngineError as error:
        raise EngineError(f"Neither engine can run.\n{fault}\n{error}") from None
    message = f"The embedded engine ({version}) is used in place of CmdStan. {fault}"
    warn(message, EngineWarning, once=True)
    return engine
