"""Unpacks digits and scale indices. Results have one matrix row in each column."""

import struct
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from latq._lattices import Integers
from latq._parameters import Code, Matrix

_SEGMENT_INDICES = 1 << 18
_LEAST_STATE = 1 << 23


def fields(rows: NDArray[np.uint8], count: int, width: int) -> Integers:
    """The first `count` fields of each row, for a width of at most 56 bits."""
    padded = np.zeros((len(rows), count * width // 8 + 16), np.uint8)
    padded[:, : rows.shape[1]] = rows
    words_at_each_byte = np.lib.stride_tricks.sliding_window_view(padded, 8, axis=1).view("<i8")
    offsets = np.arange(count, dtype=np.int64) * width
    words: Integers = words_at_each_byte[:, offsets // 8, 0].T
    return words >> (offsets % 8)[:, None] & (1 << width) - 1


def digits(rows: NDArray[np.uint8], count: int, code: Code) -> Integers:
    """The `count` base-q digits of each row."""
    # A short last word reads like a full one, since zeros follow it.
    words = fields(rows, -(-count // code.word_digits), code.bits(code.word_digits))
    result = np.empty((len(words), code.word_digits, len(rows)), np.int64)
    for place in range(code.word_digits):
        rest = words // code.q
        result[:, place] = words - rest * code.q
        words = rest
    return result.reshape(-1, len(rows))[:count]


def entropy_coded_indices(data: bytes, matrix: Matrix, code: Code) -> NDArray[np.uint8]:
    """The scale indices of the whole matrix."""
    groups = code.groups(matrix.kept)
    head = struct.Struct(f"<I{1 << code.index_bits}HI")
    segment_rows = max(1, _SEGMENT_INDICES // groups)
    indices, position = bytearray(), 0
    for first in range(0, matrix.rows, segment_rows):
        if position + head.size > len(data):
            raise ValueError("its entropy-coded indices end early")
        length, *frequencies, state = head.unpack_from(data, position)
        stream = data[position + head.size : position + 4 + length]
        count = min(segment_rows, matrix.rows - first) * groups
        indices += _segment(frequencies, state, stream, count)
        position += 4 + length
    if position != len(data):
        raise ValueError(f"its entropy-coded indices take {position} bytes, not {len(data)}")
    return np.frombuffer(indices, np.uint8).reshape(matrix.rows, groups).T


def _segment(frequencies: list[int], state: int, stream: bytes, count: int) -> bytearray:
    if sum(frequencies) != 32768:
        raise ValueError("the frequencies of its entropy-coded indices do not sum to 32768")
    if not _LEAST_STATE <= state < 1 << 31:
        raise ValueError(f"a segment of its entropy-coded indices has the first state {state}")
    starts = [0, *accumulate(frequencies)]
    index_of_slot = b"".join(bytes([index]) * size for index, size in enumerate(frequencies))
    indices, position = bytearray(count), 0
    for place in range(count):
        slot = state & 32767
        indices[place] = index = index_of_slot[slot]
        state = frequencies[index] * (state >> 15) + slot - starts[index]
        while state < _LEAST_STATE and position < len(stream):
            state = state << 8 | stream[position]
            position += 1
    if state != _LEAST_STATE or position != len(stream):
        raise ValueError("a segment of its entropy-coded indices does not end where it must")
    return indices
