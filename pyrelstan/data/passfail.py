"""Tests of one-shot devices: how many were tried at each age, and how many failed."""

from dataclasses import dataclass
from typing import Self, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base.arrays import FloatArray, IntArray
from pyrelstan.data import counts, finding, roles, unread
from pyrelstan.data.headers import check_times, unit_of
from pyrelstan.data.statuses import PASS_FAIL
from pyrelstan.errors import DataError
from pyrelstan.tables import ReadOptions, Source, Statuses, Table, read_table
from pyrelstan.tables.rows import Rows, float_column


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PassFailData:
    """At each `age`, `failed` of `tested` units did not work.

    Build one with `read` or `from_counts`. A unit is tested once. Ages may be skipped, repeated
    or unsorted, and need not start at 0.
    """

    age: FloatArray
    tested: IntArray
    failed: IntArray
    extra: pd.DataFrame  # the table's other columns
    rows: Rows
    time_unit: str | None = None
    age_header: str = "age"
    notes: tuple[str, ...] = ()  # what the reader has to say of the file

    def __post_init__(self) -> None:
        self.rows.require_times(self.age, self.age_header)
        tested, failed = _counts(self.rows, self.tested, "tested", self.failed, "failed")
        for name, values in (("age", self.age), ("tested", tested), ("failed", failed)):
            values.setflags(write=False)  # a fit keeps its data, which must not change under it
            object.__setattr__(self, name, values)

    @classmethod
    def read(
        cls,
        source: Source,
        *,
        age: str | None = None,
        tested: str | None = None,
        failed: str | None = None,
        passed: str | None = None,
        result: str | None = None,
        statuses: Statuses | None = None,
        time_unit: str | None = None,
        **options: Unpack[ReadOptions],
    ) -> Self:
        """Read a table or a file. With no names, the columns are found from their headers.

        For counts, give two of `tested`, `failed` and `passed`. For one row a unit, give `result`
        (words such as pass and fail), or else `failed` or `passed` alone (0/1 or yes/no), which
        says what 1 means. `tested` beside `result` counts the units that share the row's result.
        `statuses` maps the words of `result`, where they are your own, to pass or fail.
        `time_unit` labels plots, and defaults to the unit in the age column's header.
        """
        given = {"age": age, "tested": tested, "failed": failed, "passed": passed, "result": result}
        source, named = finding.complete(
            "passfail", source, {**given, "statuses": statuses}, options
        )
        age, tested, failed, passed, result = (named[key] for key in given)
        if statuses and result is None:
            raise DataError("statuses= gives the meanings of a column's words; name it as result=.")
        wanted = [name for name in (age, tested, failed, passed, result) if name is not None]
        table = read_table(source, columns=wanted, **options)
        if len({table.find(name) for name in wanted}) < len(wanted):
            raise DataError(f"Each argument needs a column of its own, but they name {wanted}.")
        check_times(table, age)
        ages = table.numbers(age)
        tests, failures = _outcomes(table, tested, failed, passed, result, statuses)
        unread.warn_of_opposites(table, failed, passed=passed)
        unread.warn_of_unread_status(table, wanted, unread.PASS_FAIL, tests > 0)
        unread.warn_of_truncation(table, wanted)
        if tested is None and None in (failed, passed):
            advice = "If it holds the number of units, pass tested={}."
            counts.check_one_a_row(table, wanted, "test", advice)
        if None in (failed, passed):
            _check_no_tests(table, wanted)
        return cls(
            age=ages,
            tested=tests,
            failed=failures,
            extra=table.others(wanted),
            rows=table.rows,
            time_unit=unit_of(table.find(age)) if time_unit is None else time_unit,
            age_header=table.find(age),
            notes=table.notes + unread.notes_of_modes(table, wanted, failures > 0),
        )

    @classmethod
    def from_counts(
        cls, age: ArrayLike, tested: ArrayLike, failed: ArrayLike, *, time_unit: str | None = None
    ) -> Self:
        """Counts at each age. A single number for `tested` or `failed` holds at every age."""
        ages = float_column(age, "age")
        rows = Rows.of_array(len(ages))
        tests = float_column(tested, "tested", len(ages))
        failures = float_column(failed, "failed", len(ages))
        return cls(
            age=ages,
            tested=rows.require_counts(tests, "tested"),
            failed=rows.require_counts(failures, "failed"),
            extra=pd.DataFrame(index=range(len(ages))),
            rows=rows,
            time_unit=time_unit,
        )

    @property
    def n_units(self) -> int:
        return int(self.tested.sum())

    @property
    def n_failures(self) -> int:
        return int(self.failed.sum())

    @property
    def last_age(self) -> float:
        """The greatest age at which a unit was tested."""
        return float(self.age[self.tested > 0].max())

    def __len__(self) -> int:
        return len(self.rows)

    def by_age(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Each distinct age with a test, in order, with its total tested and failed."""
        used = self.tested > 0
        ages, group = np.unique(self.age[used], return_inverse=True)
        tested, failed = (np.bincount(group, each[used]) for each in (self.tested, self.failed))
        return ages, tested.astype(float), failed.astype(float)

    def to_frame(self) -> pd.DataFrame:
        """The rows, as `read(frame, age="age", tested="tested", failed="failed")` takes them."""
        own = {"age": self.age, "tested": self.tested, "failed": self.failed}
        others = self.extra.rename(columns={name: f"{name}_extra" for name in own})
        return pd.concat([pd.DataFrame(own), others.reset_index(drop=True)], axis=1)

    def describe(self) -> str:
        """The data in one line."""
        ages = self.by_age()[0]
        span = f"age {ages[0]:g}" if len(ages) == 1 else f"ages {ages[0]:g} to {ages[-1]:g}"
        tests = f"{self.n_units:,} test{'s' * (self.n_units != 1)}"
        return f"{tests} at {span}: {self.n_failures:,} failed"

    def __repr__(self) -> str:
        return f"PassFailData({self.describe()})"


def _check_no_tests(table: Table, used: list[str]) -> None:
    """Where one outcome is the tests less the other, a third would be counted with it."""
    for name in unread.columns(table, used):
        headed = roles.NO_TEST.search(roles.spoken(name)) and table.kind(name) == "numbers"
        if headed and (table.numbers(name, blank=True) > 0).any():
            unread.doubt(
                table,
                f"Column {name!r} counts tests with no result, but every test was taken to have "
                "passed or failed. Give a column of each, as failed= and passed= with no tested=.",
            )


def _outcomes(
    table: Table,
    tested: str | None,
    failed: str | None,
    passed: str | None,
    result: str | None,
    statuses: Statuses | None,
) -> tuple[IntArray, IntArray]:
    """Each row's tests and failures, from whichever columns were named."""

    def count(name: str) -> IntArray:
        return counts.read(table, name)

    def part_of(whole: str, part: str) -> tuple[IntArray, IntArray]:
        return _counts(table.rows, count(whole), table.find(whole), count(part), table.find(part))

    ones = np.ones(len(table), dtype=np.int64)
    match tested, failed, passed, result:
        case _, None, None, str(words):
            hint = "For 0/1 or yes/no, say what 1 means: name the column as failed= or passed=."
            tests = ones if tested is None else count(tested)
            return tests, tests * (
                table.words(words, PASS_FAIL, hint=hint, statuses=statuses) == "fail"
            )
        case None, str(flag), None, None:
            return ones, table.flags(flag).astype(np.int64)
        case None, None, str(flag), None:
            return ones, ones - table.flags(flag)
        case None, str(fails), str(passes), None:
            return count(fails) + count(passes), count(fails)
        case str(whole), None, str(passes), None:
            tests, good = part_of(whole, passes)
            return tests, tests - good
        case str(whole), str(fails), _, None:
            tests, failures = part_of(whole, fails)
            if passed is not None:
                good, problem = count(passed), "is not the number tested less the number failed"
                table.rows.refuse(good != tests - failures, table.find(passed), good, problem)
            return tests, failures
    raise DataError(
        "Say how each test went: two of tested=, failed= and passed= for counts; or, for one row "
        "a unit, result= (pass/fail words) or just one of failed= and passed= (0/1)."
    )


def _counts(
    rows: Rows, whole: IntArray, whole_name: str, part: IntArray, part_name: str
) -> tuple[IntArray, IntArray]:
    """Two checked columns of counts, of which the second is a part of the first."""
    whole = rows.require_counts(np.asarray(whole, dtype=float), whole_name)
    part = rows.require_counts(np.asarray(part, dtype=float), part_name)
    over = part > whole
    if over.any():
        rows.refuse(over, part_name, part, f"is more than the {whole[over][0]} in {whole_name!r}")
    if not whole.any():
        raise DataError("The table is empty: pass/fail data need at least one test.")
    return whole, part
