"""The largest table that is read. Past a limit comes a refusal, before the slow work."""

from pyrelstan.errors import DataError

MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_ROWS = 10_000_000
MAX_CELLS = 100_000_000


def require_within(amount: int, limit: int, what: str) -> None:
    """`what` reads on from the amount: "The file has more than 10 <rows>"."""
    if amount > limit:
        raise DataError(
            f"The file has more than {limit:,} {what}, which is the limit. Keep only the columns "
            "that you need and merge equal rows into counts, or pass a DataFrame."
        )
