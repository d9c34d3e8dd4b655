"""The engine's files and matrices, for torch's tensors. All calls into Java are here."""

import functools
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jpype
import torch

from latq.transformers import _jvm

# A Java buffer holds less than 2 GiB.
_MOST_FLOATS = 1 << 28


class File:
    """A latq file. It is closed when the last of its matrices is collected."""

    def __init__(self, path: Path) -> None:
        self.engine = _jvm.engine()
        location = jpype.JClass("java.io.File")(str(path.absolute())).toPath()
        self.model = _call(jpype.JClass("dev.latq.QuantizedModel").open, location)
        _close_with(self, self.model)


class Matrix:
    """Consecutive rows of a coded tensor. They go to the device when first needed."""

    def __init__(self, file: File, name: str, first: int, rows: int, columns: int) -> None:
        self._file, self._first = file, first
        self.name, self.rows, self.columns = name, rows, columns
        self._loaded: Any = None
        self._parts: weakref.WeakValueDictionary[tuple[int, int], Matrix] = (
            weakref.WeakValueDictionary()
        )

    def part(self, first: int, rows: int) -> "Matrix":
        if rows == self.rows:
            return self
        # Weights that pick from the same rows hold them once.
        part = Matrix(self._file, self.name, self._first + first, rows, self.columns)
        return self._parts.setdefault((first, rows), part)

    def planned_row_bytes(self) -> float:
        """What each row of a whole tensor will take once it is loaded."""
        return int(_call(self._file.model.residentBytes, self.name)) / self.rows

    def load(self) -> Any:
        """The `dev.latq.LoadedMatrix`, which is closed when this object is collected."""
        if self._loaded is None:
            file = self._file
            self._loaded = _call(file.engine.load, file.model, self.name, self._first, self.rows)
            _close_with(self, self._loaded)
        return self._loaded

    def resident_bytes(self) -> int:
        return int(_call(self.load().residentBytes))

    def multiply(self, vectors: torch.Tensor) -> torch.Tensor:
        """vectors · Wᵀ, for contiguous float32 vectors in main memory: Java reads them in place."""
        shape = (*vectors.shape[:-1], self.rows)
        output = vectors.new_empty(shape)
        count = output.numel() // self.rows
        batch = max(1, _MOST_FLOATS // max(self.rows, self.columns))
        for first in range(0, count, batch):
            size = min(batch, count - first)
            _call(
                self.load().multiply,
                _floats(vectors.data_ptr() + 4 * first * self.columns, size * self.columns),
                _floats(output.data_ptr() + 4 * first * self.rows, size * self.rows),
            )
        return output

    def read(self, indices: torch.Tensor) -> torch.Tensor:
        """The rows with these indices, in float32."""
        output = torch.empty(len(indices), self.columns, dtype=torch.float32, device="cpu")
        batch = _MOST_FLOATS // self.columns
        for first in range(0, len(indices), batch):
            wanted, rows = indices[first : first + batch], output[first : first + batch]
            _call(
                self.load().readRows,
                jpype.JArray(jpype.JInt)(wanted.tolist()),
                _floats(rows.data_ptr(), rows.numel()),
            )
        return output


@functools.lru_cache(maxsize=4096)
def _floats(address: int, count: int) -> Any:
    """A FloatBuffer over torch's memory.

    JPype's own buffers would keep each tensor alive until Java next collects its garbage. This
    one owns nothing, and so serves again when torch hands out the same address.
    """
    _jvm.require_own_process()
    pointer = jpype.JClass("com.sun.jna.Pointer")(address)
    return pointer.getByteBuffer(0, 4 * count).asFloatBuffer()


def _call(method: Callable[..., Any], *arguments: object) -> Any:
    _jvm.require_own_process()
    try:
        return method(*arguments)
    except jpype.JException as error:
        raise _jvm.translated(error) from None


def _close_with(owner: object, resource: Any) -> None:
    weakref.finalize(owner, lambda: _jvm.is_usable() and resource.close()).atexit = False
