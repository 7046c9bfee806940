"""A fit's Stan program and data, as files that need nothing but CmdStan."""

import os
import re
from pathlib import Path

from pyrelstan.base.atomic import write_atomically
from pyrelstan.engine import SamplerSettings
from pyrelstan.engine.base import data_json
from pyrelstan.engine.sources import declarations, program_text, words_of
from pyrelstan.errors import DataError
from pyrelstan.inference.options import Options
from pyrelstan.inference.sample import sampler_settings, stan_inputs, stricter
from pyrelstan.results.fit import Fit

_MARK = "// Written by pyrelstan's export_stan"
_FILES = ("model.stan", "data.json", "inits.json")
_RESERVED = {
    *("array", "auto", "break", "complex", "continue", "export", "extern", "false", "in", "int"),
    *("jacobian", "lower", "multiplier", "offset", "ordered", "print", "profile", "reject"),
    *("repeat", "simplex", "static", "struct", "then", "true", "tuple", "typedef", "until"),
    *("upper", "var", "void", "while", "generated", "quantities", "transformed", "functions"),
}


def export_stan(fit: Fit, folder: str | os.PathLike[str]) -> Path:
    """Large data are written whole, without the compression that the fit may have used."""
    if not isinstance(folder, str | os.PathLike):
        raise DataError(f"folder must be the name of a folder to write in, not {folder!r}.")
    folder, model = Path(folder).expanduser(), fit.definition
    require_free(folder)
    options = Options(fit.seed, fit.engine, fit.draws, fit.chains, fit.prior_only, False, False)
    program = model.program(fit.parameters, options)
    settings = sampler_settings(model, program, options)
    text = _with_coefficients(program_text(model.stan_path), model.design.columns)
    inputs = stan_inputs(model, program, fit.parameters, fit.prior_only)
    declared = declarations(text, "data")
    contents = [
        _header(fit, stricter(settings) if fit.retried else settings) + text,
        data_json({name: value for name, value in inputs.items() if name in declared}),
        *(data_json(start) for start in (settings.inits or [])[:1]),
    ]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "inits.json").unlink(missing_ok=True)  # of an earlier export
    except OSError as error:
        raise DataError(f"Cannot write in {str(folder)!r}: {error.strerror}.") from None
    for name, content in zip(_FILES, contents, strict=False):
        write_atomically(folder / name, content.encode())
    return folder


def require_free(folder: Path) -> None:
    """An earlier export may be replaced, but not the user's own files."""
    program = folder / "model.stan"
    if program.is_file() and program.read_bytes().startswith(_MARK.encode()):
        return
    for path in (folder / name for name in _FILES if (folder / name).exists()):
        raise DataError(
            f"{str(path)!r} exists, and is not from an earlier export. Choose another folder."
        )


def _header(fit: Fit, settings: SamplerSettings) -> str:
    about = [
        f"{_MARK}, for this fit: {fit.title}.",
        "The data are ignored (prior_only)." if fit.prior_only else f"Data: {fit.data.describe()}.",
        "The priors, which data.json holds in the code that the first functions below explain:",
        *(f"{name} ~ {prior!r}" for name, prior in fit.priors.items()),
        "The model itself starts at the data block, after the functions.",
    ]
    return (
        "\n// ".join(" ".join(line.split()) for line in about) + "\n//\n"
        "// In CmdStan's folder, build it with `make PATH/model`. Then, in PATH:\n"
        f"//\n//   ./model sample num_chains={settings.chains} num_warmup={settings.warmup} "
        f"num_samples={settings.draws} adapt delta={settings.adapt_delta:.4g} \\\n"
        f"//     algorithm=hmc metric={settings.metric} data file=data.json "
        f"init={'inits.json' if settings.inits else f'{settings.init_radius:g}'}\n\n"
    )


def _with_coefficients(text: str, columns: tuple[str, ...]) -> str:
    """The program with each stress's coefficient under its column's name, as far as Stan allows."""
    taken, lines = {*words_of(text), *_RESERVED}, ""
    for k, column in enumerate(columns, 1):
        name = re.sub(r"[^A-Za-z0-9]+", "_", column).strip("_")
        while name in taken or not name[:1].isalpha():
            name = f"coefficient_{name}"
        taken.add(name)
        lines += f"  real {name} = coefficient[{k}];\n"
    if not lines:
        return text
    if start := re.search(r"^\s*generated\s+quantities\s*\{\n?", text, re.MULTILINE):
        return text[: start.end()] + lines + text[start.end() :]
    return f"{text}\ngenerated quantities {{\n{lines}}}\n"
