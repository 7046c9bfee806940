"""Which of several models predicts the same data best."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyrelstan.decisions.leave_one_out import error_of_sum, score
from pyrelstan.decisions.pointwise import on_common_terms
from pyrelstan.errors import DataError, warn
from pyrelstan.results.summary import Summary

# A smaller gap is too little to choose by, whatever its standard error.
_SMALL_GAP = 4.0


def compare(*fits: Any, **named: Any) -> pd.DataFrame:
    """Leave-one-out scores of fits to the same data: a row for each, the best first.

    Give the fits by keyword, in one dict, or plainly, to be named by their titles. `difference`
    is the gap in `elpd` to the best, and `difference_se` its standard error, unit by unit. A model
    is called "worse" if the gap is over 4 and over two standard errors.
    """
    given = on_common_terms(_named(fits, named), "compare")
    scores = {name: score(terms) for name, terms in given.items()}
    order = sorted(scores, key=lambda name: -scores[name].elpd)
    best, rows, notes = scores[order[0]], {}, []
    for name in order:
        each = scores[name]
        if each.unit != best.unit or not np.array_equal(each.counts, best.counts):
            raise DataError(
                f"{order[0]!r} and {name!r} divide the data differently ({len(best.counts):,} "
                f"terms by {best.unit}, and {len(each.counts):,} by {each.unit}), so their scores "
                "cannot be compared. If one rounds ages or stresses, give both the rounded data."
            )
        gap, error = (
            each.elpd - best.elpd,
            error_of_sum(each.pointwise - best.pointwise, best.counts),
        )
        verdict = "worse" if -gap > max(_SMALL_GAP, 2 * error) else "too close to call"
        rows[name] = {
            "elpd": each.elpd,
            "se": each.se,
            "p_loo": each.p_loo,
            "difference": gap,
            "difference_se": error,
            "unreliable": each.unreliable,
            "verdict": "best" if each is best else verdict,
        }
        if each.warning:
            warn(f"{name}: {each.warning}")
        notes += [f"{name}: {remark}" for remark in (each.warning, each.note) if remark]
    table = Summary(pd.DataFrame.from_dict(rows, orient="index").rename_axis("model"))
    if (table["verdict"] == "too close to call").any():
        notes.append("Models that are too close to call can still differ widely beyond the data.")
    table.attrs["notes"] = notes
    return table


def _named(fits: tuple[Any, ...], named: Mapping[str, Any]) -> dict[str, Any]:
    pairs = list(named.items())
    if len(fits) == 1 and isinstance(fits[0], Mapping):
        pairs = [*fits[0].items(), *pairs]
    else:
        plain = fits[0] if len(fits) == 1 and isinstance(fits[0], list | tuple) else fits
        pairs = [*((str(getattr(fit, "title", "fit")), fit) for fit in plain), *pairs]
    if len(pairs) < 2:
        raise DataError("compare needs two or more fits; for one, use decisions.loo(fit).")
    names = [name for name, _ in pairs]
    return {
        (f"{name} #{position}" if names.count(name) > 1 else name): fit
        for position, (name, fit) in enumerate(pairs, 1)
    }
