"""Undoes the seeded rotation of docs/format.md, in exact integers."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from latq._lattices import Integers

_MASK = (1 << 64) - 1


def scale30(values: Integers, factor: Integers | int) -> Integers:
    """Multiplies by factor / 2^30, and rounds halves up."""
    return (values * factor + (1 << 29)) >> 30


class Rotation:
    """The signs and the shuffle that a seed gives for one row length."""

    def __init__(self, seed: int, length: int) -> None:
        self._window = window = 1 << length.bit_length() - 1
        passes = 2 if window == length else 4
        outputs = _split_mix(seed)
        words = np.array(list(islice(outputs, -(-passes * window // 64))), "<u8")
        bits = np.unpackbits(words.view(np.uint8), bitorder="little")[: passes * window]
        self._signs = 1 - 2 * bits.astype(np.int64).reshape(passes, window, 1)
        shuffle = list(range(length))
        if passes == 4:
            for i in range(length - 1, 0, -1):
                j = (next(outputs) >> 32) * (i + 1) >> 32
                shuffle[i], shuffle[j] = shuffle[j], shuffle[i]
        self._shuffle = np.array(shuffle)

    def undo(self, values: Integers) -> None:
        """Rotates each column of a C-contiguous array back, in place."""
        factor = round(2**30 / math.sqrt(self._window))
        for number in reversed(range(len(self._signs))):
            window = values[-self._window :] if number % 2 else values[: self._window]
            _hadamard(window)
            window[:] = scale30(window, factor) * self._signs[number]
            if number == 2:
                values[self._shuffle] = values.copy()


def _hadamard(values: Integers) -> None:
    for level in range(len(values).bit_length() - 1):
        pairs = values.reshape(1 << level, 2, -1)
        difference = pairs[:, 0] - pairs[:, 1]
        pairs[:, 0] += pairs[:, 1]
        pairs[:, 1] = difference


def _split_mix(state: int) -> Iterator[int]:
    while True:
        state = state + 0x9E3779B97F4A7C15 & _MASK
        mixed = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 & _MASK
        mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB & _MASK
        yield mixed ^ mixed >> 31
