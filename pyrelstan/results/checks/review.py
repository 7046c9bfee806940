"""A fit's checks and its answers' cautions, each worked out once and only when it is needed."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from pyrelstan.base.arrays import AnyArray, FloatArray, evenly
from pyrelstan.base.formatting import listed, show
from pyrelstan.errors import collected_warnings
from pyrelstan.priors.parameters import Parameter
from pyrelstan.results.checks.influence import Likelihoods, pressed_limit, prior_scores
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.checks.verdicts import Checks, Verdict
from pyrelstan.results.refit import DEFAULT_PRIORS_VERSION

if TYPE_CHECKING:
    from pyrelstan.results.fit import Fit

MOSTLY_PRIOR = 0.6  # as a share of an answer's precision
_CONFLICT = 0.005  # the chance of data so far from priors that were right
_FAR_TAIL = 3.3  # of one prior, as a normal score
_CELLS = 200_000  # terms times draws, where the log-likelihood has to be worked out anew
RESTS_ON_PRIOR = "This answer rests more on the prior than on the data."
PRIOR_ONLY = "These are draws from the prior alone: the data were ignored."


class Review:
    """It needs of a model only its residuals and its log-likelihood."""

    __slots__ = ("__dict__", "_fit")

    def __init__(self, fit: "Fit") -> None:
        # The fit keeps what is known, and not the review: a cycle would hold its draws in memory.
        self._fit, self.__dict__ = fit, vars(fit).setdefault("_reviewed", {})

    @property
    def opinions(self) -> list[Parameter]:
        """The parameters whose priors say something that the data could contradict."""
        fit = self._fit
        current = fit.default_priors_version >= DEFAULT_PRIORS_VERSION
        vague = current and fit.definition.defaults_are_vague
        return [p for p in fit.parameters.values() if not (vague and p.is_default)]

    def likelihoods_anew(self, cells: float, most: int) -> Likelihoods:
        """At as many evenly spaced draws as `cells` of work allow, up to `most`."""
        model, sample = self._fit.definition, self._fit.sample
        terms = len(model.pointwise(sample).counts)
        at = sample.rows_at(evenly(min(sample.size, int(np.clip(cells / terms, 40, most)))))
        return Likelihoods(at, model.pointwise(sample.take(at)).total(len(at)))

    def prior_scores(self, likelihoods: Likelihoods) -> dict[str, FloatArray]:
        """Where those draws lie in the priors that are opinions."""
        sample, opinions = self._fit.sample, self.opinions
        draws = {p.name: sample.flat(p.name)[likelihoods.at] for p in opinions if p.name in sample}
        return prior_scores(opinions, draws)

    @cached_property
    def checks(self) -> Checks:
        return Checks(self.sampling, self.suitability, self._prior_verdict())

    @cached_property
    def sampling(self) -> Verdict:
        diagnostics = self._fit.diagnostics
        caution = "" if diagnostics.ok else "The fit's sampling is doubtful; see fit.checks."
        return Verdict(diagnostics.ok, repr(diagnostics), caution)

    @cached_property
    def suitability(self) -> Verdict:
        """Whether the model, priors included, suits the data."""
        if self._fit.prior_only:
            return Verdict(True, "The data were ignored, so the model was not tested on them.")
        found, failed = self.examination, self.examination.failed
        if failed:
            chance = found.p_values[failed[0]]
            odds = f"p = {chance:.1g}" if chance >= 1e-4 else "p < 0.0001"
            also = f" It also fails on the {listed(failed[1:])}." if failed[1:] else ""
            sentence = f"The model does not fit these data ({odds}). {found.complaint(failed[0])}"
            caution = f"The model does not fit the data in its {failed[0]}; see fit.checks."
            if self.conflict is None:
                return Verdict(False, sentence + also, caution)
            return Verdict(False, f"{self.conflict.sentence} {sentence}{also}", caution)
        if self.conflict is not None:
            return self.conflict
        if not found.findings:
            return Verdict(
                True,
                "These data are too few or too coarse to test the model, so choose it on other "
                "grounds.",
            )
        return Verdict(
            True,
            f"The data show no fault in the model's {listed(list(found.p_values), 'or')}. Beyond "
            "their range it is still an assumption.",
        )

    @cached_property
    def examination(self) -> Examination:
        with collected_warnings():  # they were given when the model was fitted
            best = self._fit.sample.take(np.array([self.likelihoods.best]))
            return self._fit.definition.examine(best)

    @cached_property
    def likelihoods(self) -> Likelihoods:
        if (known := self._fit.sample_stats.get("data_lp")) is not None:
            return Likelihoods(np.arange(known.size), known.ravel())
        return self.likelihoods_anew(_CELLS, 1000)

    @cached_property
    def conflict(self) -> Verdict | None:
        """A failed verdict, if the priors and the data cannot both be right."""
        fit, likelihoods, opinions = self._fit, self.likelihoods, self.opinions
        model, scores = fit.definition, self.prior_scores(likelihoods)
        distance = likelihoods.distance(
            scores, likelihoods.values.max() + self.examination.headroom
        )
        far = [name for name, each in scores.items() if abs(np.median(each)) > _FAR_TAIL]
        chance = special.chdtrc(len(fit.parameters) or len(fit.names), distance)
        chance = min(chance, self.examination.prior_p_value)
        if not far and chance >= _CONFLICT:
            return None
        if not opinions:
            if not model.ruled_out or self.examination.failed:
                return None
            caution = "The model does not fit the data; see fit.checks."
            return Verdict(False, f"The model does not fit these data. {model.ruled_out}", caution)
        names = listed(far or [parameter.name for parameter in opinions], "or")
        return Verdict(
            False,
            f"The priors conflict with the data, which call for values that the prior for {names} "
            "all but rules out, so the answer is a compromise that neither supports. "
            f"{model.conflict_advice}",
            "The priors conflict with the data; see fit.checks.",
        )

    @cached_property
    def limits(self) -> list[Verdict]:
        """A failed verdict for each hard limit of a prior that the draws are pressed against."""
        sample = self._fit.sample
        ends = {
            p.name: pressed_limit(p, sample.flat(p.name)) for p in self.opinions if p.name in sample
        }
        return [
            Verdict(
                False,
                f"The data push {name} against the limit of its prior, {show(end)}, so that limit "
                "sets the answer. Check its unit, and widen it unless you are sure of it.",
                f"A limit of the prior for {name} sets this answer.",
            )
            for name, end in ends.items()
            if end is not None
        ]

    def cautions(self, draws: AnyArray | None = None) -> tuple[str, ...]:
        """Those that every answer carries, and any that these draws of one answer call for."""
        fit = self._fit
        if fit.prior_only:
            return (PRIOR_ONLY,)
        found = [self.sampling.caution, *self._inherited]
        if fit.checked:
            found += [self.suitability.caution, *(each.caution for each in self._leanings)]
            if draws is not None and not self._leanings and self._is_mostly_prior(draws):
                found.append(RESTS_ON_PRIOR)
        return tuple(dict.fromkeys(filter(None, found)))

    @property
    def _priors_conflict(self) -> bool:
        return self.conflict is not None and bool(self.opinions)

    @cached_property
    def _leanings(self) -> list[Verdict]:
        """The ways in which the prior sets every answer."""
        found: Sequence[Verdict | None] = [self.conflict] if self._priors_conflict else self.limits
        silence = self._fit.definition.silence(self._fit.parameters)
        return [verdict for verdict in (*found, silence) if verdict is not None]

    @cached_property
    def _inherited(self) -> list[str]:
        names: dict[str, list[str]] = {}
        for name, prior in self._fit.priors.items():
            for caution in prior.cautions:
                names.setdefault(caution, []).append(name)
        return [
            f"The prior for {listed(each)} comes from an earlier fit, with this caution: {caution}"
            for caution, each in names.items()
        ]

    def _is_mostly_prior(self, draws: AnyArray) -> bool:
        if draws.dtype.kind != "f" or len(draws) != self._fit.chains * self._fit.draws:
            return False
        curve = draws.reshape(len(draws), -1)
        points = {0, curve.shape[1] // 2, curve.shape[1] - 1} if curve.shape[1] else set()
        shares = [self.likelihoods.prior_share(curve[:, point]) for point in points]
        return any(share - error > MOSTLY_PRIOR for share, error in filter(None, shares))

    def _prior_verdict(self) -> Verdict:
        fit = self._fit
        if fit.prior_only:
            return Verdict(False, PRIOR_ONLY, PRIOR_ONLY)
        if self._leanings:
            sentences = [*(verdict.sentence for verdict in self._leanings), *self._inherited]
            if self._priors_conflict:  # the check of the fit has said it in full
                sentences[0] = "The priors conflict with the data, as the fit check explains."
            return Verdict(False, " ".join(sentences), self._leanings[0].caution)
        with collected_warnings():
            answer = fit._main_answer()
        share, error = self.likelihoods.prior_share(answer.draws) or (np.nan, np.inf)
        fixed = [name for name, parameter in fit.parameters.items() if parameter.is_fixed]
        ok = not share - error > MOSTLY_PRIOR
        if error > 0.15:
            sentence = f"The draws cannot show how much of the {answer.name} is the prior."
        else:
            part = "little or none" if share < 0.15 else f"about {round(10 * share) * 10}%"
            sentence = f"The prior gives {part} of what is known of the {answer.name}."
        if fixed:
            sentence += f" That takes {listed(fixed)} as known."
        if not ok or error > 0.15:
            sentence += " See how far other priors move it, with decisions.prior_sensitivity."
        return Verdict(ok and not self._inherited, " ".join([sentence, *self._inherited]))
