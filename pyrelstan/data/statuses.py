"""The words for what happened, in each kind of data. Messages give the first of each list."""


def _vocabulary(**words: str) -> dict[str, str]:
    return {word: meaning for meaning, listed in words.items() for word in listed.split(", ")}


LIFE = _vocabulary(
    failed="failed, F, failure, fail, exact, event, dead",
    right="suspended, S, right, suspension, susp, censored, C, right censored, RC, running, "
    "still running, in service, survived, survivor, alive, runout, run out",
    left="left, L, left censored, LC, found failed",
    interval="interval, I, interval censored, IC",
)
PASS_FAIL = _vocabulary(
    **{"pass": "pass, passed, P, ok, go, good, success, worked"},
    fail="fail, failed, failure, F, no go, nogo, bad, dud",
)
DEGRADATION = _vocabulary(
    exact="exact, observed, measured",
    right="right, right censored, above, >",
    left="left, left censored, below, <",
)
GROWTH = _vocabulary(
    failure="failure, failed, fail, F, repair, repaired, replacement, replaced",
    end="end, E, suspended, suspension, censored, S",
    start="start",
    ignore="ignore",
)
TRIALS = _vocabulary(failure="failure, failed, fail, F", success="success, pass, passed, S, P")
