"""Test a Crow-AMSAA fit against its data."""

from dataclasses import replace

import numpy as np
from scipy import special

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import SEV
from pyrelstan.data.growth import GrowthData
from pyrelstan.data.growth_record import Record
from pyrelstan.laws.power_law import PowerLaw
from pyrelstan.results.checks import misfit
from pyrelstan.results.checks.residuals import Residuals, Terms

# A Poisson process is the failures of very many units, of which a tiny share ever fails.
_CROWD = 1e6
_TREND = (
    "The failures do not follow the fitted power law. Look at fit.plot() for a bend, and if the "
    "design or the testing changed there, try fit_crow_amsaa with change_at=."
)
_SYSTEMS = (
    "Some systems fail far more often than others, so the bounds are too narrow. Try "
    "fit_crow_amsaa on each system, or on each group of like systems."
)


def examine(
    data: GrowthData, record: Record, law: PowerLaw, log_theta: float, slopes: FloatArray
) -> misfit.Examination:
    crowd = _CROWD * (record.n + 1)

    def z(t: FloatArray) -> FloatArray:
        logs = log_theta + law.log_times(np.where(t > 0, t, law.end)) @ slopes - np.log(crowd)
        return np.where(t > 0, logs, -np.inf)

    starts, ends = z(record.lower), z(record.upper)
    if record.times is None:
        lower, upper, count = starts, ends, record.counts.astype(float)
    else:
        lower, upper, count = z(record.times), z(record.times), np.ones(record.n)
    rows = Residuals(
        SEV,
        entry=np.append(np.full(len(count), -np.inf), starts),
        lower=np.append(lower, ends),
        upper=np.append(upper, np.full(len(ends), np.inf)),
        count=np.append(count, crowd * record.systems),
        x=np.empty((len(count) + len(ends), 0)),
    )
    residuals = rows.take(rows.count > 0).merged()
    moves: list[Terms] = []
    if law.change_at is not None and 1 < record.until(law.change_at).n < record.n - 1:
        corner = z(np.array([law.change_at]))
        moves.append(lambda values: misfit.scale(np.minimum(values - corner, 0)))
    found = misfit.examine(residuals, misfit.bends(residuals, "trend", lambda: _TREND), moves=moves)
    if data.operation == "fleet" and data.system is not None and record.n >= 5:
        shares = special.softmax(law.log_share(slopes, data.starts, data.ends))
        p_value = _evenness(np.bincount(data.system, minlength=len(shares)), shares)
        alike = misfit.Finding("likeness of the systems", p_value, _SYSTEMS)
        return replace(found, findings=(*found.findings, alike))
    return found


def _evenness(counts: np.ndarray, shares: FloatArray) -> float:
    """Pearson's test of multinomial counts, on its exact variance, since most counts are small."""
    counts, shares = counts[shares > 1e-12], shares[shares > 1e-12]
    n, k = counts.sum(), len(counts)
    if k < 2:
        return 1.0
    statistic = np.sum((counts - n * shares) ** 2 / (n * shares))
    variance = 2 * (k - 1) + max(np.sum(1 / shares) - k**2 - 2 * k + 2, 0) / n
    scale = variance / (2 * (k - 1))
    return float(special.chdtrc((k - 1) / scale, statistic / scale))
