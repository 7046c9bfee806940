"""Numbers as an engineer reads them."""

import math
from collections.abc import Iterable, Mapping, Sequence


def show(value: float, digits: int = 4) -> str:
    """A number to `digits` significant figures, or more where it would round to 1."""
    if not math.isfinite(value):
        return {math.inf: "infinite", -math.inf: "-infinite"}.get(value, "undefined")
    if 0.9 < value < 1:
        # A reliability's meaning lies in its distance from 1.
        digits = max(digits, min(15, math.ceil(-math.log10(1 - value)) + 1))
    if 10 ** (digits - 1) <= abs(value) < 1e9:
        return f"{value:,.0f}"
    return f"{value:.{digits}g}"


def percent(fraction: float, digits: int = 3) -> str:
    """0.015 as "1.5%", with more figures where it would round to 100%."""
    if 0.9 < fraction < 1:
        digits = max(digits, min(15, math.ceil(-math.log10(1 - fraction)) + 1))
    rounded = float(f"{100 * fraction:.{digits}g}")
    return f"{rounded:.15g}%"


def with_unit(text: str, unit: str | None) -> str:
    return f"{text} {unit}" if unit else text


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    """As "a, b and c"."""
    *first, last = words
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def caution_lines(cautions: Iterable[str]) -> list[str]:
    return [f"Caution: {caution}" for caution in cautions]


def cautions_by_label(cautions: Mapping[str, Iterable[str]]) -> list[str]:
    """Each caution once, with the labels of the answers that carry it."""
    labels: dict[str, list[str]] = {}
    for label, some in cautions.items():
        for caution in some:
            labels.setdefault(caution, []).append(label)
    return [f"Caution on {listed(each)}: {caution}" for caution, each in labels.items()]
