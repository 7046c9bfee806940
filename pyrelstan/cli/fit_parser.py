"""The flags and the help of `pyrelstan fit`."""

import argparse
import json
import re
import shlex
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from pyrelstan.batch.analysis import fit_keywords, keywords_of, readers_of
from pyrelstan.batch.questions import questions_for
from pyrelstan.cli.config import read_config
from pyrelstan.cli.options import BATCH, OPTIONS, OUTPUT, SAMPLING, SECTIONS, Option
from pyrelstan.errors import DataError
from pyrelstan.models.registry import MODELS, model_named

_EXIT_CODES = """exit codes:
  0 done; 1 Stan failed; 2 bad input; 3 a doubtful fit; 4 some groups failed; 130 interrupted"""
_FOR_EVERY_MODEL = {"priors", "level", *(option.name for option in [*OUTPUT, *BATCH, *SAMPLING])}


def parse_settings(argv: Sequence[str]) -> dict[str, Any]:
    """The analysis that the flags and any TOML file describe. A flag overrides the file."""
    given = vars(_parser(argv).parse_intermixed_args(argv))
    config, model, file = given.pop("config", None), given.pop("model"), given.pop("file")
    if model is not None and model.lower().endswith(".toml"):
        if config is not None:
            raise DataError("Give one TOML file, not two.")
        config, model = model, None
    settings = {} if config is None else read_config(Path(config).expanduser())
    for name, written in given.items():
        value = OPTIONS[name].convert(written, OPTIONS[name].flag)
        settings[name] = {**settings.get(name, {}), **value} if isinstance(value, dict) else value
    settings |= {name: value for name, value in [("model", model), ("file", file)] if value}
    settings["config"] = config
    if "model" not in settings or "file" not in settings:
        raise DataError(
            "Give a model and a file, as in `pyrelstan fit weibull lives.csv`, or a "
            "TOML file that names both. See `pyrelstan fit --help`."
        )
    return settings


def in_flags(message: str) -> str:
    """A message written for Python's arguments, such as "Pass decimal=','", in terms of flags."""

    def respell(match: re.Match[str]) -> str:
        name, value = match["name"], match["value"] or ""
        # A temperature's unit= belongs to its stress term, where it is spelt as in Python.
        if name not in OPTIONS or (name == "unit" and value):
            return match[0]
        if value in ("True", "False"):
            value = value.lower() if OPTIONS[name].usage else ""
        elif name == "statuses" and value:
            pairs = re.findall(r'("(?:[^"\\]|\\.)*"): "([^"]*)"', value)
            value = " ".join(
                shlex.quote(f"{json.loads(word)}={meaning}") for word, meaning in pairs
            )
        elif value.startswith("{"):
            value = re.sub(r'"([^"]*)": ', r"\1=", value[1:-1]).replace(", ", " ")
        elif value.startswith("["):
            value = value[1:-1].replace(", ", " ")
        return f"{OPTIONS[name].flag} {value}".rstrip()

    value = r"""'[^']*'|"[^"]*"|\[[\d,. ]*\]|\{[^{}]*\}|True|False|\d[\d.]*\b"""
    return re.sub(
        rf"""(?<![\w'"=-])(?<!\w\()(?P<name>[a-z_0-9]+)=(?P<value>{value})?""", respell, message
    )


class _Once(argparse.Action):
    """argparse would keep the last of two values and drop the first in silence."""

    def __call__(self, parser: Any, namespace: Any, value: Any, flag: str | None = None) -> None:
        if hasattr(namespace, self.dest):
            parser.error(f"{flag} is given twice")
        setattr(namespace, self.dest, value)


def _parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    """Takes every flag, but its help lists only those of the model named in `argv`."""
    wants_help = not {"-h", "--help"}.isdisjoint(argv)  # the help loads every model
    named = (word.replace("-", "_") for word in argv if wants_help)
    model = next((name for name in named if name in MODELS), None)
    parser = argparse.ArgumentParser(
        prog="pyrelstan fit",
        usage="%(prog)s MODEL FILE [options]\n       %(prog)s ANALYSIS.toml [FILE] [options]",
        **(_help_texts(model) if wants_help else {}),
        formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, 2, 32),
        argument_default=argparse.SUPPRESS,
        allow_abbrev=False,  # an abbreviation that works today may be ambiguous tomorrow
    )
    parser.register("action", "once", _Once)
    parser.add_argument("model", nargs="?", default=None, help=argparse.SUPPRESS)
    parser.add_argument("file", nargs="?", default=None, help=argparse.SUPPRESS)
    parser.add_argument(
        "--config",
        action="once",
        metavar="FILE.toml",
        help="options from a file; flags override it",
    )
    shown = _FOR_EVERY_MODEL if model is None else options_for(model)
    for title, options in SECTIONS.items():
        add_options(parser, title, options, hidden=OPTIONS.keys() - shown)
    return parser


def add_options(
    parser: argparse.ArgumentParser,
    title: str,
    options: Sequence[Option],
    *,
    hidden: Collection[str] = (),
) -> None:
    parser.register("action", "once", _Once)
    section = parser.add_argument_group(title)
    for option in options:
        text = argparse.SUPPRESS if option.name in hidden else option.help.replace("%", "%%")
        section.add_argument(option.flag, dest=option.name, help=text, **option.argparse_settings)


def options_for(model: str) -> set[str]:
    """The names of the options that mean something for this model."""
    kind = model_named(model)
    readers = readers_of(kind)
    names = {*fit_keywords(kind), *(n for reader in readers.values() for n in keywords_of(reader))}
    names |= {"at"} if "stresses" in names else set()
    names |= {"layout"} if "wide" in readers else set()
    return {*names, "goal", "target", *questions_for(kind), *_FOR_EVERY_MODEL}


def example_command(model: str) -> str:
    """It fits the model to a file from `pyrelstan datasets`."""
    return f"pyrelstan fit {model} " + " \\\n      ".join(model_named(model).example)


def _help_texts(model: str | None) -> dict[str, Any]:
    return {
        "description": _overview() if model is None else model_named(model).summary,
        "epilog": f"{_examples(model)}\n\n{_EXIT_CODES}",
    }


def _overview() -> str:
    models = (f"  {name:<22}{model_named(name).summary}" for name in MODELS)
    return (
        "Fit a model to a file. Columns are found from their headers, unless you name them.\n\n"
        "models:\n"
        + "\n".join(models)
        + "\n\n`pyrelstan fit MODEL --help` lists that model's columns, options and questions."
    )


def _examples(model: str | None) -> str:
    commands = ["pyrelstan datasets    # writes the example files"]
    if model is None:
        commands += [example_command(name) for name in ("weibull", "alt")]
        commands += [
            "pyrelstan fit bearing_cage.toml --report cage.html",
            "pyrelstan fit weibull simulated_parts.csv --time hours --status status --by part",
        ]
    else:
        commands.append(example_command(model))
    return "examples:\n" + "\n".join(f"  {command}" for command in commands)
