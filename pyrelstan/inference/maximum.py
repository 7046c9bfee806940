"""The highest point of a log-likelihood, and bounds on any function of its parameters."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from pyrelstan.base.arrays import FloatArray
from pyrelstan.errors import DataError
from pyrelstan.inference.newton import FLAT, Function, Top, climb, height_at, quietly
from pyrelstan.results.classical_estimate import ClassicalEstimate

NO_MAXIMUM = (
    "Maximum likelihood has no finite answer for these data: the likelihood is flat, or keeps "
    "rising, in some direction. Use the Bayesian fit, where a prior supplies what the data lack."
)
_CLOSE = 3.0  # in log-likelihood: a maximum this much lower is a twentieth as likely
_FAR = 1e4  # in standard errors: a profile that has not fallen by here never does
_REMOTE = 100  # a parameter this large, on a plateau, would only overflow if followed further
_STIFFNESS = 10.0  # of the spring that pulls a quantity along its profile


@dataclass(frozen=True, eq=False)
class Maximum:
    """The top of a log-likelihood. `axes @ axes.T` is the inverse of the observed information.

    `winding` says that a ridge may double back, so that a quantity first rises along it and then
    falls. Bounds are then also sought from the far parts of each parameter's own profile.

    `rivals` are the lower maxima, and `plateaus` the ends of climbs that levelled off. Likelihood
    bounds take in those that are high enough.
    """

    function: Function
    point: FloatArray
    log_likelihood: float
    axes: FloatArray
    winding: bool = False
    rivals: tuple["Maximum", ...] = ()
    plateaus: tuple["Top", ...] = ()
    _trails: dict[float, list["Top"]] = field(default_factory=dict, repr=False)

    @property
    def covariance(self) -> FloatArray:
        return self.axes @ self.axes.T

    def estimate(
        self,
        quantity: Callable[..., Any],
        *,
        back: Callable[[FloatArray], ArrayLike] = np.asarray,
        decreasing: bool = False,
        name: str = "estimate",
        index: ArrayLike | None = None,
        index_name: str | None = None,
    ) -> ClassicalEstimate:
        """Estimate `back(quantity(parameters))`, with "likelihood" and "wald" bounds.

        `quantity` works on a scale that spans the real line (a log life, a standardised time), and
        the Wald interval is symmetric on that scale. `back` is monotone, and maps it and its
        infinite ends to the user's scale. With an `index` (a number, or an array for a curve), the
        call is `quantity(parameters, one_index_value)`.
        """

        def at(x: float) -> Function:
            return lambda parameters: quantity(parameters, x)

        points = None if index is None else np.asarray(index, dtype=float)
        parts = [quantity] if points is None else [at(x) for x in points.ravel()]
        shape = () if points is None else points.shape
        value = np.reshape([quietly(part, self.point) for part in parts], shape)
        methods = {
            "likelihood": lambda q: [self.profile_bound(part, q) for part in parts],
            "wald": lambda q: [self.wald_bound(part, q) for part in parts],
        }
        working = ClassicalEstimate(value, methods, name=name, index=index, index_name=index_name)
        return working.transformed(back, decreasing=decreasing)

    def standard_error(self, quantity: Function) -> float:
        """By the delta method; 0 for a quantity that is constant or infinite."""
        if not math.isfinite(quietly(quantity, self.point)):
            return 0.0
        return float(np.linalg.norm(self._slope(quantity)))

    def wald_bound(self, quantity: Function, q: float) -> float:
        """The normal-approximation bound that is above the quantity with confidence `q`."""
        return quietly(quantity, self.point) + float(ndtri(q)) * self.standard_error(quantity)

    def profile_bound(self, quantity: Function, q: float) -> float:
        """The likelihood-ratio bound; infinite where the profile never falls far enough."""
        z = float(ndtri(q))
        floor, way = self.log_likelihood - z**2 / 2, math.copysign(1, z)
        bounds = [
            top._bound_nearby(quantity, way, math.sqrt(2 * (top.log_likelihood - floor)))
            for top in self.rivals
            if top.log_likelihood > floor
        ]
        return way * max(way * end for end in [self._bound_nearby(quantity, way, abs(z)), *bounds])

    def _bound_nearby(self, quantity: Function, way: float, z: float) -> float:
        """The farthest that the quantity goes, up or down, without the help of a rival."""
        centre, error = quietly(quantity, self.point), self.standard_error(quantity)
        if z == 0 or (error == 0 and centre != -way * math.inf):
            return centre
        floor = self.log_likelihood - z**2 / 2
        inside = [top._replace(axes=self.axes) for top in self.plateaus if top.height > floor]
        inside += self._trail(z) if self.winding or error == 0 else []
        start = Top(self.point, self.log_likelihood, self.axes, True)
        if error == 0:  # the estimate is infinite, but the quantity may be finite close by
            start = max([start, *inside], key=lambda top: way * quietly(quantity, top.point))
            centre, error = quietly(quantity, start.point), 1.0
            if not math.isfinite(centre):
                return centre

        def distance(x: FloatArray) -> float:
            return way * (quantity(x) - centre) / error

        reach = self._reach(distance, z, start, [])
        if beyond := [top for top in inside if quietly(distance, top.point) > reach]:
            farthest = max(beyond, key=lambda top: quietly(distance, top.point))
            further = self._reach(distance, z, farthest, [])
            reach = max(further, quietly(distance, farthest.point))
        return centre + way * error * reach

    def cautions(self, where: Callable[[FloatArray], str]) -> list[str]:
        """Of a rival that is nearly as high. `where` puts a point into words."""
        return [
            f"{caution} Likelihood-ratio bounds allow for both, and Wald bounds do not."
            for rival in self.rivals[:1]
            for caution in several_maxima(
                where(self.point), where(rival.point), self.log_likelihood - rival.log_likelihood
            )
        ]

    def _trail(self, z: float) -> list["Top"]:
        """Points inside the confidence region, from following every parameter both ways."""
        if (key := round(z, 9)) not in self._trails:
            trail: list[Top] = []
            summit = Top(self.point, self.log_likelihood, self.axes, True)
            for row in np.diag(1 / np.linalg.norm(self.axes, axis=1)):
                for way in (row, -row):
                    self._reach(_along(way, self.point), z, summit, trail)
            self._trails[key] = trail
        return self._trails[key]

    def _slope(self, quantity: Function, h: float = 1e-4) -> FloatArray:
        rises = [
            quietly(quantity, self.point + h * axis) - quietly(quantity, self.point - h * axis)
            for axis in self.axes.T
        ]
        return np.array(rises) / (2 * h)

    def _reach(self, distance: Function, z: float, start: "Top", trail: list["Top"]) -> float:
        """How far `distance` goes before the profile log-likelihood has fallen by z²/2.

        A spring pulls the distance towards an anchor. Wherever the likelihood and the spring
        balance is exactly a point of the profile, so no constrained search is needed, and moving
        the anchor in steps follows a curved ridge. The points passed are added to `trail`.
        """

        def settle(anchor: float, start: FloatArray, axes: FloatArray) -> _Balance:
            top = climb(
                lambda x: self.function(x) - _STIFFNESS / 2 * (distance(x) - anchor) ** 2,
                start,
                axes,
                tolerance=1e-9,
            )
            return _Balance(anchor, excess(top), top)

        def excess(top: Top) -> float:
            fall = self.log_likelihood - height_at(self.function, top.point)
            return math.sqrt(2 * max(fall, 0.0)) - z

        inner = _Balance(quietly(distance, start.point), excess(start), start)
        if inner.anchor > _FAR:
            return math.inf
        outer: _Balance | None = None
        last = inner
        anchor = inner.anchor + min(z, 1.0) * (1 + 1 / _STIFFNESS)
        for _ in range(100):
            # Starting from inside keeps to the ridge that is joined to the maximum.
            near = last if abs(last.excess) < 0.3 and last.top.converged else inner
            now = settle(anchor, near.top.point, near.top.axes)
            if abs(now.excess) < 1e-6:
                return quietly(distance, now.top.point)
            if now.excess < 0:
                inner = now
                trail.append(now.top)
            else:
                outer = now
            levelled = abs(now.excess - last.excess) < 1e-7 and now.anchor > last.anchor + 1
            if levelled and outer is None and np.abs(now.top.point).max() > _REMOTE:
                break
            rate = (now.excess - last.excess) / (now.anchor - last.anchor)
            anchor = now.anchor - now.excess / rate if rate > 0 else math.inf
            last = now
            if outer is None:
                anchor = min(anchor, 2 * inner.anchor + 1)
                if inner.anchor > _FAR:
                    break
            elif outer.anchor - inner.anchor < 1e-7 * outer.anchor:
                # A jump is a bound only if the search beyond it truly found the top.
                return quietly(distance, outer.top.point) if outer.top.converged else math.inf
            elif not inner.anchor < anchor < outer.anchor:
                anchor = (inner.anchor + outer.anchor) / 2
        return math.inf


def highest(
    log_likelihood: Function, *starts: ArrayLike, failure: str = NO_MAXIMUM, winding: bool = False
) -> Maximum:
    """Climb from each start, and keep the highest; raise `DataError(failure)` if that is no single,
    finite top.

    The function may return NaN or -inf where it is not defined. Where theory says which data have
    no maximum, check that first: a numerical search can only see that it found none.
    """
    points = [np.atleast_1d(np.asarray(start, dtype=float)) for start in starts]
    ends = [
        climb(log_likelihood, point, 0.1 * np.eye(point.size), tolerance=1e-13, steps=300)
        for point in points
    ]
    tops: list[Top] = []
    slopes: list[Top] = []
    for end in sorted(ends, key=lambda end: -end.height):
        if not any(
            np.linalg.norm(np.linalg.solve(t.axes, end.point - t.point)) < 0.1 for t in tops
        ):
            (tops if _is_top(log_likelihood, end) else slopes).append(end)
    if not tops or any(
        end.height - tops[0].height > 1e-6 + 1e-12 * abs(end.height) for end in slopes
    ):
        raise DataError(failure)
    best, *rivals = (
        Maximum(log_likelihood, top.point, top.height, top.axes, winding) for top in tops
    )
    return replace(best, rivals=tuple(rivals), plateaus=tuple(slopes))


def several_maxima(highest: str, other: str, fall: float) -> list[str]:
    """A caution, unless the other maximum is too far below the highest to matter."""
    if fall > _CLOSE:
        return []
    return [
        f"The likelihood has several maxima. The estimates are those of the highest ({highest}), "
        f"but another ({other}) is only {fall:.2g} lower in log-likelihood, so the data hardly "
        "choose between them."
    ]


def _is_top(log_likelihood: Function, end: "Top") -> bool:
    if not end.converged or np.abs(end.axes).max() > FLAT:
        return False
    # One standard error from a true top, the fall is about 1/2. On a slope that only levels off
    # there is none on one side; at a bump made by rounding there is next to none on either.
    directions, lengths, _ = np.linalg.svd(end.axes)
    for axis in (directions * lengths).T:
        falls = [end.height - height_at(log_likelihood, end.point + way * axis) for way in (-1, 1)]
        if min(falls) < 1e-7 or max(falls) < 0.01:
            return False
    return True


class _Balance(NamedTuple):
    anchor: float
    excess: float  # the root of twice the fall in log-likelihood, less its target
    top: Top


def _along(way: FloatArray, origin: FloatArray) -> Function:
    return lambda x: float(way @ (x - origin))
