"""The four decoding steps of docs/format.md.

Between the steps a matrix row is a column, so that NumPy's inner loops run over whole rows.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from latq import _packing
from latq._lattices import Integers
from latq._parameters import Matrix
from latq._rotation import Rotation, scale30

_CHUNK_WEIGHTS = 1 << 17
_EIGHTHS = np.array(
    [1073741824, 984625594, 902905651, 827968132, 759250125, 696235434, 638450708, 585461881],
    np.int64,
)


def decode(matrix: Matrix, sections: dict[str, NDArray[Any]]) -> NDArray[np.float32]:
    """Decodes a tensor from its stored sections, to its original shape."""
    code, columns = matrix.code, matrix.columns
    length_bits = (columns - 1).bit_length()
    rotation_shift = max(0, (23 if code.limit == 127 else 18) - length_bits)
    gain_shift = length_bits // 2
    rotation = Rotation(matrix.seed, columns)
    column_codes = sections.get("columns", np.zeros(columns)).astype(np.int64)
    top = column_codes.max(keepdims=True)
    if top[0] > 64 or not np.isfinite(sections["means"]).all():
        raise ValueError("it has a column scale code above 64, or a mean that is not finite")
    gains = _gain(top - column_codes)[:, None]
    unit = matrix.step * 2.0**-40 * (2**30 / int(_gain(top)[0]))
    unit *= 2.0 ** -(rotation_shift + gain_shift)
    if matrix.entropy:
        all_indices = _packing.entropy_coded_indices(sections["indices"].tobytes(), matrix)

    result = np.empty(matrix.shape, np.float32)
    by_column = result.reshape(columns, -1) if matrix.transposed else result.reshape(-1, columns).T
    chunk_rows = max(1, _CHUNK_WEIGHTS // columns)
    for first in range(0, matrix.rows, chunk_rows):
        rows = slice(first, first + chunk_rows)
        digits = _packing.digits(sections["digits"][rows], matrix.groups * code.group_size, code)
        if matrix.entropy:
            indices = all_indices[:, rows].astype(np.int64)
        else:
            indices = _packing.fields(sections["indices"][rows], matrix.groups, code.index_bits)
        values = _integers(matrix, digits, indices) << rotation_shift
        rotation.undo(values)
        values = scale30(values << gain_shift, gains)
        sums = values.sum(axis=0)
        values -= np.sign(sums) * (np.abs(sums) // columns)
        by_column[:, rows] = _floats(
            values, sections["scales"][rows], sections["means"][rows], unit
        )
    return result


def _integers(matrix: Matrix, digits: Integers, indices: Integers) -> Integers:
    code = matrix.code
    dimension, rows = len(code.centre), digits.shape[1]
    # By [coordinate, block, group, row], since positions run over the groups first.
    blocks = digits.reshape(matrix.groups, -1, dimension, rows).transpose(2, 1, 0, 3)
    # These sums are small, and so exact in floats, for which NumPy has a fast product.
    flat = blocks.astype(np.float32, order="C").reshape(dimension, -1)
    points = (code.lattice.basis.T.astype(np.float32) @ flat).astype(np.int64)
    centre = np.array(code.centre, np.int64)[:, None]
    points += code.q * code.lattice.nearest(centre - 256 * points, 256 * code.q)
    multipliers = np.array(code.multipliers, np.int64).take(indices, mode="clip")
    offsets = multipliers * centre[:, :, None, None] + 128 >> 8
    coded = multipliers * points.reshape(blocks.shape) - offsets
    values = np.zeros((matrix.columns, rows), np.int64)
    values[: matrix.kept] = coded.transpose(1, 0, 2, 3).reshape(-1, rows)[: matrix.kept]
    return values


def _gain(codes: Integers) -> Integers:
    return _EIGHTHS[codes % 8] >> codes // 8


def _floats(
    values: Integers, scale_codes: NDArray[np.uint16], means: NDArray[np.float32], unit: float
) -> NDArray[np.float32]:
    codes = scale_codes.astype(np.int32)
    scale = np.where(codes == 0, 0.0, np.ldexp(128.0 + codes % 128, (codes >> 7) - 192))
    mean = means.astype(np.float64)
    larger = np.maximum(scale, np.abs(mean))
    exponent = np.where(larger == 0, 0, np.frexp(larger)[1] - 1)
    scale, mean = (np.ldexp(part, -exponent) for part in (scale, mean))
    scale, mean = (np.where(np.abs(part) < 2.0**-44, 0.0, part) for part in (scale, mean))
    with np.errstate(over="ignore", under="ignore"):
        sums = values.astype(np.float32) * (scale * unit).astype(np.float32)
        sums += mean.astype(np.float32)
        sums[np.abs(sums) < np.finfo(np.float32).smallest_normal] = 0
        exact = sums * np.ldexp(1.0, exponent)
        weights: NDArray[np.float32] = exact.astype(np.float32)
        # Only denormals and infinities are inexact. Both are cut toward zero.
        rounded_away = np.abs(weights) > np.abs(exact)
        weights[rounded_away] = np.nextafter(weights[rounded_away], np.float32(0))
    return weights
