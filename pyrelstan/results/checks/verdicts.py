"""The three verdicts on a fit."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from html import escape

from pyrelstan.errors import DataError

NO_FAILURES = (
    "With no failures, this answer rests on the prior: use only its pessimistic bound, not its "
    "median."
)
# The default prior adds one failure, which up to this many is a quarter or more of the total.
_FEW_FAILURES = 3


@dataclass(frozen=True, repr=False)
class Verdict:
    """Whether a check is passed, and a `sentence` that says what was found and what to do next.

    `caution` is the short form that each answer of the fit carries, if it fails.
    """

    ok: bool
    sentence: str
    caution: str = ""

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return self.sentence


@dataclass(frozen=True, repr=False, eq=False)
class Checks(Mapping[str, Verdict]):
    """The verdicts `"sampling"`, `"fit"` and `"prior"`. `ok` is true if all three are."""

    sampling: Verdict
    fit: Verdict
    prior: Verdict

    @property
    def ok(self) -> bool:
        return all(verdict.ok for verdict in self.values())

    def lines(self) -> list[str]:
        """A line for each verdict."""
        return [
            f"{name.capitalize()} check {'passed' if verdict.ok else 'FAILED'}: {verdict.sentence}"
            for name, verdict in self.items()
        ]

    def __getitem__(self, name: str) -> Verdict:
        if name not in vars(self):
            raise _UnknownCheck(f"There is no check {name!r}, only {', '.join(self)}.")
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __len__(self) -> int:
        return len(vars(self))

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        return "\n".join(self.lines())

    def _repr_html_(self) -> str:
        return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in self.lines())}</ul>"


def few_failures(failures: int) -> Verdict | None:
    """A failed verdict, if a default prior weighs heavily beside so few failures."""
    if failures > _FEW_FAILURES:
        return None
    if failures == 0:
        return Verdict(
            False,
            "There are no failures, so the medians come from the default prior. Use lower bounds "
            "on life and reliability only, or give priors that say what you know.",
            NO_FAILURES,
        )
    few = f"With only {failures} failure{'s' * (failures > 1)}"
    return Verdict(
        False,
        f"{few}, the default prior decides much of the answer. It errs on the safe side, so use "
        "lower bounds on life and reliability and not medians, or give priors that say what you "
        "know.",
        f"{few}, this answer rests in good part on the default prior.",
    )


class _UnknownCheck(DataError, KeyError):
    pass
