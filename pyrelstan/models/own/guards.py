"""Checks that a user's Stan file is the model that its class says it is."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.engine.sources import declarations, program_text, without_comments, words_of
from pyrelstan.errors import DataError
from pyrelstan.inference.model import Draws, Parameters
from pyrelstan.priors.parameters import Parameter

TOLERANCE = 0.01  # in a log density


class StanFile:
    """`columns` names the parameters that Stan holds in the vector `coefficient`."""

    def __init__(self, path: Path, parameters: Parameters, columns: tuple[str, ...]) -> None:
        self.name, self.text = path.name, without_comments(program_text(path))
        self.parameters, self.columns = parameters, columns
        self.declared = declarations(self.text, "parameters")
        self.with_priors = {"coefficient" if name in columns else name for name in parameters}

    @property
    def is_plain(self) -> bool:
        """Whether it samples just the parameters that the class has priors for."""
        return self.declared.keys() == self.with_priors

    def require_inputs(self) -> None:
        """An input that the file ignored would leave the fit reporting a prior that it lacks."""
        words = words_of(re.sub(r"\b(lowest|highest)(_each)?\s*\([^)]*\)", "", self.text))
        for name in [*(f"{name}_prior" for name in sorted(self.with_priors)), "prior_only"]:
            if words.count(name) < 2:
                raise DataError(f"{self.name} must declare {name} as data, and use it.")
        if len(re.findall(r"\btarget\s*\+=\s*log_likelihood\s*;", self.text)) != 1:
            raise DataError(
                f"{self.name} must give log_likelihood as a transformed parameter, and have "
                "`target += log_likelihood;` once."
            )

    def require_within_limits(self, stan: Draws) -> None:
        for name, parameter, draws in self._each(stan):
            if not np.allclose(np.clip(draws, *parameter.support), draws, rtol=1e-6, atol=1e-50):
                each = "_each" * (name == "coefficient")
                raise DataError(
                    f"{self.name} lets {parameter.name} leave the limits of its prior. Declare "
                    f"{name} with <lower=lowest{each}({name}_prior), "
                    f"upper=highest{each}({name}_prior)>."
                )

    def verify_priors(self, stan: Draws) -> list[str]:
        """Stan's target must be just the likelihood, the priors and its bounds' Jacobians."""
        unverified = [
            f"{self.name} has parameters or bounds of its own, so it was not verified that it "
            "applies the priors shown and no others."
        ]
        if not self.is_plain:
            return unverified
        rest = (stan["lp__"] - stan["log_likelihood"]).ravel()
        for name, parameter, draws in self._each(stan):
            if (bounds := self._bounds(name, parameter)) is None:
                return unverified
            with np.errstate(all="ignore"):
                rest = rest - sum(np.log(np.abs(draws - end)) for end in bounds if np.isfinite(end))
                if not (parameter.is_fixed or parameter.is_flat):
                    rest = rest - parameter.effective.log_pdf(draws)
        # Next to a bound, a draw has too few digits left to give its Jacobian.
        if np.ptp(np.quantile(rest[np.isfinite(rest)], [0.1, 0.9])) > TOLERANCE:
            raise DataError(
                f"{self.name} samples something other than log_likelihood and the priors that it "
                "is given. Its model block should hold only `name ~ prior(name_prior);` for each "
                "parameter, and `target += log_likelihood;`."
            )
        return []

    def _each(self, stan: Draws) -> Iterator[tuple[str, Parameter, FloatArray]]:
        """Each parameter's name in Stan, the parameter, and its draws."""
        for name, parameter in self.parameters.items():
            if name in self.columns:
                draws = stan["coefficient"][..., self.columns.index(name)]
                yield "coefficient", parameter, draws.ravel()
            elif name in stan and stan[name].ndim == 2:
                yield name, parameter, stan[name].ravel()
            else:
                raise DataError(f"{name!r} has a prior, but is no real number in {self.name}.")

    def _bounds(self, name: str, parameter: Parameter) -> list[float] | None:
        """Those that it is declared with; None if one is neither a number nor its prior's."""
        ends = list(parameter.support)
        if parameter.is_fixed:  # the hairline of functions/priors.stan
            ends = [ends[0] + way * (1e-12 * abs(ends[0]) + 1e-100) for way in (-1, 1)]
        bounds = []
        for side, word, end in zip(("lower", "upper"), ("lowest", "highest"), ends, strict=True):
            written = re.search(rf"\b{side}\s*=([^,>]*)", self.declared[name])
            if written and re.fullmatch(rf"\s*{word}(_each)?\(\s*{name}_prior\s*\)\s*", written[1]):
                bounds.append(end)
            elif written and re.fullmatch(r"\s*-?\d*\.?\d+(e-?\d+)?\s*", written[1]):
                bounds.append(float(written[1]))
            elif written:
                return None
        return bounds
