"""Array types, and helpers for arrays that are shared or very long."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Points: TypeAlias = NDArray[np.complex128]  # x + iy

Array = TypeVar("Array", bound=NDArray[Any])

CHUNK = 1 << 16


@dataclass(frozen=True)
class Jet(Generic[Array]):
    """Samples of a quantity with its first two derivatives. Samples run along the last axis."""

    value: Array
    first: Array
    second: Array

    @classmethod
    def still(cls, value: Array) -> "Jet[Array]":
        return cls(value, np.zeros_like(value), np.zeros_like(value))

    def __iter__(self) -> Iterator[Array]:
        return iter((self.value, self.first, self.second))


def freeze(*arrays: NDArray[Any]) -> None:
    for array in arrays:
        array.setflags(write=False)


def chunks(count: int, size: int = CHUNK) -> Iterator[slice]:
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def map_chunks(function: Callable[..., Array], *arrays: NDArray[Any], size: int = CHUNK) -> Array:
    """Computes function(*arrays) piece by piece along the last axis, so that its temporaries stay small."""
    parts = [function(*(array[..., part] for array in arrays)) for part in chunks(arrays[0].shape[-1], size)]
    joined: Array = np.concatenate(parts or [function(*arrays)], axis=-1)  # type: ignore[assignment]
    return joined


def subdivide(knots: Floats, pieces: Integers) -> Floats:
    """The knots, with interval n cut into pieces[n] equal parts."""
    index = np.concatenate([[0], np.cumsum(pieces)])
    return np.asarray(np.interp(np.arange(index[-1] + 1), index, knots))


def interval_of(edges: Floats, values: Floats) -> Integers:
    """For each value, the n with edges[n] ≤ value < edges[n + 1]; the first or last interval for one outside."""
    return np.searchsorted(edges[1:-1], values, side="right")


def padded(values: Floats, edge: float = 0.0) -> Floats:
    """The values with edge added at each end. np.pad takes ten times as long, which tells over thousands of strokes."""
    return np.concatenate([[edge], values, [edge]])


def running_total(values: Floats) -> Floats:
    """Cumulative sums that start at zero, so one longer than values."""
    return np.concatenate([[0.0], np.cumsum(values)])


def scattered(count: int) -> Floats:
    """Numbers between 0 and 1 that are in step with no period."""
    return np.asarray(np.arange(1, count + 1) ** 2 * np.sqrt(0.5) % 1)


def with_knots(own: Floats, extra: Floats) -> Floats:
    """Rising parameters with more among them. Extra ones that lie outside, or all but on another, are left out."""
    least = 1e-13 * (own[-1] - own[0])
    extra = np.sort(extra[(extra > own[0]) & (extra < own[-1])])
    extra = extra[np.diff(extra, prepend=-np.inf) > least]
    above = np.searchsorted(own, extra).clip(1, own.size - 1)
    return np.union1d(own, extra[np.minimum(extra - own[above - 1], own[above] - extra) > least])


def bisect(is_beyond: Callable[[Floats], Flags], low: Floats, high: Floats, halvings: int = 60) -> Floats:
    """Finds by bisection where is_beyond turns true, in many brackets at once. It is never asked about their ends."""
    for _ in range(halvings):  # by default, past the last bit of a double
        middle = (low + high) / 2
        beyond = is_beyond(middle)
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return (low + high) / 2
