"""Shows latq files to transformers as the state dict of the original model."""

import math
import threading
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import torch
from safetensors import safe_open
from safetensors.torch import load_file

from latq._container import Container
from latq._model import _blaming
from latq.transformers import _products, _views  # noqa: F401 (They register their operations.)
from latq.transformers._decodings import Decodings
from latq.transformers._matrix import File, Matrix
from latq.transformers._rows import Rows, Run
from latq.transformers._tensor import CodedTensor

_LONGEST_HEADER = 100_000_000
_FLOATS = {"F16": torch.float16, "BF16": torch.bfloat16, "F32": torch.float32, "F64": torch.float64}


def is_latq(path: Path) -> bool:
    """Whether latq wrote this file, even if it is now cut short."""
    if path.suffix != ".safetensors" or not path.is_file():
        return False
    with path.open("rb") as stream:
        length = int.from_bytes(stream.read(8), "little")
        return length <= _LONGEST_HEADER and b'"latq.version"' in stream.read(length)


def tensors(paths: list[Path], stack: ExitStack, decodings: Decodings) -> dict[str, Any]:
    """Those of all the files of a model, which can be read until `stack` closes."""
    found: dict[str, Any] = {}
    for path in paths:
        found |= Shard(path, stack).tensors(decodings) if is_latq(path) else load_file(path)
    return found


class Shard:
    """One latq file, whose header has passed its checks. It can be read until `stack` closes."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self._path = path
        self._reading = threading.Lock()  # transformers reads on several threads.
        with _blaming(path):
            self._container = Container(path, stack.enter_context(path.open("rb")))

    def tensors(self, decodings: Decodings) -> dict[str, Any]:
        """Every tensor under its original name. What the model has no use for is never read."""
        container, file = self._container, File(self._path)
        found: dict[str, Any] = {
            name: _Copied(self, name, container.entries[name].shape) for name in container.copied
        }
        for name, coded in container.coded.items():
            matrix = Matrix(file, name, 0, coded.rows, coded.columns)
            axis = len(coded.shape) - (2 if coded.transposed else 1)
            if coded.shape[axis] == coded.columns:
                # Each matrix of a stack is a run, and so is loaded and multiplied on its own.
                size = coded.rows // math.prod(coded.shape[:-2])
            else:
                axis, size = 1, coded.rows
            rows = Rows(Run(matrix, first, size) for first in range(0, coded.rows, size))
            found[name] = CodedTensor.of(rows, coded.shape, axis, decodings)
        found |= {name: found[stored] for name, stored in container.twins.items()}
        for name, parts in container.stacks.items():
            found[name] = torch.stack([found.pop(part) for part in parts])
        return found

    def dtype(self) -> torch.dtype | None:
        """That of the original's first tensor of floats, which is what transformers goes by."""
        types = {name: self._container.entries[name].dtype for name in self._container.copied}
        types |= {name: coded.dtype for name, coded in self._container.coded.items()}
        return next((_FLOATS[kind] for _, kind in sorted(types.items()) if kind in _FLOATS), None)

    def copied(self, name: str) -> torch.Tensor:
        with self._reading, _blaming(self._path):
            tensor = torch.from_numpy(self._container.array(name))
        if tensor.dtype == torch.uint8:  # The bytes may be floats of a type that NumPy lacks.
            with safe_open(self._path, "pt") as file:
                return file.get_tensor(name).clone()
        return tensor


class _Copied:
    """A tensor that is read when it is sliced, as those of safetensors are."""

    def __init__(self, shard: Shard, name: str, shape: list[int]) -> None:
        self._shard, self._name, self.shape = shard, name, torch.Size(shape)

    def __getitem__(self, index: Any) -> torch.Tensor:
        return self._shard.copied(self._name)[index]
