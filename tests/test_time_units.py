import pytest

from pyrelstan.base.time_units import units_per_year, why_not_years


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("Age (mo)", 12),
        ("age_months", 12),
        ("AgeInDays", 365.25),
        ("HOURS", 8766),
        ("yrs", 1),
        ("age", None),
        ("holidays", None),
        ("years and months", None),
        (None, None),
    ],
)
def test_a_unit_is_a_whole_word(name, count):
    assert units_per_year(name) == count


def test_other_scales_show_in_the_name_or_the_size():
    assert why_not_years("age", 60) is None
    assert why_not_years("cycles", 60) == "the ages are in 'cycles'"
    assert why_not_years("years", 2019) == "the ages reach 2,019"
    assert why_not_years("Age", [0, 144]) == "the ages reach 144"
    assert "months" in why_not_years("Age", range(0, 60, 12))
    assert why_not_years("years", range(0, 145, 12)) is None
