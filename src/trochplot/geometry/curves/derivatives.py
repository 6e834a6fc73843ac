"""The rules of differentiation, to any order. A function is a list: its samples, and then those of each derivative."""

from collections.abc import Sequence
from math import comb, prod
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Derivatives: TypeAlias = Sequence[NDArray[Any]]


def product(f: Derivatives, g: Derivatives) -> Derivatives:
    """f·g, by Leibniz's rule."""
    return [sum((comb(n, k) * f[k] * g[n - k] for k in range(1, n + 1)), f[0] * g[n]) for n in range(len(f))]


def quotient(f: Derivatives, g: Derivatives) -> Derivatives:
    """f/g, by solving Leibniz's rule for one derivative after another."""
    q: list[NDArray[Any]] = []
    for n in range(len(f)):
        q.append((f[n] - sum(comb(n, k) * q[k] * g[n - k] for k in range(n))) / g[0])
    return q


def composed(f: Derivatives, g: Derivatives) -> Derivatives:
    """f(g(t)), by the chain rule. f's derivatives are by its own argument, and taken at g's samples."""
    return [f[0], *(product(composed(f[1:], g), g[1:]) if f[1:] else ())]


def power(g: Derivatives, exponent: float) -> Derivatives:
    return composed([prod(exponent - k for k in range(n)) * g[0] ** (exponent - n) for n in range(len(g))], g)


def magnitude(f: Derivatives) -> Derivatives:
    """|f|, of a complex f that is nowhere zero."""
    return power([part.real for part in product(f, [part.conj() for part in f])], 0.5)


def turned(angle_rad: Derivatives) -> Derivatives:
    """exp(i·angle)."""
    turn = np.exp(1j * angle_rad[0])
    return composed([1j**n * turn for n in range(len(angle_rad))], angle_rad)


def rescaled(f: Derivatives, rate: float | NDArray[Any]) -> Derivatives:
    """f(start + rate·t), from f's derivatives at those places."""
    return [rate**n * part if n else part for n, part in enumerate(f)]
