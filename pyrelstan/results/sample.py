"""A fit's draws as raw material for laws and checks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np

from pyrelstan.base.arrays import AnyArray, FloatArray, IntArray, evenly
from pyrelstan.priors.parameters import Parameter

# Each variable by name: a column of draws, or one number.
Values: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True, eq=False, repr=False)
class Sample(Mapping[str, AnyArray]):
    """`sample[name]` has a row for each draw, so a scalar is a column.

    Names that start with an underscore are a model's own working.
    """

    variables: Mapping[str, AnyArray]  # each of shape (chain, draw, ...)
    parameters: Mapping[str, Parameter]
    seed: int
    prior_only: bool

    @property
    def size(self) -> int:
        chains, draws = next(iter(self.variables.values())).shape[:2]
        return chains * draws

    @cached_property
    def medians(self) -> dict[str, Any]:
        return {name: np.median(self.flat(name), axis=0) for name in self}

    def flat(self, name: str) -> AnyArray:
        """A variable's draws, chain after chain."""
        values = self.variables[name]
        return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])

    def take(self, rows: IntArray) -> Self:
        return replace(self, variables={name: self.flat(name)[rows][None] for name in self})

    def rows_at(self, places: FloatArray) -> IntArray:
        """`places` run from 0, at the first draw, to 1."""
        return (places * self.size).astype(np.int64)

    def at(self, places: FloatArray | None) -> Self:
        """The draws at `places`, or all of them."""
        return self if places is None else self.take(self.rows_at(places))

    def thinned(self, count: int) -> Self:
        """At most `count` evenly spaced draws."""
        return self if count >= self.size else self.at(evenly(count))

    def each(self) -> Iterator[dict[str, Any]]:
        """The draws one at a time."""
        flat = {name: self.flat(name) for name in self}
        return ({name: flat[name][row] for name in flat} for row in range(self.size))

    def __getitem__(self, name: str) -> AnyArray:
        flat = self.flat(name)
        return flat[:, None] if flat.ndim == 1 else flat

    def __contains__(self, name: object) -> bool:
        return name in self.variables

    def __iter__(self) -> Iterator[str]:
        return iter(self.variables)

    def __len__(self) -> int:
        return len(self.variables)
