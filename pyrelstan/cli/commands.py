"""The `pyrelstan` command: its subcommands, and what becomes of an error."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from pyrelstan._version import __version__
from pyrelstan.cli.status import Status
from pyrelstan.cli.terminal import wrapped
from pyrelstan.errors import DataError, EngineError

_EXAMPLES = """examples:
  pyrelstan demo
  pyrelstan datasets
  pyrelstan inspect bearing_cage.csv
  pyrelstan fit weibull bearing_cage.csv
  pyrelstan fit --help"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit code."""
    for stream in (sys.stdout, sys.stderr):
        # A console that cannot show β or ° should not stop the answer.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = _run(sys.argv[1:] if argv is None else list(argv))
        sys.stdout.flush()
    except SystemExit as stop:  # argparse has printed its help, or its complaint
        return int(stop.code or 0)
    except DataError as error:
        return _fail(error, Status.BAD_INPUT)
    except EngineError as error:
        return _fail(error, Status.ENGINE_FAILED)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return Status.INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Status.PIPE_CLOSED
    except OSError as error:
        return _fail(error, Status.BAD_INPUT)
    return int(status)


def _run(argv: list[str]) -> Status:
    """Each command imports what it needs, so that --help and --version are quick."""
    if argv[:1] == ["fit"]:
        from pyrelstan.cli.fit import fit_command

        return fit_command(argv[1:])
    if argv[:1] == ["inspect"]:
        from pyrelstan.cli.inspection import inspect_command

        return inspect_command(argv[1:])
    parser = _parser()
    given = parser.parse_args(argv)
    if given.command == "demo":
        from pyrelstan.cli.demo import demo

        return demo(given.output.expanduser(), given.engine)
    if given.command == "datasets":
        from pyrelstan.cli.datasets import write_examples

        return write_examples(given.folder.expanduser(), force=given.force)
    if given.command == "doctor":
        from pyrelstan.cli.engines import doctor

        return doctor()
    if given.command == "compile":
        from pyrelstan.cli.engines import compile_models

        return compile_models(given.models, given.engine)
    parser.print_help()
    return Status.OK


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pyrelstan",
        description="Bayesian reliability analysis, for few failures and a decision to make.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"pyrelstan {__version__}")
    commands = parser.add_subparsers(dest="command", title="commands", metavar="COMMAND")

    def command(name: str, summary: str, example: str) -> argparse.ArgumentParser:
        epilog = f"example: pyrelstan {name} {example}"
        return commands.add_parser(name, help=summary, description=summary, epilog=epilog)

    commands.add_parser("fit", help="fit a model to a file")
    commands.add_parser("inspect", help="say what a file holds, and how to fit it")
    demo = command("demo", "fit the bearing cage, and save its plot", "--output cage.pdf")
    demo.add_argument(
        "--output", type=Path, default="bearing_cage.png", help="the plot's file (%(default)s)"
    )
    datasets = command("datasets", "write an example file of each kind of data", "examples")
    datasets.add_argument("folder", type=Path, nargs="?", default=".", help="by default, here")
    datasets.add_argument("--force", action="store_true", help="replace files of the same name")
    command("doctor", "say which engines are usable", "")
    compile_ = command("compile", "compile models now, to spare a first fit", "weibull alt")
    compile_.add_argument("models", nargs="*", metavar="MODEL", help="by default, all of them")
    for subparser in (demo, compile_):
        subparser.add_argument("--engine", default="auto", metavar="auto|embedded|cmdstan")
    return parser


def _fail(error: Exception, status: Status) -> int:
    print(wrapped([f"Error: {error}"]), file=sys.stderr)
    return int(status)
