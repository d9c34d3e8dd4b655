"""The lattice codes of docs/format.md: from a tensor's digits and indices to its integers."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from latq import _packing
from latq._lattices import Integers
from latq._parameters import Code, Matrix

_CHUNK_WEIGHTS = 1 << 17


def chunks(matrix: Matrix, code: Code, sections: dict[str, NDArray[Any]]) -> Iterator[Integers]:
    """The integers of some rows at a time, with a matrix row in each column."""
    groups = code.groups(matrix.kept)
    if matrix.entropy:
        all_indices = _packing.entropy_coded_indices(sections["indices"].tobytes(), matrix, code)
    chunk_rows = max(1, _CHUNK_WEIGHTS // matrix.columns)
    for first in range(0, matrix.rows, chunk_rows):
        rows = slice(first, first + chunk_rows)
        digits = _packing.digits(sections["digits"][rows], groups * code.group_size, code)
        if matrix.entropy:
            indices = all_indices[:, rows].astype(np.int64)
        else:
            indices = _packing.fields(sections["indices"][rows], groups, code.index_bits)
        yield _integers(code, digits, indices)[: matrix.kept]


def _integers(code: Code, digits: Integers, indices: Integers) -> Integers:
    dimension, rows = len(code.centre), digits.shape[1]
    # By [coordinate, block, group, row], since positions run over the groups first.
    blocks = digits.reshape(len(indices), -1, dimension, rows).transpose(2, 1, 0, 3)
    # These sums are small, and so exact in floats, for which NumPy has a fast product.
    flat = blocks.astype(np.float32, order="C").reshape(dimension, -1)
    points = (code.lattice.basis.T.astype(np.float32) @ flat).astype(np.int64)
    centre = np.array(code.centre, np.int64)[:, None]
    points += code.q * code.lattice.nearest(centre - 256 * points, 256 * code.q)
    multipliers = np.array(code.multipliers, np.int64).take(indices, mode="clip")
    offsets = multipliers * centre[:, :, None, None] + 128 >> 8
    coded: Integers = multipliers * points.reshape(blocks.shape) - offsets
    return coded.transpose(1, 0, 2, 3).reshape(-1, rows)
