"""The four decoding steps of docs/format.md.

Between the steps a matrix row is a column, so that NumPy's inner loops run over whole rows.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from latq import _trellis, _voronoi
from latq._lattices import Integers
from latq._parameters import Matrix, Trellis
from latq._rotation import Rotation, scale30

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
    if isinstance(code, Trellis):
        chunks = _trellis.bands(matrix, code, sections["digits"])
    else:
        chunks = _voronoi.chunks(matrix, code, sections)

    result = np.empty((matrix.rows, columns), np.float32)
    rows = slice(0, 0)
    for integers in chunks:
        rows = slice(rows.stop, rows.stop + integers.shape[1])
        values = np.zeros((columns, integers.shape[1]), np.int64)
        values[: matrix.kept] = integers << rotation_shift
        rotation.undo(values)
        values = scale30(values << gain_shift, gains)
        sums = values.sum(axis=0)
        values -= np.sign(sums) * (np.abs(sums) // columns)
        result[rows] = _floats(values, sections["scales"][rows], sections["means"][rows], unit).T
    if matrix.transposed:
        turned = result.reshape(-1, matrix.shape[-1], columns).swapaxes(1, 2)
        result = np.ascontiguousarray(turned)
    return result.reshape(matrix.shape)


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
