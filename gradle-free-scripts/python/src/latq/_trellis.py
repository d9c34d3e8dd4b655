"""The trellis code of docs/format.md: from a tensor's digits to its integers."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from latq import _packing
from latq._lattices import Integers
from latq._parameters import Matrix, Trellis


def bands(matrix: Matrix, code: Trellis, digits: NDArray[np.uint8]) -> Iterator[Integers]:
    """The integers of each band, with a matrix row in each column."""
    height = max(16, min(1024, 2**23 >> (matrix.kept - 1).bit_length()))
    windows = np.arange(2 * code.states)
    labels = np.zeros_like(windows)
    for generator in code.generators:
        parities = [(int(window) & generator).bit_count() % 2 for window in windows]
        labels = labels << 1 | np.array(parities)
    upper = np.array(code.levels, np.int64)
    levels = np.concatenate([-upper[::-1], upper])
    for first in range(0, matrix.rows, height):
        rows = min(height, matrix.rows - first)
        coded, plain, bits = _unpack(code, matrix.kept, rows, digits, first)
        indices = (plain << 8 | labels[_windows(coded, code.states)[: matrix.kept]]) >> bits - 1
        yield levels[indices]


def _unpack(
    code: Trellis, kept: int, rows: int, digits: NDArray[np.uint8], first: int
) -> tuple[Integers, Integers, Integers]:
    """The coded bits and the plain bits by position and row, and each row's bits."""
    width = -(-kept // 16) * 16
    coded, plain = np.empty((width, rows), np.int64), np.empty((kept, rows), np.int64)
    bits = np.array([code.bits(row) for row in range(rows)])
    starts = np.array([code.row_start(first + row, kept) for row in range(rows + 1)])
    for count in np.unique(bits):
        chosen = np.flatnonzero(bits == count)
        stored = np.stack([digits[starts[row] : starts[row + 1]] for row in chosen])
        coded[:, chosen] = np.unpackbits(stored[:, : width // 8], axis=1, bitorder="little").T
        plain[:, chosen] = _packing.fields(stored[:, width // 8 :], kept, int(count) - 1)
    return coded, plain, bits


def _windows(coded: Integers, states: int) -> Integers:
    """The window of each position and row."""
    width, rows = coded.shape
    fold = 1
    while fold * rows < 512 and fold < (256 if rows < 4 else 16):
        fold *= 2
    diagonal, row = np.ogrid[:width, :rows]
    position = diagonal & -16 | (diagonal + row) & 15
    by_diagonal = coded[position, row]
    whole = width - width % fold
    parts = []
    rest = max(1, width - whole)
    for diagonals, length in (by_diagonal[:whole], fold), (by_diagonal[whole:], rest):
        rings = diagonals.reshape(-1, length * rows)
        part = np.zeros_like(rings)
        for ticks in range(states.bit_length()):
            part |= np.roll(rings, ticks, axis=1) << ticks
        parts.append(part.reshape(-1, rows))
    windows = np.empty_like(coded)
    windows[position, row] = np.concatenate(parts)
    return windows
