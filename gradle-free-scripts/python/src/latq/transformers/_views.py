"""The operations that only rearrange coded rows.

transformers splits, joins and stacks weights while it loads them, and a model picks an expert from
a stack. An operation that would cut through a row returns NotImplemented.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import torch

from latq.transformers._rows import Rows
from latq.transformers._tensor import CodedTensor, operation


@operation("alias", "detach")
def _same(tensor: CodedTensor) -> CodedTensor:
    return tensor.derive(tensor.rows, tensor.shape, tensor.axis)


@operation("_to_copy")
def _convert(
    tensor: CodedTensor,
    dtype: torch.dtype | None = None,
    device: torch.device | None = None,
    **_: object,
) -> Any:
    dtype, device = dtype or tensor.dtype, device or tensor.device
    if not dtype.is_floating_point:
        return NotImplemented
    return CodedTensor(tensor.rows, tensor.shape, tensor.axis, tensor.on_decode, dtype, device)


@operation("permute")
def _permute(tensor: CodedTensor, dims: Sequence[int]) -> Any:
    order = [dim % tensor.ndim for dim in dims]
    others = [dim for dim in order if dim != tensor.axis]
    if others != sorted(others):
        return NotImplemented
    return tensor.derive(tensor.rows, [tensor.shape[d] for d in order], order.index(tensor.axis))


@operation("transpose", "t")
def _transpose(tensor: CodedTensor, first: int = 0, second: int = -1) -> Any:
    order = list(range(tensor.ndim))
    order[first], order[second] = order[second], order[first]
    return _permute(tensor, order)


@operation("view", "_unsafe_view")
def _view(tensor: CodedTensor, shape: Sequence[int] | torch.dtype) -> Any:
    if isinstance(shape, torch.dtype):
        return NotImplemented
    new = torch.empty(tensor.shape, device="meta").view(shape).shape
    tail = tensor.shape[tensor.axis :]
    if new[-len(tail) :] != tail:
        return NotImplemented
    return tensor.derive(tensor.rows, new, len(new) - len(tail))


@operation("unsqueeze")
def _unsqueeze(tensor: CodedTensor, dim: int) -> CodedTensor:
    dim %= tensor.ndim + 1
    shape = [*tensor.shape[:dim], 1, *tensor.shape[dim:]]
    return tensor.derive(tensor.rows, shape, tensor.axis + (dim <= tensor.axis))


@operation("expand")
def _expand(tensor: CodedTensor, shape: Sequence[int], **_: object) -> Any:
    """As `matmul` does, to give each member of a batch the same matrix."""
    new = torch.empty(tensor.shape, device="meta").expand(shape).shape
    own = tuple(itertools.dropwhile(lambda size: size == 1, tensor.shape))
    if new[-len(own) :] != own or not new.numel():
        return NotImplemented
    rows = Rows.joined([tensor.rows] * (new.numel() // tensor.numel()))
    return tensor.derive(rows, new, tensor.axis + len(new) - tensor.ndim)


@operation("slice")
def _slice(
    tensor: CodedTensor,
    dim: int = 0,
    start: int | None = None,
    end: int | None = None,
    step: int = 1,
) -> Any:
    dim %= tensor.ndim
    wanted = range(tensor.shape[dim])[start:end:step]
    if len(wanted) == tensor.shape[dim]:
        return _same(tensor)
    if dim == tensor.axis or step != 1 or not wanted:
        return NotImplemented
    outer, inner = _around(tensor, dim)
    rows = Rows.joined(
        tensor.rows.cut((block * tensor.shape[dim] + wanted.start) * inner, len(wanted) * inner)
        for block in range(outer)
    )
    return tensor.derive(rows, _resized(tensor, dim, len(wanted)), tensor.axis)


@operation("select")
def select(tensor: CodedTensor, dim: int, index: int) -> Any:
    dim %= tensor.ndim
    if dim == tensor.axis:
        return NotImplemented
    start = range(tensor.shape[dim])[index]
    shape = [*tensor.shape[:dim], *tensor.shape[dim + 1 :]]
    rows = _slice(tensor, dim, start, start + 1).rows
    return tensor.derive(rows, shape, tensor.axis - (dim < tensor.axis))


@operation("unbind")
def _unbind(tensor: CodedTensor, dim: int = 0) -> Any:
    return _all([select(tensor, dim, index) for index in range(tensor.shape[dim])])


@operation("split", "split_with_sizes")
def _split(tensor: CodedTensor, sizes: int | Sequence[int], dim: int = 0) -> Any:
    parts = torch.empty(tensor.shape, device="meta").split(sizes, dim)
    bounds = [0, *itertools.accumulate(part.shape[dim] for part in parts)]
    return _all([_slice(tensor, dim, *span) for span in itertools.pairwise(bounds)])


@operation("cat")
def _concatenate(tensors: Sequence[CodedTensor], dim: int = 0) -> Any:
    if not all(isinstance(tensor, CodedTensor) for tensor in tensors):
        return NotImplemented
    first = tensors[0]
    dim %= first.ndim
    if dim == first.axis or len({(t.axis, t.dtype, *_resized(t, dim, 0)) for t in tensors}) > 1:
        return NotImplemented
    outer, inner = _around(first, dim)
    rows = Rows.joined(
        tensor.rows.cut(block * tensor.shape[dim] * inner, tensor.shape[dim] * inner)
        for block in range(outer)
        for tensor in tensors
    )
    size = sum(tensor.shape[dim] for tensor in tensors)
    return first.derive(rows, _resized(first, dim, size), first.axis)


@operation("stack")
def stack(tensors: Sequence[CodedTensor], dim: int = 0) -> Any:
    if not tensors or not all(isinstance(tensor, CodedTensor) for tensor in tensors):
        return NotImplemented
    return _concatenate([_unsqueeze(tensor, dim) for tensor in tensors], dim)


def _around(tensor: CodedTensor, dim: int) -> tuple[int, int]:
    """The number of rows that the axes before `dim` count, and those after it."""
    sizes = _resized(tensor, tensor.axis, 1)
    return math.prod(sizes[:dim]), math.prod(sizes[dim + 1 :])


def _resized(tensor: CodedTensor, dim: int, size: int) -> list[int]:
    return [*tensor.shape[:dim], size, *tensor.shape[dim + 1 :]]


def _all(parts: list[Any]) -> Any:
    return NotImplemented if any(part is NotImplemented for part in parts) else parts
