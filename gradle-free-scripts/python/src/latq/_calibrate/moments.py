"""Sums the second moments of each weight's input while a model runs.

It watches torch's products, not the model's layers, so it also sees the slices of a stack of
experts and a head that shares the embeddings. The sums wait on disk.
"""

from bisect import bisect_right
from collections import Counter, OrderedDict, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch.overrides import TorchFunctionMode
from torch.utils.weak import WeakIdKeyDictionary

from latq._calibrate.calibration_file import Floats
from latq._calibrate.model import Batch, Model
from latq._calibrate.weight import Weight, addresses
from latq._console import fail

_HELD_BYTES = 128 << 20
_PRODUCTS = (
    *(getattr(owner, name) for owner in (torch, torch.Tensor) for name in ("matmul", "mm", "bmm")),
    torch.Tensor.__matmul__,
)
_CONVOLUTIONS = (torch.conv1d, torch.conv2d, torch.conv3d)


class _ReachedHeadError(Exception):
    """Nothing is left to learn, and the logits would take much time and memory."""


class Moments(TorchFunctionMode):  # type: ignore[misc]
    """An entry is named after the first weight to use it.

    `entries` gives each weight's, and `counts` the number of vectors in each entry.
    """

    def __init__(self, model: Model, diagonal: bool, scratch: Path) -> None:
        super().__init__()
        self.entries: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        self._model = model
        self._diagonal = diagonal
        self._scratch = scratch
        self._weights: dict[range, list[Weight]] = defaultdict(list)
        for weight in model.weights:
            self._weights[addresses(weight.sheet.parameter)].append(weight)
        self._parameters = sorted(self._weights, key=lambda memory: memory.start)
        self._head = getattr(model.network.get_output_embeddings(), "weight", None)
        self._held: OrderedDict[str, Floats] = OrderedDict()
        self._files: dict[str, Path] = {}
        # For each live input, the entries that have it already.
        self._added = WeakIdKeyDictionary()

    def add(self, batch: Batch) -> None:
        self._added.clear()
        network = self._model.network
        # The oldest releases of transformers cannot be asked.
        ask = getattr(network, "get_experts_implementation", None)
        usual = ask() if ask else network.config._experts_implementation
        # The other ways hide each expert's product within one call for all.
        network.set_experts_implementation("eager")
        with suppress(_ReachedHeadError), self:
            self._model.run(batch)
        network.set_experts_implementation(usual)

    def take(self, entry: str) -> Floats:
        """The mean of x xT, or of its diagonal. It can be taken once."""
        moments = self._pop(entry)
        if not np.isfinite(moments).all():
            fail(f"the input of {entry} is not finite. Check the weights in {self._model.folder}.")
        moments /= max(1, self.counts[entry])
        return moments

    def __torch_function__(
        self,
        function: Callable[..., Any],
        types: Sequence[type],
        arguments: Sequence[Any] = (),
        keywords: dict[str, Any] | None = None,
    ) -> Any:  # noqa: ANN401
        keywords = keywords or {}
        if function is torch.nn.functional.linear:
            self._linear(*arguments, **keywords)
        elif function is torch.addmm and len(arguments) == 3:
            self._linear(arguments[1], arguments[2].mT)
        elif function in _PRODUCTS and len(arguments) == 2:
            left, right = arguments
            if right.ndim > 1:
                self._linear(left, right.mT)
            if left.ndim > 1:
                self._linear(right.mT if right.ndim > 1 else right, left)
        elif function in _CONVOLUTIONS:
            self._convolution(*arguments, **keywords)
        return function(*arguments, **keywords)

    def _linear(self, input: torch.Tensor, weight: torch.Tensor, bias: object = None) -> None:
        if weight.ndim == 2:
            self._product(input, weight)
        elif weight.ndim == 3 and self._parameter(weight):
            for part, matrix in enumerate(weight):
                own = len(weight) > 1 and input.shape[-3:-2] == weight.shape[:1]
                self._product(input, matrix, part if own else None)
        if weight is self._head:
            raise _ReachedHeadError

    def _product(self, input: torch.Tensor, matrix: torch.Tensor, part: int | None = None) -> None:
        users = self._users(matrix, matrix.shape[1], along_rows=matrix.stride(1) == 1)
        own = input if part is None else input.select(-3, part)
        self._see(users, input, part, lambda: own.reshape(-1, matrix.shape[1]))

    def _convolution(
        self,
        input: torch.Tensor,
        weight: torch.Tensor,
        bias: object = None,
        stride: int | Sequence[int] = 1,
        padding: str | int | Sequence[int] = 0,
        dilation: int | Sequence[int] = 1,
        groups: int = 1,
    ) -> None:
        users = self._users(weight, weight[0].numel(), along_rows=True)
        geometry = (weight.shape[1:], stride, padding, dilation)
        self._see(users, input, geometry, lambda: patches(input, *geometry))

    def _parameter(self, operand: torch.Tensor) -> range | None:
        """The memory of the parameter that an operand is a view of."""
        start = operand.data_ptr()
        memory = self._parameters[bisect_right(self._parameters, start, key=lambda p: p.start) - 1]
        return memory if start in memory else None

    def _users(self, operand: torch.Tensor, inputs: int, along_rows: bool) -> list[Weight]:
        """The weights, with so many inputs, whose memory an operand lies in."""
        memory, own = self._parameter(operand), addresses(operand)
        return [
            weight
            for weight in (self._weights[memory] if memory else ())
            if weight.addresses.start < own.stop
            and own.start < weight.addresses.stop
            and weight.meets(inputs, along_rows)
        ]

    def _see(
        self, users: list[Weight], x: torch.Tensor, form: object, rows: Callable[[], torch.Tensor]
    ) -> None:
        if not users or not x.numel():
            return
        added: list[str] = self._added.setdefault(x, {}).setdefault(repr((x._version, form)), [])
        for weight in users:
            entry = self.entries.setdefault(weight.name, added[0] if added else weight.name)
            if entry not in added:
                added.append(entry)
                self._accumulate(entry, rows().numpy())

    def _accumulate(self, entry: str, x: Floats) -> None:
        # NumPy sees that the product is symmetric, and does half of the work.
        with np.errstate(all="ignore"):
            sums = np.square(x).sum(axis=0) if self._diagonal else x.T @ x
            if entry in self.counts:
                sums += self._pop(entry)
        # Some models give every expert every token, and zeros for those that are not its own.
        self.counts[entry] += int(x.any(axis=1).sum())
        self._held[entry] = sums
        while len(self._held) > 1 and sum(s.nbytes for s in self._held.values()) > _HELD_BYTES:
            oldest, sums = self._held.popitem(last=False)
            file = self._files.setdefault(oldest, self._scratch / f"sums-{len(self._files)}.npy")
            np.save(file, sums)

    def _pop(self, entry: str) -> Floats:
        if entry in self._held:
            return self._held.pop(entry)
        sums: Floats = np.load(self._files[entry])
        self._files[entry].unlink()
        return sums


def patches(
    x: torch.Tensor,
    kernel: torch.Size,
    stride: int | Sequence[int],
    padding: str | int | Sequence[int],
    dilation: int | Sequence[int],
) -> torch.Tensor:
    """What a kernel of channels by sizes meets: a row for each sample, position and group."""
    channels, *sizes = kernel
    axes = len(sizes)
    strides, dilations = (np.broadcast_to(steps, axes).tolist() for steps in (stride, dilation))
    spans = [step * (size - 1) + 1 for step, size in zip(dilations, sizes, strict=True)]
    if padding == "same":
        margins = [((span - 1) // 2, span // 2) for span in spans]
    else:
        widths = np.broadcast_to(0 if padding == "valid" else padding, axes).tolist()
        margins = [(width, width) for width in widths]
    x = x.reshape(-1, channels, *x.shape[-axes:])
    x = torch.nn.functional.pad(x, [margin for pair in reversed(margins) for margin in pair])
    for axis in range(axes):
        x = x.unfold(2 + axis, spans[axis], strides[axis])[..., :: dilations[axis]]
    return x.movedim(1, 1 + axes).reshape(-1, kernel.numel())
