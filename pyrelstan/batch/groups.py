"""Splitting a table into groups, each with a seed of its own."""

import hashlib
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyrelstan.base.arrays import IntArray
from pyrelstan.errors import collected_warnings, warn
from pyrelstan.tables import Table

Key = tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Group:
    """The rows that share a key. The key is text, so that a file and a DataFrame give the same."""

    key: Key
    positions: IntArray

    @property
    def name(self) -> str:
        return ", ".join(self.key)

    def seed(self, batch_seed: int) -> int:
        digest = hashlib.sha256(json.dumps([batch_seed, *self.key]).encode()).digest()
        return int.from_bytes(digest[:4], "big")


def split(table: Table, by: Sequence[str], *, sort_by: Sequence[str]) -> list[Group]:
    """The groups in the order of their keys, with "A2" before "A10". A blank key is an error.

    A group's rows are sorted by the columns `sort_by`. Their order changes how sums round, and a
    sampler turns the least change into other draws.
    """
    rank = _ranks(table, sort_by)
    keys = pd.DataFrame({name: table.text(name) for name in by})
    found = keys.groupby(list(by), sort=False).indices
    groups = [
        Group(key if isinstance(key, tuple) else (key,), rows[np.argsort(rank[rows])])
        for key, rows in found.items()
    ]
    groups.sort(key=lambda group: ([_natural(part) for part in group.key], group.key))
    _warn_of_lookalikes([group.key for group in groups])
    return groups


def _ranks(table: Table, columns: Sequence[str]) -> IntArray:
    """Each row's place when sorted by number, where its cells are numbers, and then by text."""
    with collected_warnings():  # each group's own fit reports them
        cells = table.others([name for name in table.columns if name not in columns])
    keys = [np.arange(len(table), dtype=float)]
    for name in reversed(columns):
        if cells[name].dtype.kind not in "iuf":
            keys.append(pd.factorize(table.text(name, blank=True), sort=True)[0].astype(float))
        keys.append(pd.to_numeric(cells[name], errors="coerce").to_numpy(float, na_value=np.nan))
    return np.argsort(np.lexsort(keys))


def _natural(text: str) -> list[tuple[int, str]]:
    """Runs of digits sort by their length first, which is to sort them as numbers."""
    parts = re.split(r"([0-9]+)", text.casefold())
    return [(len(p.lstrip("0")), p.lstrip("0")) if k % 2 else (0, p) for k, p in enumerate(parts)]


def _warn_of_lookalikes(keys: Sequence[Key]) -> None:
    seen: dict[Key, Key] = {}
    for key in keys:
        first = seen.setdefault(tuple("".join(part.casefold().split()) for part in key), key)
        if first != key:
            warn(
                f"The groups {', '.join(first)!r} and {', '.join(key)!r} differ only in case or "
                "spacing, and are fitted apart. If they are one group, spell them alike."
            )
            return
