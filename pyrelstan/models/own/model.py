"""A life model of the user's own: a Stan file, its default priors and its reliability function."""

import marshal
import os
import sys
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from pyrelstan.base.arrays import FloatArray
from pyrelstan.base.distributions import DISTRIBUTIONS
from pyrelstan.data.life import LifeData
from pyrelstan.design.design import Condition, Stresses
from pyrelstan.engine.sources import program_text
from pyrelstan.errors import DataError
from pyrelstan.inference.mode import find_mode
from pyrelstan.inference.model import Defaults, Draws, Parameters, Program, Remarks
from pyrelstan.inference.options import CHAINS, DRAWS, Options, check_options
from pyrelstan.inference.sample import sample
from pyrelstan.laws.life import LifeLaw
from pyrelstan.laws.likelihood import LifeLikelihood, row_log_likelihood
from pyrelstan.models.lives import misfit
from pyrelstan.models.lives.accelerated import AltFit
from pyrelstan.models.lives.fit import LifeFit
from pyrelstan.models.lives.model import LivesModel
from pyrelstan.models.own.guards import TOLERANCE, StanFile
from pyrelstan.models.registry import MODELS, register
from pyrelstan.priors.base import Prior
from pyrelstan.priors.families import Beta, LogitNormal
from pyrelstan.priors.parameters import Domain
from pyrelstan.results.checks.misfit import Examination
from pyrelstan.results.checks.verdicts import NO_FAILURES, Verdict
from pyrelstan.results.fit import Fit
from pyrelstan.results.sample import Sample, Values

_CONFIRMED_DRAWS = 20


class LifeModel(LivesModel[LifeFit]):
    """Subclass it to fit a life distribution of your own. docs/your-own-model.md shows how.

        class Gompertz(prs.LifeModel):
            stan_file = "gompertz.stan"

            def default_priors(self):
                return {"rate": Lognormal(1e-4, 3), "growth": Lognormal(1e-3, 2)}

            def log_reliability(self, t, draws):
                return -draws["rate"] / draws["growth"] * np.expm1(draws["growth"] * t)

        fit = Gompertz.fit(life)

    `stan_file` is looked for beside the Python file that defines the class, and then in the
    working folder. Saved fits know the model by its `name`, which by default is
    the class's own in lower case.
    """

    stan_file: ClassVar[str | os.PathLike[str]]
    fit_class = LifeFit
    defaults_are_vague = False
    _folders: ClassVar[tuple[Path, ...]]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.name = vars(cls).get("name", cls.__name__.lower())
        if "stan_file" in vars(cls):
            source = getattr(sys.modules.get(cls.__module__), "__file__", None)
            cls._folders = (Path(source).resolve().parent, Path.cwd()) if source else (Path.cwd(),)
        if cls.name not in MODELS:
            register(cls)

    def __init__(
        self, data: LifeData, *, stresses: Stresses = (), reference: Condition = None
    ) -> None:
        super().__init__(data)
        if self.name in MODELS:
            raise DataError(f"A bundled model is called {self.name!r}. Give yours another name.")
        settings = self.set_stresses(stresses, reference)
        self.settings = settings if self.design.terms else {}
        self._has_reference = reference is not None

    @abstractmethod
    def default_priors(self) -> Mapping[str, Prior]:
        """A prior for each parameter that the user may give one for. It may use `self.data`."""

    @abstractmethod
    def log_reliability(self, t: FloatArray, draws: Values) -> FloatArray:
        """The log chance of surviving to the ages t. `draws` has a column for each variable."""

    def stan_data(self) -> dict[str, Any]:
        """The lives, as the Stan file reads them. Extend it to pass more."""
        regressors = self.design.matrix(self.levels) if self.design.terms else ()
        terms = LifeLikelihood.of(self.units, DISTRIBUTIONS["normal"], *regressors)
        right, entry, left, interval = terms.right, terms.entry, terms.left, terms.interval
        return {
            "N_exact": len(terms.exact),
            "t_exact": terms.exact.y[:, 0],
            "w_exact": terms.exact.weight,
            "x_exact": terms.exact.x,
            "N_right": len(right) + len(entry),
            "t_right": np.append(right.y, entry.y),
            "w_right": np.append(right.weight, -entry.weight),
            "x_right": np.vstack([right.x, entry.x]),
            "N_interval": len(left) + len(interval),
            "t_lower": np.append(0 * left.y, interval.y[:, 0]),
            "t_upper": np.append(left.y, interval.y[:, 1]),
            "w_interval": np.append(left.weight, interval.weight),
            "x_interval": np.vstack([left.x, interval.x]),
        }

    @classmethod
    def fit(
        cls,
        data: LifeData,
        *,
        priors: Mapping[str, Prior] | None = None,
        seed: int | None = None,
        engine: str = "auto",
        draws: int = DRAWS,
        chains: int = CHAINS,
        prior_only: bool = False,
        progress: bool | None = None,
        check: bool = True,
        **settings: Any,
    ) -> LifeFit:
        """Fit the model. It takes the class's own settings, and `fit_weibull`'s options but p."""
        options = check_options(seed, engine, draws, chains, prior_only, progress, check)
        model = cls(data, **settings)
        model.settings = settings | model.settings
        return sample(model, priors, options)

    @classmethod
    def fit_class_for(cls, settings: Mapping[str, Any]) -> type[LifeFit]:
        return AltFit if settings.get("stresses") else LifeFit

    @classmethod
    def fingerprint(cls) -> list[str]:
        """It changes with the Stan file, and with the code and the constants of the class."""
        own = [vars(each) for each in cls.__mro__[: cls.__mro__.index(LifeModel)]]
        parts = [item for body in own for name, item in body.items() if name[:4] != "_abc"]
        code = [marshal.dumps(p.__code__, 2).hex() for p in parts if hasattr(p, "__code__")]
        constants = [repr(p) for p in parts if isinstance(p, str | int | float | tuple | Prior)]
        return [program_text(cls._path()), *code, *constants]

    @property
    def title(self) -> str:
        at = self.design.describe(self.design.reference)
        return f"{type(self).__name__} life" + f" (parameters at {at})" * bool(at)

    @property
    def stan_path(self) -> Path:
        return self._path()

    def check(self) -> None:
        super().check()
        if self.design.terms and not self._has_reference:
            raise DataError("Give reference=, the stresses at which the model's priors hold.")

    def defaults(self, given: Mapping[str, Prior]) -> Defaults:
        own = self.default_priors()
        if clash := set(own) & set(self.design.columns):
            raise DataError(f"The stress column {clash.pop()!r} has a parameter's name; rename it.")
        return {name: (_domain(p), p) for name, p in own.items()} | self.coefficient_defaults()

    def program(self, parameters: Parameters, options: Options) -> Program:
        file = StanFile(self.stan_path, parameters, self.design.columns)
        file.require_inputs()
        # A random start is of order 1, which a rate per hour is not.
        inits = self._starts(parameters, options) if file.is_plain else None
        sampler = {"adapt_delta": 0.95, "warmup": 1000, "inits": inits}
        return Program(self.stan_data(), sampler, verify=file.verify_priors)

    def posterior(self, stan: Draws, parameters: Parameters, options: Options) -> Draws:
        """Every variable of the Stan file."""
        StanFile(self.stan_path, parameters, self.design.columns).require_within_limits(stan)
        others = {n: d for n, d in stan.items() if n not in ("log_likelihood", "coefficient")}
        named = super().posterior(stan, parameters, options)
        return named | others | named

    def remarks(self, fit: LifeFit) -> Remarks:
        vectors = [name for name in fit.names if fit.posterior[name].ndim > 2]
        return Remarks(
            [f"{name} is a vector, so it has no row: see fit[{name!r}]." for name in vectors]
        )

    @classmethod
    def confirm(cls, fit: Fit) -> None:
        """The Stan file and `log_reliability` must be one model, up to a constant."""
        if fit.prior_only:
            return
        rows = fit.sample.rows_at(np.linspace(0, 1, _CONFIRMED_DRAWS, endpoint=False))
        stan = fit.sample_stats["data_lp"].ravel()[rows]
        try:
            python = fit.definition.pointwise(fit.sample.take(rows)).total(len(rows))
        except KeyError as name:
            raise DataError(f"{cls.__name__} asks for {name}, which the draws lack.") from None
        if not np.ptp(stan - python) <= TOLERANCE:
            raise DataError(
                f"{cls.__name__}.log_reliability does not give the likelihood that was sampled, so "
                "its answers would be wrong. It must match the Stan file, and the file must use "
                "every kind of row in the data. For a saved fit, the class may have changed since."
            )

    def law(self, values: Values) -> LifeLaw:
        columns = {name: np.atleast_2d(value) for name, value in values.items()}
        return _Formula(self, columns)

    def examine(self, best: Sample) -> Examination:
        return misfit.examine_any_law(self, best)

    def silence(self, parameters: Parameters) -> Verdict | None:
        if self.data.n_failures:
            return None
        sentence = "There are no failures, so the priors decide the answers. Use lower bounds only."
        return Verdict(False, sentence, NO_FAILURES)

    def traits(self, rows: LifeData) -> FloatArray:
        """The model may use any column."""
        others = [column.astype(str).factorize()[0] for _, column in rows.extra.items()]
        return np.column_stack([super().traits(rows), *others])

    @classmethod
    def _path(cls) -> Path:
        if not hasattr(cls, "stan_file"):
            raise DataError(f'{cls.__name__} needs its Stan file, as in stan_file = "my.stan".')
        paths = [folder / Path(cls.stan_file).expanduser() for folder in cls._folders]
        return next((path for path in paths if path.is_file()), paths[0])

    def _starts(self, parameters: Parameters, options: Options) -> list[dict[str, Any]] | None:
        """Points about the posterior's mode."""
        each, rng = list(parameters.values()), np.random.default_rng(options.seed)

        def values(point: FloatArray) -> dict[str, Any]:
            return {p.name: p.values(working) for p, working in zip(each, point, strict=True)}

        def log_likelihood(point: FloatArray) -> float:
            law = self.law_at(values(point), self.levels)
            terms = row_log_likelihood(law, self.units)[0]
            return 0.0 if options.prior_only else float(terms @ self.units.count)

        try:
            mode = find_mode(log_likelihood, each, [p.centre for p in each], np.ones(len(each)))
        except KeyError:  # the formula needs variables that only Stan works out
            return None
        starts = []
        for step in rng.normal(size=(options.chains, len(each))) / 2:
            point = mode.point + mode.root @ step
            inside = all(
                p.is_fixed or p.log_density(w) > -np.inf for p, w in zip(each, point, strict=True)
            )
            start = values(point if inside and np.isfinite(log_likelihood(point)) else mode.point)
            coefficients = [start.pop(column) for column in self.design.columns]
            starts.append(start | ({"coefficient": coefficients} if coefficients else {}))
        return starts


@dataclass(frozen=True, eq=False)
class _Formula(LifeLaw):
    model: LifeModel
    draws: Values

    def log_reliability(self, t: FloatArray) -> FloatArray:
        with np.errstate(all="ignore"):
            return np.asarray(self.model.log_reliability(t, self.draws), dtype=float)

    @property
    def typical_age(self) -> float:
        return self.model.oldest or 1.0


def _domain(prior: Prior) -> Domain:
    if isinstance(prior, Beta | LogitNormal):
        return Domain.UNIT
    lowest, highest = getattr(prior, "support", (-1, 1))
    return Domain.POSITIVE if lowest >= 0 and highest > 0 else Domain.REAL
