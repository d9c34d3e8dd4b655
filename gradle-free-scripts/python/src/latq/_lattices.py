"""The lattices of docs/format.md, and exact nearest-point searches in integers.

A search takes targets / unit, with one target in each column, and gives the nearest points.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from latq._leech import LEECH_BASIS, nearest_coset

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Lattice:
    """A basis, with a vector in each row, and the search."""

    basis: Integers
    nearest: Callable[[Integers, int], Integers]


def _nearest_integers(targets: Integers, unit: int) -> Integers:
    return (2 * targets + unit) // (2 * unit)


def _nearest_with_parity(targets: Integers, unit: int, parity: Integers | int = 0) -> Integers:
    """The nearest integers whose sum has the parity: the worst one rounds the other way."""
    points = _nearest_integers(targets, unit)
    wrong = np.flatnonzero((points.sum(axis=0) + parity) & 1)
    errors = targets[:, wrong] - unit * points[:, wrong]
    worst = np.abs(errors).argmax(axis=0)
    points[worst, wrong] += np.where(errors[worst, np.arange(len(wrong))] < 0, -1, 1)
    return points


def _nearest_even_or_odd(
    search: Callable[[Integers, int], Integers], targets: Integers, unit: int
) -> Integers:
    """Searches twice the lattice of `search`, and its translate by a vector of ones."""
    even, odd = (2 * search(targets - half * unit, 2 * unit) + half for half in (0, 1))
    even_distance, odd_distance = (((targets - unit * y) ** 2).sum(axis=0) for y in (even, odd))
    return np.where(even_distance <= odd_distance, even, odd)


def _nearest_leech(targets: Integers, unit: int) -> Integers:
    coset = nearest_coset(targets, unit)
    return coset + 4 * _nearest_with_parity(targets - unit * coset, 4 * unit, coset[0] & 1)


def _basis(figures: str) -> Integers:
    return np.array([[int(figure) for figure in vector] for vector in figures.split()], np.int64)


LATTICES = {
    "z": Lattice(_basis("1"), _nearest_integers),
    "d3": Lattice(_basis("101 011 002"), _nearest_with_parity),
    "d4": Lattice(_basis("1001 0101 0011 0002"), _nearest_with_parity),
    "a3star": Lattice(_basis("111 020 002"), partial(_nearest_even_or_odd, _nearest_integers)),
    "e8": Lattice(
        _basis("11111111 02000002 00200002 00020002 00002002 00000202 00000022 00000004"),
        partial(_nearest_even_or_odd, _nearest_with_parity),
    ),
    "leech": Lattice(LEECH_BASIS, _nearest_leech),
}
