"""Tests of a fit against the ways in which data commonly depart from a model."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from pyrelstan.base.arrays import FloatArray, IntArray, distinct_rows
from pyrelstan.results.checks.residuals import Refit, Residuals, Terms, refit

# The chance that any test objects to data which came from the model itself.
FALSE_ALARM = 0.035
# These get twice the share of it, since extrapolation magnifies a fault in them.
_WEIGHTIER = ("stress relation", "path shape")
# Vast data would show up a departure too small to matter, so they count as this many values.
_MOST_INFORMATION = 2_000
_MOST_LEVELS, _MOST_SCATTERS = 8, 6  # that get a location, and a scale, of their own


@dataclass(frozen=True)
class Finding:
    """One test. `complaint` says what is wrong, if it is, and what to try next."""

    topic: str
    p_value: float
    complaint: str


@dataclass(frozen=True)
class Examination:
    """`headroom` is how much the log-likelihood would rise, from the best draw, with no prior.

    `prior_p_value` is for a model that can simulate from its prior: the chance of such data.
    """

    findings: tuple[Finding, ...] = ()
    headroom: float = 0.0
    prior_p_value: float = 1.0

    @property
    def p_values(self) -> dict[str, float]:
        """By topic, allowing for the number of tests on it."""
        tests = Counter(finding.topic for finding in self.findings)
        return {
            topic: min(1.0, count * self._strongest(topic).p_value)
            for topic, count in tests.items()
        }

    @property
    def failed(self) -> list[str]:
        """The topics on which the model fails, the clearest first."""
        chances = self.p_values
        weights = {topic: 1 + (topic in _WEIGHTIER) for topic in chances}
        each = FALSE_ALARM / max(sum(weights.values()), 1)
        failing = [topic for topic, p in chances.items() if p < each * weights[topic]]
        return sorted(failing, key=chances.__getitem__)

    def complaint(self, topic: str) -> str:
        return self._strongest(topic).complaint

    def _strongest(self, topic: str) -> Finding:
        return min((f for f in self.findings if f.topic == topic), key=lambda f: f.p_value)


@dataclass(frozen=True)
class Departure:
    """A way for residuals to move that the model does not allow, beyond those `given`.

    The complaint is a function, since it may take work to find what would fit better.
    """

    topic: str
    terms: Terms
    complaint: Callable[[], str]
    given: Terms | None = None


def examine(
    residuals: Residuals,
    departures: Iterable[Departure],
    *,
    moves: Sequence[Terms] = (),
    free_scale: bool = True,
) -> Examination:
    """Test each departure.

    The model's own parameters shift the residuals, may scale them, and make the other `moves`,
    to first order.
    """
    plain = refit(residuals, [location, *moves])
    headroom, variety = plain.gain, residuals.variety
    if free_scale and variety > plain.rank:
        used, plain = plain.rank, refit(residuals, [scale], plain)
        # A few values can lie close together by chance, and then flatter a small scale.
        headroom += plain.gain * (variety - used) / variety
    done: dict[Terms | None, Refit] = {None: plain}
    findings, values = [], residuals.information
    for departure in departures:
        if departure.given not in done and departure.given:
            done[departure.given] = refit(residuals, [departure.given], plain)
        before = done[departure.given]
        after = done[departure.terms] = refit(residuals, [departure.terms], before)
        if after.rank > before.rank and variety >= after.rank + 2:
            # In small samples the ratio runs high; this is Bartlett's correction, roughly.
            spare = values - (before.rank + after.rank) / 2
            ratio = 2 * after.gain * min(spare, _MOST_INFORMATION) / values
            p_value = float(special.chdtrc(after.rank - before.rank, ratio))
            complaint = departure.complaint() if p_value < FALSE_ALARM else ""
            findings.append(Finding(departure.topic, p_value, complaint))
    return Examination(tuple(findings), headroom)


def shift(columns: FloatArray) -> Terms:
    return lambda z: columns


def location(z: FloatArray) -> FloatArray:
    return np.ones((len(z), 1))


def scale(z: FloatArray) -> FloatArray:
    return z[:, None]


def spline(knots: FloatArray) -> Terms:
    """The curved part of a natural cubic spline, which is straight outside its knots."""
    places = (knots - knots[0]) / np.ptp(knots)
    inner = places[1:-1]

    def columns(z: FloatArray) -> FloatArray:
        cubes = np.maximum(((z - knots[0]) / np.ptp(knots))[:, None] - places, 0) ** 3
        return cubes[:, 1:-1] - (1 - inner) * cubes[:, :1] - inner * cubes[:, -1:]

    return columns


def event_knots(points: FloatArray, count: FloatArray, inner: int) -> FloatArray | None:
    """Knots with as many events between each pair; None if too few of the points differ."""
    distinct, group = np.unique(points, return_inverse=True)
    if len(distinct) < inner + 2:
        return None
    weight = np.bincount(group, count)
    below = (np.cumsum(weight) - weight / 2) / weight.sum()
    # Half by count and half by rank, so that a heap of ties cannot draw two knots together.
    below = (below + np.linspace(0, 1, len(distinct))) / 2
    return np.interp(np.linspace(below[0], below[-1], inner + 2), below, distinct)


def bends(residuals: Residuals, topic: str, complaint: Callable[[], str]) -> list[Departure]:
    """A curve and a wave on probability paper, as splines (Royston & Parmar 2002)."""
    events = residuals.is_event
    points, count = residuals.upper[events], residuals.count[events]
    # A spline can pass steeply through any few exact values, so those need more to spare.
    exact = len(np.unique(points[residuals.lower[events] == points]))
    values = min(residuals.variety, residuals.count[residuals.is_dated].sum() if exact else np.inf)
    departures = []
    for inner in (1, 3):
        if (knots := event_knots(points, count, inner)) is not None and values >= 5 * inner:
            departures.append(Departure(topic, spline(knots), complaint))
    return departures


def stress_departures(
    residuals: Residuals, x: FloatArray, lever: Terms, *, relation: str, scatter: str
) -> list[Departure]:
    """Stress levels that lie off the fitted relation, or that differ in scatter.

    `x` holds each row's stress terms, and `lever` how far its residual moves with their effect.
    The last two arguments are the complaints.
    """
    if not x.shape[1]:
        return []
    _, level = distinct_rows(x)
    events = residuals.count * residuals.is_event
    x = (x - x.mean(axis=0)) / np.ptp(x, axis=0)
    departures, offsets = [], None
    if level.max() < max(_MOST_LEVELS, min(30, residuals.information / 4)):
        reached = np.where(residuals.is_event, residuals.upper, residuals.lower)
        expected = residuals.count * np.exp(residuals.standard.log_cdf(reached))
        own = _indicators(level, np.bincount(level, np.maximum(events, expected)) >= 1)
        offsets = lambda z: own * lever(z)  # noqa: E731
        departures.append(Departure("stress relation", offsets, lambda: relation))
    if level.max() >= _MOST_LEVELS:
        squares = np.column_stack([a * b for a, b in combinations_with_replacement(x.T, 2)])
        departures.append(
            Departure("stress relation", lambda z: squares * lever(z), lambda: relation)
        )
    dated = residuals.is_dated
    varied = np.bincount(level[dated][distinct_rows(np.c_[level, residuals.upper][dated])[0]])
    if level.max() >= _MOST_SCATTERS:
        departures.append(Departure("scatter", lambda z: x * scale(z), lambda: scatter, offsets))
    elif np.sum(varied >= 3) >= 2:
        groups = _indicators(level, varied >= 3)[:, 1:]
        departures.append(
            Departure("scatter", lambda z: groups * scale(z), lambda: scatter, offsets)
        )
    return departures


def _indicators(level: IntArray, wanted: np.ndarray) -> FloatArray:
    return (level[:, None] == np.flatnonzero(wanted)).astype(float)
