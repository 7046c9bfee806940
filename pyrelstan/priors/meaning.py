"""Keep a prior that came from one fit from being taken for another quantity in the next."""

import math
from collections.abc import Mapping
from typing import Any

from pyrelstan.base.time_units import units_differ
from pyrelstan.errors import DataError
from pyrelstan.priors.parameters import Parameter

# The kinds of answer that may serve as the prior of these parameters.
_KINDS = {"t_p": "life", "p": "fraction failed", "pi0": "reliability"}
_SETTINGS = ("p", "test_time", "reference", "dist", "link", "response_scale", "time_scale")
_REMEDIES = {
    "p": "from_fit(earlier.life_quantile({!r}))",
    "test_time": "from_fit(earlier.cdf({!r}))",
}


def require_same_meaning(
    parameter: Parameter, settings: Mapping[str, Any], time_unit: str | None
) -> None:
    """Refuse a prior from an earlier fit in which the parameter meant something else."""
    name, meaning = parameter.name, parameter.prior.meaning or {}
    start = f"The prior for {name!r} came from an earlier fit"
    kind = meaning.get("kind", "other")
    if kind not in ("other", _KINDS.get(name, kind)):
        raise DataError(f"{start}'s {kind}, but {name!r} is a {_KINDS[name]}.")
    if {meaning.get("name"), name} == {"beta", "sigma"}:
        raise DataError(f"{start}'s {meaning['name']}, but sigma is 1 / beta. Use its {name}.")
    if units_differ(meaning.get("time_unit"), time_unit):
        raise DataError(
            f"{start} in {meaning['time_unit']!r}, but these data are in {time_unit!r}. Convert "
            "one set of data to the other's unit."
        )
    settings = {"dist": "weibull", **settings}
    for setting in _SETTINGS:
        before, now = meaning.get(setting), settings.get(setting)
        if before is not None and now is not None and not _same(before, now):
            remedy = f"repeat the earlier fit with {setting}={now!r}"
            if setting in _REMEDIES:
                remedy = f"make the prior with {_REMEDIES[setting].format(now)}"
            raise DataError(
                f"{start} with {setting}={before!r}, but this fit has {setting}={now!r}, so it "
                f"describes another quantity. Use {setting}={before!r} here, or {remedy}."
            )


def _same(before: Any, now: Any) -> bool:
    if isinstance(before, Mapping):
        # A column may be named otherwise in the new data.
        pairs = zip(sorted(before.values()), sorted(now.values()), strict=False)
        return len(before) == len(now) and all(_same(*pair) for pair in pairs)
    return before == now if isinstance(before, str) else math.isclose(before, now, rel_tol=1e-6)
