"""The columns that have no job yet, and the searches that every kind of data shares."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pyrelstan.data import roles, unread
from pyrelstan.errors import DataError
from pyrelstan.tables import Table

_NOT_AN_AGE = re.compile(r"\b(install\w*|start|(?<!or )(suspen\w+|cens\w*))\b")
_FIRST_CALENDAR_YEAR = 1900
_USUALLY_COUNTS = ("n", "units", "frequency")


class Doubt(DataError):
    """Why the headers do not settle which columns to read."""


class Search:
    """Gives each job its column, or stops where two readings are possible."""

    def __init__(
        self,
        table: Table,
        given: Mapping[str, Any],
        *,
        taken: Sequence[str] = (),
        by: Sequence[str] = (),
    ) -> None:
        """`taken` are the columns that have a job already, and `by` those that split a batch."""
        self.table, self.given, self._by = table, given, by
        self.free = list(table.without([*taken, *by]).columns)
        self.found: dict[str, Any] = {}
        self.remarks: list[str] = []

    def has(self, *keys: str) -> bool:
        return any(key in self.given or key in self.found for key in keys)

    def column(self, key: str) -> str:
        return self.table.find({**self.given, **self.found}[key])

    def headed(self, pattern: re.Pattern[str] | str, kind: str | None = "numbers") -> list[str]:
        """The free columns of one kind whose whole header, brackets aside, fits the pattern."""
        return [
            name
            for name in self.free
            if re.fullmatch(pattern, roles.unbracketed(name))
            and kind in (None, self.table.kind(name))
        ]

    def take(self, key: str, candidates: Sequence[str]) -> bool:
        """Give the job to the one candidate, unless the user has. Is the job now filled?"""
        if candidates and not self.has(key):
            if len(candidates) > 1:
                self.doubt(f"{' and '.join(map(repr, candidates[:4]))} could each be {key}=")
            self.found[key] = candidates[0]
            self.free.remove(candidates[0])
        return self.has(key)

    def doubt(self, reason: str) -> NoReturn:
        raise Doubt(reason)

    def distinct(self, *names: str) -> int:
        """How many combinations these columns hold. Each group of a batch has its own."""
        cells = {name: self.table.text(name, blank=True) for name in [*self._by, *names]}
        return len(pd.DataFrame(cells).drop_duplicates())

    def times(self) -> list[str]:
        """The columns that are headed like an age."""
        fitting = [n for n in self.headed(roles.TIME) if not _NOT_AN_AGE.search(roles.spoken(n))]
        plain = [name for name in fitting if _has_word(name, roles.TIME_WORD)]
        weak = [
            name
            for name in fitting
            if _has_word(name, roles.WEAK_TIME_WORD)
            and not roles.STRESS.search(roles.spoken(name))
            and not ("year" in roles.spoken(name) and self._least(name) > _FIRST_CALENDAR_YEAR)
        ]
        return plain or weak

    def require_no_other_time(self, chosen: str) -> None:
        """Beside "Hours at install", for one, "Hours" is a meter's reading and not an age."""
        for name in self.free:
            words = roles.unbracketed(name)
            if (
                re.search(rf"\b({roles.TIME_WORD})\b", words)
                and not (roles.OTHER_TIME.search(words) or roles.TRUNCATION.search(words))
                and self.table.kind(name) == "numbers"
            ):
                self.doubt(f"{name!r} holds times, as well as {chosen!r}")

    def prefer_counts(self, *patterns: re.Pattern[str]) -> None:
        """Beside a column of counts, the same as a percentage has no job."""
        names = [name for pattern in patterns for name in self.headed(pattern)]
        shares = [name for name in names if roles.SHARE.search(name)]
        if len(shares) < len(names):
            self.free = [name for name in self.free if name not in shares]

    def require_numeric_times(self) -> None:
        for name in self.headed(roles.TIME, "text"):
            if _has_word(name, roles.TIME_WORD):
                self.doubt(f"{name!r} is headed like a time; give it as plain numbers in one unit")

    def take_time(self, key: str) -> None:
        if not self.has(key):
            if not self.take(key, self.times()):
                self.require_numeric_times()
                self.doubt("no column of numbers is headed like a time or an age")
            self.require_no_other_time(self.found[key])

    def take_count(self, key: str) -> bool:
        """A header such as "Weight" or "Number" needs values that look like counts too."""
        candidates = [name for name in self.free if unread.looks_like_counts(self.table, name)]
        for name in [] if self.has(key) else candidates:
            words = roles.spoken(name)
            if words == "frequency" or not roles.COUNT.fullmatch(words):
                values = self.table.numbers(name, blank=True)
                repeats = len(np.unique(values)) < len(values)
                small = self._least(name) <= 2 and (repeats or words in _USUALLY_COUNTS)
                if not small and not (words == "frequency" and self.has("lower")):  # as in Minitab
                    self.doubt(f"{name!r} may or may not be {key}=")
        ones = [name for name in self.headed(roles.COUNT) if self.table.few_words(name) == ["1"]]
        return self.take(key, candidates or ones[:1])

    def statuses(self, vocabulary: Mapping[str, str]) -> list[str]:
        """The columns whose words are all known."""
        own = self.given.get("statuses")
        return [n for n in self.free if unread.is_status(self.table, n, vocabulary, own)]

    def worded(self, vocabulary: Mapping[str, str]) -> list[str]:
        """The columns that hold a status: by their words, or failing that by their headers."""
        plain = self.statuses(vocabulary)
        headed = [name for name in plain if roles.STATUS.search(roles.spoken(name))]
        return headed or plain or [n for n in self.free if unread.may_be_status(self.table, n)]

    def flags(self) -> list[str]:
        """The columns of 0/1 or yes/no whose headers say what 1 means."""
        return [
            name
            for name in self.free
            if roles.one_is_failed(name) is not None and self.table.is_flags(name)
        ]

    def _least(self, name: str) -> float:
        values = self.table.marked_numbers(name, blank=True)[0]
        return float(np.nanmin(values, initial=np.inf))


def _has_word(header: str, pattern: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in roles.spoken(header).split())
