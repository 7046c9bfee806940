"""Matching a column's words to their meanings, with the user's own words among them."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from pyrelstan.errors import DataError
from pyrelstan.tables.cells import as_text, match_key, tidy

Statuses: TypeAlias = Mapping[Any, str]  # the user's word or code -> one of our words

# Not T and F, since F is as likely to mean failed as false.
FLAGS = dict.fromkeys(["yes", "y", "true"], 1.0) | dict.fromkeys(["no", "n", "false"], 0.0)
_WORDS_LISTED = 20


def word_key(word: str) -> str:
    """What is left of a word when case and hyphens do not count; the code 4.0 is 4."""
    key = match_key(word.replace("-", " ") if word[:1].isalpha() else word).removesuffix(".")
    return re.sub(r"^(-?\d+)[.,]0{1,2}$", r"\1", key)


def meanings_of(
    words: Sequence[str], vocabulary: Mapping[str, str], statuses: Statuses | None
) -> list[str]:
    """Each word's meaning, or "" if it has none. The user's words come before ours."""
    known = {word_key(word): meaning for word, meaning in vocabulary.items()}
    own = _own(statuses, known, _choices(vocabulary))
    keys = [word_key(word) for word in words]
    if "t" in keys:
        known.pop("f", None)  # beside T, it is false
    return [own.get(key, known.get(key, "")) for key in keys]


def mapping_advice(
    words: Sequence[str],
    meanings: Sequence[str],
    vocabulary: Mapping[str, str],
    statuses: Statuses | None,
) -> str:
    """The words found, and a mapping to fill in. No meaning is suggested: it might be wrong."""
    found = {word_key(w): (w, m) for w, m in zip(words, meanings, strict=True)}.values()
    unknown = [word for word, meaning in found if not meaning]
    known = [f"{word!r} ({_choices(vocabulary)[meaning]})" for word, meaning in found if meaning]
    listed = [*known, *map(repr, unknown)]
    given = {as_text(tidy(word)): meaning for word, meaning in (statuses or {}).items()}
    mapping = json.dumps(given | dict.fromkeys(unknown[:_WORDS_LISTED], "..."), ensure_ascii=False)
    *others, last = _choices(vocabulary).values()
    return (
        f"The column holds {', '.join(listed[:_WORDS_LISTED])}"
        f"{f' and {len(listed) - _WORDS_LISTED:,} more' * (len(listed) > _WORDS_LISTED)}. "
        f"Pass statuses={mapping} with {', '.join(others)} or {last} in place of the dots."
    )


def _own(
    statuses: Statuses | None, known: Mapping[str, str], choices: Mapping[str, str]
) -> dict[str, str]:
    if statuses is None:
        return {}
    if not isinstance(statuses, Mapping):
        raise DataError(f"statuses must map the file's words to their meanings, not {statuses!r}.")
    own: dict[str, str] = {}
    for word, given in statuses.items():
        meaning = known.get(word_key(given)) if isinstance(given, str) else None
        if meaning is None:
            raise DataError(
                f"statuses gives {word!r} the meaning {given!r}. Choose from "
                f"{', '.join(choices.values())}."
            )
        if own.setdefault(word_key(as_text(tidy(word))), meaning) != meaning:
            raise DataError(f"statuses gives {word!r} two meanings; case and spacing do not count.")
    return own


def _choices(vocabulary: Mapping[str, str]) -> dict[str, str]:
    """The first word for each meaning."""
    first: dict[str, str] = {}
    for word, meaning in vocabulary.items():
        first.setdefault(meaning, word)
    return first
