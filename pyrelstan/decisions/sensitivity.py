"""How far a bound moves under other priors (Li & Meeker 2014; Zhang, Pan & Goh 2020)."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd
from scipy import special

from pyrelstan.base import arguments, upward
from pyrelstan.base.formatting import caution_lines, percent, show, with_unit
from pyrelstan.decisions.draws import require_fit
from pyrelstan.errors import ConvergenceWarning, DataError, collected_warnings, warn
from pyrelstan.models.registry import fit_function
from pyrelstan.priors.base import Prior
from pyrelstan.priors.families import Beta, LogitNormal, Lognormal, Normal
from pyrelstan.priors.parameters import Domain, Parameter
from pyrelstan.results.checks.influence import Likelihoods
from pyrelstan.results.checks.review import Review
from pyrelstan.results.estimate import Estimate
from pyrelstan.results.fit import Fit
from pyrelstan.results.summary import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Priors = Mapping[str, Prior]

_AS_FITTED, _DEFAULTS = "as fitted", "default priors"
_BELLS: dict[Domain, Callable[[float, float], Prior]] = {
    Domain.REAL: Normal,
    Domain.POSITIVE: Lognormal,
    Domain.UNIT: LogitNormal,
}
_WIDER = 2.0
_CONFLICT_BELOW = 0.01
_CELLS = 2e7


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """One answer under several priors. `fits` and `estimates` hold each, by its label."""

    fits: dict[str, Fit]
    estimates: dict[str, Estimate]
    conflict_p: dict[str, float]
    side: str
    level: float
    notes: tuple[str, ...]

    @property
    def conflicts(self) -> list[str]:
        """The labels of the priors that conflict with the data."""
        return [label for label, p in self.conflict_p.items() if p < _CONFLICT_BELOW]

    def to_frame(self) -> pd.DataFrame:
        """A row per set of priors. `change` is the bound's move from the first row's.

        `conflict_p` is about the chance of data so far from the priors, if the priors were right.
        """
        tail = 1 - self.level if self.side == "lower" else self.level
        rows = {
            label: {
                "median": estimate.median,
                "bound": estimate.quantile(tail),
                "change": 0.0,
                "mc_error": estimate.mc_error(tail),
                "conflict_p": self.conflict_p[label],
                "conflict": label in self.conflicts,
            }
            for label, estimate in self.estimates.items()
        }
        table = Summary(pd.DataFrame.from_dict(rows, orient="index").rename_axis("priors"))
        bounds = table["bound"]
        table["change"] = (bounds - bounds.iloc[0]).where(bounds != bounds.iloc[0], 0.0)
        first = self.estimates[_AS_FITTED]
        span = f"{show(bounds.min())} to {with_unit(show(bounds.max()), first.unit)}"
        table.attrs["notes"] = [
            f"The {percent(self.level)} {self.side} bound on {first.name} runs from {span}.",
            *(f"In conflict with the data: {label}." for label in self.conflicts),
            *self.notes,
            *caution_lines(first.cautions),
        ]
        return table

    @arguments.goal_or_target
    def plot(self, *, goal: float | None = None, ax: "Axes | None" = None) -> "Axes":
        """The bound and the median under each set of priors; `goal` marks a requirement."""
        return upward.decisions_plots.plot_sensitivity(self, goal=goal, ax=ax)

    def __repr__(self) -> str:
        return repr(self.to_frame())


def prior_sensitivity(
    fit: Fit,
    question: str | Callable[[Any], Estimate],
    priors: Mapping[str, Priors] | Sequence[Priors] | None = None,
    *,
    bound: str = "lower",
    level: float = 0.95,
) -> Sensitivity:
    """Refit under other priors, to see how far a bound moves and which priors the data reject.

    Args:
        fit: The analysis as it stands.
        question: A parameter's name, or a function from a fit to one Estimate, such as
            `lambda fit: fit.life_quantile(0.10)`.
        priors: A list of changes such as `{"beta": Uniform(0.1, 4)}`, or a dict of them by label.
            Each replaces only the priors that it names. By default the fit's own priors are each
            made twice as wide and moved by one sd either way, and the model's defaults are tried.
        bound: "lower" or "upper".
        level: That of the one-sided bound.
    """
    require_fit(fit, "prior_sensitivity")
    side = arguments.choice(bound, "bound", ("lower", "upper"))
    level = arguments.probability(level, "level")
    if fit.prior_only:
        raise DataError(
            "This fit ignored the data, so it is all prior. Refit with prior_only=False."
        )
    estimates = {_AS_FITTED: _answer(fit, question)}
    changes = _variations(fit) if priors is None else _labelled(priors, fit)

    fits, notes = {_AS_FITTED: fit}, []
    for label, change in changes.items():
        try:
            with collected_warnings():
                fits[label] = fit.refit(priors=change, progress=False)
        except DataError as error:
            if priors is not None:
                raise DataError(f"Under the priors {label!r}: {error}") from None
            notes.append(f"Left out, {label}: {error}")
    # The defaults let the likelihood reach its peak, against which a conflict is measured.
    weak, refusal = _with_defaults(fit)
    if weak is not None and weak is not fit and priors is None:
        fits[_DEFAULTS] = weak
    elif refusal:
        notes.append(f"The default priors cannot be used, so a conflict may go unseen: {refusal}")
    for label, other in fits.items():
        if label not in estimates:
            estimates[label] = _answer(other, question)
        if not other.diagnostics.ok:
            notes.append(f"Do not rely on the row {label!r}: its fit did not converge.")
            warn(notes[-1], ConvergenceWarning)

    likelihoods = {label: _likelihoods(other) for label, other in fits.items()}
    unlisted = [] if weak is None or weak in fits.values() else [_likelihoods(weak)]
    peak = max(each.values.max() for each in [*likelihoods.values(), *unlisted])
    conflict_p = {label: _conflict_p(fits[label], likelihoods[label], peak) for label in fits}
    return Sensitivity(fits, estimates, conflict_p, side, level, tuple(notes))


def _likelihoods(fit: Fit) -> Likelihoods:
    """Worked out anew, since a sampler's own values leave out constants that can differ."""
    return Review(fit).likelihoods_anew(_CELLS, 2000)


def _conflict_p(fit: Fit, likelihoods: Likelihoods, peak: float) -> float:
    """`peak` is the highest log-likelihood that any of the priors tried has reached."""
    review = Review(fit)
    distance = likelihoods.distance(review.prior_scores(likelihoods), peak)
    return float(special.chdtrc(len(review.opinions) or len(fit.parameters), distance))


def _answer(fit: Fit, question: Any) -> Estimate:
    if not (isinstance(question, str) or callable(question)):
        raise DataError(
            "question must be a parameter's name or a function of a fit, such as "
            "lambda fit: fit.life_quantile(0.10), so that it can be asked of each refit."
        )
    answer = fit[question] if isinstance(question, str) else question(fit)
    if not isinstance(answer, Estimate) or answer.draws.ndim != 1:
        raise DataError("question must give one Estimate, not a curve or a bound taken from it.")
    return answer


def _labelled(priors: Any, fit: Fit) -> dict[str, Priors]:
    if isinstance(priors, Mapping) and all(isinstance(p, Prior) for p in priors.values()):
        priors = [priors] * bool(priors)
    changes = list(priors.values()) if isinstance(priors, Mapping) else priors
    usable = isinstance(changes, list | tuple) and len(changes) > 0
    if not usable or not all(isinstance(change, Mapping) and change for change in changes):
        raise DataError('priors must be a list, or a dict, of changes such as {"beta": Fixed(2)}.')
    for name in (name for change in changes for name in change if name not in fit.parameters):
        raise DataError(f"This model has no prior for {name!r}, only {', '.join(fit.parameters)}.")
    if not isinstance(priors, Mapping):
        return {", ".join(f"{n} ~ {p!r}" for n, p in change.items()): change for change in changes}
    if _AS_FITTED in priors:
        raise DataError(f"The label {_AS_FITTED!r} is kept for the fit itself.")
    return {str(label): change for label, change in priors.items()}


def _variations(fit: Fit) -> dict[str, Priors]:
    """Changes to the priors that the user chose, or else to all."""
    spread = [p for p in fit.parameters.values() if 0 < p.spread < math.inf and not p.is_cautious]
    changes: dict[str, Priors] = {}
    for parameter in [p for p in spread if not p.is_default] or spread:
        for how, shift, width in (("wider", 0, _WIDER), ("lower", -1, 1), ("higher", 1, 1)):
            if (prior := _varied(parameter, shift, width)) not in (None, parameter.prior):
                changes[f"{parameter.name} {how}"] = {parameter.name: prior}
    return changes


def _varied(parameter: Parameter, shift: int, width: float) -> Any:
    """A bell curve on the working scale, moved by `shift` sds; a Beta stays a Beta."""
    prior, step = parameter.prior, shift * parameter.spread
    if isinstance(prior, Beta):
        fewer = min(1, max(width**-2, 1 / min(prior.a, prior.b)))  # but never to a U shape
        a, b = prior.a * fewer, prior.b * fewer
        return Beta(a * math.exp(step), b) if a >= b else Beta(a, b * math.exp(-step))
    centre = float(parameter.domain.from_working(parameter.centre + step))
    lowest, highest = parameter.domain.bounds
    inside = lowest < centre < highest
    return _BELLS[parameter.domain](centre, width * parameter.spread) if inside else None


def _with_defaults(fit: Fit) -> tuple[Fit | None, str | None]:
    """The fit under the model's default priors, or else why there is none."""
    if all(parameter.is_default for parameter in fit.parameters.values()):
        return fit, None
    run = {"seed": fit.seed, "draws": fit.draws, "chains": fit.chains, "progress": False}
    try:
        with collected_warnings():
            return fit_function(fit.model_type)(fit.data, **fit.settings, **run), None
    except DataError as error:
        return None, str(error)
