"""Checks the searches against brute force over the cosets that each basis generates."""

import numpy as np
import pytest

from latq._lattices import LATTICES, Integers


def cosets(basis: Integers, period: int) -> Integers:
    """Every lattice point modulo the period, from a triangular basis."""
    points = np.zeros((1, len(basis)), np.int64)
    for index, vector in enumerate(basis):
        points = np.vstack([points + k * vector for k in range(max(1, period // vector[index]))])
    return points % period


@pytest.mark.parametrize("name", ["z", "d3", "d4", "a3star", "e8"])
def test_small_lattices(name: str) -> None:
    lattice, unit = LATTICES[name], 768
    every = cosets(lattice.basis, 4)
    targets = np.random.default_rng(1).integers(-20 * unit, 20 * unit, (len(lattice.basis), 300))
    for target, point in zip(targets.T, lattice.nearest(targets, unit).T, strict=True):
        errors = (target - unit * every + 2 * unit) % (4 * unit) - 2 * unit
        assert (point % 4 == every).all(axis=1).any()
        assert ((target - unit * point) ** 2).sum() == (errors**2).sum(axis=1).min()


@pytest.mark.parametrize("unit", [512, 65536])
def test_leech(unit: int) -> None:
    lattice = LATTICES["leech"]
    every = cosets(lattice.basis, 4)
    odd = every[:, :1] & 1
    targets = np.random.default_rng(2).integers(-99 * unit, 99 * unit, (24, 300))
    points = lattice.nearest(targets, unit)
    coefficients = np.linalg.solve(lattice.basis.T, points)
    assert np.abs(coefficients - coefficients.round()).max() < 1e-6
    for target, point in zip(targets.T, points.T, strict=True):
        quotients, errors = np.divmod(target - unit * every + 2 * unit, 4 * unit)
        errors = np.abs(errors - 2 * unit)
        # A coset whose k has the wrong parity moves its worst coordinate by 4.
        wrong = (quotients.sum(axis=1) + odd[:, 0]) % 2
        distances = (errors**2).sum(axis=1) + wrong * 8 * unit * (2 * unit - errors.max(axis=1))
        assert ((target - unit * point) ** 2).sum() == distances.min()
