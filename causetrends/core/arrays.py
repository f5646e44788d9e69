"""Array types and helpers."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Seed = int | np.random.SeedSequence | np.random.Generator | None


def frozen(values: ArrayLike) -> Floats:
    """A read-only copy, so that nobody can change an object through its input or its fields."""
    # One memory order, or sums would differ in the last digit between a worker and its parent.
    array = np.array(values, dtype=float, order="C")
    array.flags.writeable = False
    return array


def divide(numerator: Floats, denominator: Floats, *, fill: float = 0.0) -> Floats:
    """The quotient, with `fill` where the denominator is zero."""
    out = np.full(np.broadcast_shapes(numerator.shape, denominator.shape), float(fill))
    return np.divide(numerator, denominator, out=out, where=denominator != 0)


def as_list(given: object) -> list[Any]:
    """For the options that take one value or several."""
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return list(given) if several else [given]  # type: ignore[call-overload]


def with_central(central: ArrayLike, paths: Floats) -> Floats:
    """The central path, and then the sample paths."""
    return np.concatenate([np.asarray(central, dtype=float)[None], paths])
