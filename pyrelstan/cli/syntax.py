"""Priors and stress terms written as text, such as "Lognormal.between(1.5, 3)".

The text is parsed and never evaluated: only a listed name can be called, and only on plain values.
"""

import ast
import inspect
import math
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from pyrelstan.errors import DataError

_LONGEST = 500


def parse_prior(text: str) -> Any:
    from pyrelstan import priors

    families = {
        name: family
        for name in dir(priors)
        if inspect.isclass(family := getattr(priors, name))
        and issubclass(family, priors.Prior)
        and not inspect.isabstract(family)
    }
    shortcuts = {
        f"{name}.between": family.between
        for name, family in families.items()
        if hasattr(family, "between")
    }
    example = "Lognormal.between(1.5, 3)"
    whole, *cut = re.split(r"(?<=\))\s*\.\s*(?=truncated\b)", text, maxsplit=1)
    prior = _parse(whole, families | shortcuts, "prior", example, words=False)
    if not cut:
        return prior
    return _parse(cut[0], {"truncated": prior.truncated}, "cut", "truncated(lo=0)", words=False)


def parse_stress(text: str) -> Any:
    from pyrelstan.design.terms import Arrhenius, Exponential, Eyring, Humidity, Power

    terms = {term.__name__: term for term in (Arrhenius, Eyring, Power, Humidity, Exponential)}
    example = 'Arrhenius(temp_c) or Arrhenius("Temp (K)", unit=K)'
    return _parse(text, terms, "stress term", example, words=True)


def _parse(
    text: str, makers: Mapping[str, Callable[..., Any]], kind: str, example: str, *, words: bool
) -> Any:
    """`words` allows text among the arguments, quoted or not; otherwise they are all numbers."""
    text = text.strip()
    shown = repr(text[:80])
    unreadable = DataError(
        f"{shown} is not a {kind}. Write one like {example}, with plain values: no arithmetic, "
        "and no thousands separators."
    )
    call = _call(text)
    if call is None:
        raise unreadable
    written = "".join((ast.get_source_segment(text, call.func) or "").split())
    name = next((known for known in makers if known.lower() == written.lower()), None)
    if name is None:
        raise DataError(f"There is no {kind} {written[:40]!r}. Choose from {', '.join(makers)}.")

    def value(node: ast.expr) -> float | str:
        if words and isinstance(node, ast.Name):
            return ast.get_source_segment(text, node) or node.id
        if words and isinstance(node, ast.Constant) and isinstance(node.value, str):
            return node.value
        if (number := _number(node)) is None:
            raise unreadable
        return number

    keywords = {str(keyword.arg): value(keyword.value) for keyword in call.keywords}
    if len(keywords) < len(call.keywords):
        raise DataError(f"{shown} gives an argument twice.")
    signature = inspect.signature(makers[name])
    try:
        bound = signature.bind(*map(value, call.args), **keywords)
    except TypeError as error:
        raise DataError(
            f"{shown}: {error}. {name} takes {', '.join(signature.parameters) or 'nothing'}. "
            "Write numbers without thousands separators."
        ) from None
    return makers[name](*bound.args, **bound.kwargs)


def _call(text: str) -> ast.Call | None:
    if len(text) > _LONGEST:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):  # Python's remarks on style are no use here
            node = ast.parse(text, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    if isinstance(node, ast.Name):  # Flat, for Flat()
        return ast.Call(node, [], [])
    return node if isinstance(node, ast.Call) else None


def _number(node: ast.expr) -> float | None:
    sign = 1
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub | ast.UAdd):
        sign, node = -1 if isinstance(node.op, ast.USub) else 1, node.operand
    if not isinstance(node, ast.Constant) or type(node.value) not in (int, float):
        return None
    number = float(str(node.value))  # by way of text, a huge integer is inf and not an overflow
    return sign * number if math.isfinite(number) else None
