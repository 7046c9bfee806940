"""Measure the coverage of the default 95% bounds; exit with 1 if a lower one covers under 90%."""

import argparse
import multiprocessing
import sys
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

from scripts.coverage.cells import CELLS, COMPLETE
from scripts.coverage.harness import study
from scripts.tables import OUTPUT, markdown_table

LEAST, AIM = 0.90, 0.93


def tables(results: pd.DataFrame) -> str:
    """For each design and size: the worst coverage of the two bounds, and where the bounds lie."""
    parts = []
    for complete in (False, True):
        some = results[(results["design"] == COMPLETE) == complete]
        sizes = sorted(some["size"].unique())
        rows = [
            [model, design, *(_entry(cells[cells["size"] == size]) for size in sizes)]
            for (model, design), cells in some.groupby(["model", "design"], sort=False)
        ]
        header = [f"{size:g} {'failures' if complete else 'expected'}" for size in sizes]
        parts.append(markdown_table(["Model", "Design", *header], rows) if rows else "")
    return "\n".join(parts)


def _entry(cells: pd.DataFrame) -> str:
    if cells["refused"].min() == 1:
        return "all refused"
    text = f"**{100 * cells['lower_covers'].min():.0f}** / {100 * cells['upper_covers'].min():.0f}"
    middle = cells[cells["shape"] == cells["shape"].max()].iloc[0]
    if middle["refused"] < 1:
        text += f"<br>{middle['lower_over_truth']:.2g} to {middle['upper_over_truth']:.2g}"
    return text + f"<br>{middle['refused']:.0%} refused" * bool(middle["refused"] >= 0.005)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m scripts.coverage", description=__doc__)
    parser.add_argument("models", nargs="*", help=f"some of {', '.join(CELLS)}; default: all")
    parser.add_argument("--replicates", type=int, default=300)
    parser.add_argument("--jobs", type=int, default=1, help="worker processes")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--output", type=Path, default=OUTPUT / "coverage")
    arguments = parser.parse_args(argv)
    if unknown := set(arguments.models) - set(CELLS):
        parser.error(f"unknown model {unknown.pop()!r}")
    arguments.output.mkdir(parents=True, exist_ok=True)

    run, done = partial(study, seed=arguments.seed, replicates=arguments.replicates), []
    # Not fork: the sampler's threads may already be running.
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        for model in arguments.models or CELLS:
            done.append(pd.concat((map if arguments.jobs == 1 else pool.map)(run, CELLS[model])))
            done[-1].to_csv(arguments.output / f"{model}.csv", index=False)
            print(
                f"{model}: the least coverage is {done[-1]['lower_covers'].min():.1%}", flush=True
            )
    results = pd.concat(done)
    (arguments.output / "coverage.md").write_text(tables(results), encoding="utf-8")
    short = results[results["lower_covers"] < AIM]
    print(f"\n{tables(results)}\nUnder {AIM:.0%}:\n{short.to_string(index=False)}")
    return int(results["lower_covers"].min() < LEAST)


if __name__ == "__main__":
    sys.exit(main())
