"""Pass/fail examples."""

from pyrelstan.base import arguments
from pyrelstan.data.passfail import PassFailData

# Tests a year, and failures by year from age 0.
_SCENARIOS = {
    "S1": (11, [0] * 11),
    "S2": (11, [0] * 11 + [1]),
    "S3": (11, [0] * 11 + [1, 2]),
    "40-a-year": (40, [0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 2, 1, 3, 2, 4, 6, 7, 10, 12, 15, 17]),
    "1000-a-year": (1000, [2, 1, 3, 2, 2, 1, 3, 2, 6, 11, 15, 22, 24, 31, 33, 41]),
}


def passfail_scenario(name: str = "S2") -> PassFailData:
    """Made-up yearly tests of one-shot devices, from age 0.

    "S1", "S2" and "S3" are those of Abes, Hamada & Hills (2017), with 11 tests a year. S1 has no
    failure through year 10, S2 adds one failure in year 11, and S3 adds two more in year 12.
    "40-a-year" and "1000-a-year" are larger programmes, with many failures.
    """
    tested, failed = _SCENARIOS[arguments.choice(name, "name", _SCENARIOS)]
    return PassFailData.from_counts(range(len(failed)), tested, failed, time_unit="years")
