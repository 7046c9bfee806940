"""Series, parallel and k-out-of-n systems, nested freely."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pyrelstan.base import arguments, upward
from pyrelstan.base.arrays import FloatArray, typical
from pyrelstan.base.formatting import listed, percent, show, with_unit
from pyrelstan.base.time_units import units_differ
from pyrelstan.decisions import parts as kinds
from pyrelstan.decisions.cautions import joined
from pyrelstan.decisions.draws import refuse_unclear_pairs, stresses_of
from pyrelstan.decisions.parts import Part
from pyrelstan.decisions.system_draws import SystemDraws
from pyrelstan.design.design import Condition
from pyrelstan.errors import DataError
from pyrelstan.laws.life import LifeLaw
from pyrelstan.laws.systems import Chances, Constant, KOutOfN, chances_of
from pyrelstan.results.estimate import Estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 5  # parts, in a note


def series(*parts: Any, **named: Any) -> "System":
    """A system that works while all its parts do. See `k_out_of_n` for what a part may be."""
    return _build(None, parts, named)


def parallel(*parts: Any, **named: Any) -> "System":
    """A system that works while any part does. See `k_out_of_n` for what a part may be."""
    return _build(1, parts, named)


def k_out_of_n(k: int, /, *parts: Any, **named: Any) -> "System":
    """A system that works while k or more of its parts do. All run at once, and none is repaired.

    A part is a fit, `Part(fit, at=, usage=)`, another system, or a reliability that does not
    change with time: a number, a prior such as `Beta(98, 2)`, or an Estimate. Keywords name parts,
    as in `series(pump=fit, valve=0.999)`.

    Each mention is a unit of its own. Units of one fit or prior object share its parameters, and
    fail independently given them. Separate objects are independent, however alike they are.
    """
    return _build(arguments.whole(k, "k", least=1), parts, named)


def _build(k: int | None, parts: tuple[Any, ...], named: Mapping[str, Any]) -> "System":
    given = {f"part {position}": part for position, part in enumerate(parts, 1)} | dict(named)
    if len(given) < len(parts) + len(named):
        raise DataError('Names such as "part 1" are kept for the parts that have no name.')
    if not given:
        raise DataError("A system needs at least one part.")
    members: dict[str, Part | System] = {}
    for name, part in given.items():
        if isinstance(part, Part) and isinstance(part.source, System):
            part = part.source
        if not isinstance(part, System):
            part = part if isinstance(part, Part) else Part(part)
            part = replace(part, source=kinds.checked_source(part.source, _mention(name)))
        members[name] = part
    if k is not None and k > len(given):
        raise DataError(f"k is {k}, but the system has only {len(given)} parts, so it never works.")
    return System(k or len(members), members)


@dataclass(frozen=True, eq=False, repr=False)
class System:
    """Parts of which `k` must work. Make one with `series`, `parallel` or `k_out_of_n`.

    In each question, `at=` is the condition of those parts that have stresses and no `at` of their
    own. The time may be left out if no part ages.
    """

    k: int
    members: Mapping[str, "Part | System"]

    def __post_init__(self) -> None:
        clocks = self._clocks
        for name, unit in clocks.items():
            for other in (other for other in clocks if units_differ(unit, clocks[other])):
                raise DataError(
                    f"{_mention(name)} is in {unit!r}, but {other!r} is in {clocks[other]!r}. "
                    "Convert one with Part(fit, usage=...), its time per unit of the other's."
                )
        sources = {repr(name): part.source for name, part in self._leaves.items()}
        refuse_unclear_pairs({n: s for n, s in sources.items() if isinstance(s, Estimate)})

    @property
    def time_unit(self) -> str | None:
        return next((unit for unit in self._clocks.values() if unit), None)

    def reliability(self, t: ArrayLike | None = None, *, at: Condition = None) -> Estimate:
        """The chance that the system works at age t."""
        return self._by_age(0, t, at, "system reliability")

    def cdf(self, t: ArrayLike | None = None, *, at: Condition = None) -> Estimate:
        """The chance that the system has failed by age t; it keeps its digits however small."""
        return self._by_age(1, t, at, "fraction of systems failed")

    def life_quantile(self, p: ArrayLike, *, at: Condition = None) -> Estimate:
        """The age by which a fraction p of systems has failed."""
        p, draws = arguments.probabilities(p, "p"), self.sampled(at)
        if not self.ages:
            raise DataError(
                "No part of this system ages, so it has no life; ask for reliability()."
            )
        lives = self.law(draws).quantile(p.reshape(1, -1))
        remarks = [
            f"{value} in {percent(share)} of the draws, where {why}."
            for value, share, why in (
                ("0", (lives == 0).mean(axis=0).max(), "that many have failed from the start"),
                ("Infinite", np.isinf(lives).mean(axis=0).max(), "so many never fail"),
            )
            if share
        ]
        return Estimate(
            lives if p.ndim else lives[:, 0],
            name="system life quantile" if p.ndim else f"system B{100 * p:g} life",
            unit=self.time_unit,
            chains=draws.pairing.chains,
            index=p if p.ndim else None,
            index_name="p",
            **self._cautioned(draws, typical(lives), remarks),
            meaning={"kind": "life"},
        )

    def importance(self, t: float | None = None, *, at: Condition = None) -> pd.DataFrame:
        """Which part matters most at age t: a row of posterior means per part, the first on top.

        `gain` is the rise in the system's reliability if the part never failed, and `criticality`
        is that gain as a share of the system's chance of failure. `birnbaum` is the rise in the
        system's reliability per unit rise in the part's.
        """
        age = self._times(t if t is None else arguments.number(t, "t"))
        laws, age = self.sampled(at).laws(), age.reshape(1, 1)
        known: dict[LifeLaw, Chances] = {}
        failing = chances_of(self._combined(laws), age, known)[1].mean()
        rows = {}
        for name, law in laws.items():
            if_failed, if_working = (
                chances_of(self._combined({**laws, name: Constant(state)}), age, dict(known))[1]
                for state in (np.zeros((1, 1)), np.ones((1, 1)))
            )
            (works, fails), birnbaum = known[law], np.maximum(if_failed - if_working, 0)
            gain = (birnbaum * fails).mean()
            rows[name] = works.mean(), gain, gain / failing if failing else 0.0, birnbaum.mean()
        columns = ["reliability", "gain", "criticality", "birnbaum"]
        table = pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("part")
        # Rounding lets parts in parallel tie, as they should; the more reliable then comes first.
        order = np.lexsort((-table["birnbaum"], -table["criticality"].round(10)))
        return table.iloc[order]

    def plot(
        self, until: float, *, at: Condition = None, level: float = 0.95, ax: "Axes | None" = None
    ) -> "Axes":
        """The system's reliability up to age `until`, with its band and each member's median."""
        t = np.linspace(0, arguments.positive(until, "until"), 81)
        laws = self._combined(self.sampled(at).laws()).members
        members = {
            name: np.broadcast_to(np.median(chances_of(law, t[None], {})[0], axis=0), t.shape)
            for name, law in zip(self.members, laws, strict=True)
        }
        return upward.decisions_plots.plot_system(
            self.reliability(t, at=at), members, self.time_unit, level=level, ax=ax
        )

    def __repr__(self) -> str:
        return "\n".join(self._outline())

    def _outline(self) -> Iterator[str]:
        size = len(self.members)
        yield {1: "parallel", size: "series"}.get(self.k, f"{self.k} out of {size}")
        for name, member in self.members.items():
            if isinstance(member, System):
                kind, *lines = member._outline()
                yield from (f"  {name}: {kind}", *(f"  {line}" for line in lines))
            else:
                what = getattr(member.source, "title", None) or repr(member.source)
                use = [f"{k}={v}" for k in ("at", "usage") if (v := getattr(member, k)) is not None]
                yield f"  {name}: {', '.join([what, *use])}"

    @cached_property
    def _leaves(self) -> dict[str, Part]:
        """Every unit at any depth, by its path."""
        leaves: dict[str, Part] = {}
        for name, member in self.members.items():
            if isinstance(member, System):
                leaves |= {f"{name} / {path}": part for path, part in member._leaves.items()}
            else:
                leaves[name] = member
        return leaves

    @property
    def ages(self) -> bool:
        """Whether the reliability depends on time."""
        return any(kinds.ages(part.source) for part in self._leaves.values())

    @property
    def _clocks(self) -> dict[str, str | None]:
        """The time units of the parts that run on the system's own time, with a part for each."""
        names = {
            part.source.time_unit: name
            for name, part in reversed(self._leaves.items())
            if kinds.ages(part.source) and part.usage is None
        }
        return {name: unit for unit, name in reversed(names.items())}

    def sampled(self, at: Condition) -> SystemDraws:
        """One joint sample of the parts."""
        if at is not None and not isinstance(at, Mapping):
            raise DataError(f'at= takes a condition such as {{"temp_c": 40}}, not {at!r}.')
        leaves = {n: replace(p, at=kinds.own_condition(p, at)) for n, p in self._leaves.items()}
        for name, part in leaves.items():
            if part.at is None and (terms := stresses_of(part.source)):
                example = ", ".join(f'"{term.column}": ...' for term in terms)
                raise DataError(
                    f"{_mention(name)} ({part.source.title}) needs its stress conditions: give it "
                    f"as Part(fit, at={{{example}}}), or pass at= with the question."
                )
        used = {key for n, p in leaves.items() if self._leaves[n].at is None for key in p.at or ()}
        if unused := [key for key in at or () if key not in used]:
            raise DataError(f"at= has the stress {unused[0]!r}, which no part is waiting for.")
        return SystemDraws.of(leaves)

    def _times(self, t: ArrayLike | None) -> FloatArray:
        if t is None and self.ages:
            raise DataError("Some parts of this system age, so give the time t.")
        return arguments.times(0 if t is None else t, "t")

    def law(self, draws: SystemDraws, places: FloatArray | None = None) -> KOutOfN:
        """The system's law over `sampled` draws; with `places`, from 0 to 1, over a few of them."""
        size = draws.pairing.size if places is None else len(places)
        return replace(self._combined(draws.laws(places)), draws=size, start=draws.typical_age)

    def _combined(self, laws: Mapping[str, LifeLaw], path: str = "") -> KOutOfN:
        members = [
            m._combined(laws, f"{path}{name} / ") if isinstance(m, System) else laws[path + name]
            for name, m in self.members.items()
        ]
        return KOutOfN(self.k, members)

    def _by_age(self, side: int, t: ArrayLike | None, at: Condition, name: str) -> Estimate:
        ages, draws = self._times(t), self.sampled(at)
        values = self.law(draws).chances(ages.reshape(1, -1))[side]
        if t is not None and ages.ndim == 0:
            name = f"{name} at {with_unit(show(float(ages)), self.time_unit)}"
        return Estimate(
            values if ages.ndim else values[:, 0],
            name=name,
            chains=draws.pairing.chains,
            index=ages if ages.ndim else None,
            index_name=self.time_unit or "time",
            **self._cautioned(draws, ages),
            meaning={"kind": ("reliability", "fraction failed")[side]},
        )

    def _cautioned(
        self, draws: SystemDraws, ages: ArrayLike, remarks: Sequence[str] = ()
    ) -> dict[str, Any]:
        """An answer's `cautions`, and a `note` that says which parts they come from."""
        by_part = draws.cautions(ages)
        if by_part:
            some = [*list(by_part)[:_MOST_NAMED], *["others"] * (len(by_part) > _MOST_NAMED)]
            remarks = [*remarks, f"The cautions come from {listed(some)}."]
        return {"cautions": joined(*by_part.values()), "note": " ".join(remarks) or None}


def _mention(name: str) -> str:
    return name.capitalize() if name.startswith("part ") and "/" not in name else f"Part {name!r}"
