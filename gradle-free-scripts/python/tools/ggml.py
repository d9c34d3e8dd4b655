"""ggml's encoders and decoders, from the shared libraries of the llama-cpp-python package."""

import ctypes
import importlib.util
import os
from concurrent.futures import ThreadPoolExecutor
from ctypes import c_bool, c_char_p, c_int, c_int64, c_size_t, c_void_p
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tools.command import THREADS, fail

Floats = NDArray[np.float32]
Bytes = NDArray[np.uint8]

# The environment variable that names the folder of another build.
LIBRARIES = "LATQ_GGML"
# Every type's blocks divide this many weights.
BLOCK = 256
_CHUNK_WEIGHTS = 1 << 16
_TYPE_NUMBERS = {
    "Q4_0": 2,
    "Q8_0": 8,
    "Q2_K": 10,
    "Q3_K": 11,
    "Q4_K": 12,
    "Q5_K": 13,
    "Q6_K": 14,
    "IQ2_XXS": 16,
    "IQ2_XS": 17,
    "IQ3_XXS": 18,
    "IQ3_S": 21,
    "IQ2_S": 22,
    "IQ4_XS": 23,
}
TYPES = tuple(_TYPE_NUMBERS)


class _Traits(ctypes.Structure):
    _fields_ = (
        ("name", c_char_p),
        ("block_weights", c_int64),
        ("interleave", c_int64),
        ("block_bytes", c_size_t),
        ("is_quantized", c_bool),
        ("to_float", ctypes.CFUNCTYPE(None, c_void_p, c_void_p, c_int64)),
    )


@cache
def _library() -> ctypes.CDLL:
    package = importlib.util.find_spec("llama_cpp")
    if package and package.origin:
        # The CPU library brings the base library, and its symbols, with it.
        folder = Path(os.environ.get(LIBRARIES) or Path(package.origin).parent / "lib")
        for path in sorted(folder.glob("*ggml-cpu.*")):
            return ctypes.CDLL(str(path))
    fail("ggml's libraries are missing. Install the Python package llama-cpp-python.")


def function(name: str, result: Any, *arguments: Any) -> Any:  # noqa: ANN401
    """The C function ggml_NAME."""
    return ctypes.CFUNCTYPE(result, *arguments)((f"ggml_{name}", _library()))


def version() -> str:
    return str(function("version", c_char_p)().decode())


class Type:
    """One of ggml's quantized types."""

    def __init__(self, name: str) -> None:
        self.number = _TYPE_NUMBERS[name]
        traits = function("get_type_traits", ctypes.POINTER(_Traits), c_int)
        self._traits = traits(self.number).contents
        if self._traits.name.decode().upper() != name:
            fail(f"ggml {version()} has renumbered {name}. Install an older llama-cpp-python.")
        self.bits: float = 8 * self._traits.block_bytes / self._traits.block_weights
        self.needs_imatrix: bool = function("quantize_requires_imatrix", c_bool, c_int)(self.number)
        function("quantize_init", None, c_int)(self.number)

    def quantize(self, weights: Floats, imatrix: Floats | None = None) -> Bytes:
        """Codes rows of whole blocks on all threads. A type that needs an imatrix gets ones."""
        weights = np.ascontiguousarray(weights, np.float32)
        rows, columns = weights.shape
        if imatrix is None and self.needs_imatrix:
            imatrix = np.ones(columns, np.float32)
        imatrix = None if imatrix is None else np.ascontiguousarray(imatrix, np.float32)
        coded = np.empty((rows, int(columns * self.bits) // 8), np.uint8)
        chunk_rows = max(1, _CHUNK_WEIGHTS // columns)
        signature = (c_int, c_void_p, c_void_p, c_int64, c_int64, c_int64, c_void_p)
        quantize_chunk = function("quantize_chunk", c_size_t, *signature)
        addresses = (weights.ctypes.data, coded.ctypes.data)
        importance = None if imatrix is None else imatrix.ctypes.data

        def code(first: int) -> int:
            count = min(chunk_rows, rows - first)
            return int(
                quantize_chunk(self.number, *addresses, first * columns, count, columns, importance)
            )

        with ThreadPoolExecutor(THREADS) as pool:
            written = sum(pool.map(code, range(0, rows, chunk_rows)))
        if written != coded.size:
            fail(f"ggml wrote {written} bytes where {coded.size} were expected")
        return coded

    def dequantize(self, coded: Bytes) -> Floats:
        weights = np.empty((len(coded), round(8 * coded.shape[1] / self.bits)), np.float32)
        self._traits.to_float(coded.ctypes.data, weights.ctypes.data, weights.size)
        return weights
