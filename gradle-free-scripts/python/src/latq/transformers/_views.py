"""The operations that only rearrange coded rows.

transformers splits, joins and stacks weights while it loads them, and a model picks an expert from
a stack. An operation that would cut through a row returns NotImplemented.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import torch

from latq.transformers._rows import Rows, numbers
from latq.transformers._tensor import CodedTensor, operation


@operation("alias", "detach")
def _same(tensor: CodedTensor) -> CodedTensor:
    return tensor.derive(tensor.rows, tensor.shape, tensor.axis)


@operation("clone")
def _clone(tensor: CodedTensor, **_: object) -> Any:
    """Later on, a copy is made in order to be changed."""
    return _same(tensor) if tensor.decodings.loading else NotImplemented


def rearranged(
    tensor: CodedTensor, move: Callable[[torch.Tensor], torch.Tensor], axis: int | None = None
) -> Any:
    """Does to the rows what `move` does to their numbers. They then run along `axis`."""
    axis = tensor.axis if axis is None else axis
    grid = move(numbers(tensor.rows.size).view(_resized(tensor, tensor.axis, 1)))
    if not grid.numel():
        return NotImplemented
    shape = _resized(grid, axis, tensor.rows.columns)
    return tensor.derive(tensor.rows.take(grid.flatten()), shape, axis)


@operation("flip")
def _flip(tensor: CodedTensor, dims: Sequence[int]) -> Any:
    if tensor.axis in (dim % tensor.ndim for dim in dims):
        return NotImplemented
    return rearranged(tensor, lambda grid: grid.flip(dims))


@operation("roll")
def _roll(tensor: CodedTensor, shifts: Sequence[int], dims: Sequence[int] = ()) -> Any:
    if not dims or tensor.axis in (dim % tensor.ndim for dim in dims):
        return NotImplemented
    return rearranged(tensor, lambda grid: grid.roll(shifts, dims))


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
    return CodedTensor.of(tensor.rows, tensor.shape, tensor.axis, tensor.decodings, dtype, device)


@operation("permute")
def _permute(tensor: CodedTensor, dims: Sequence[int]) -> Any:
    order = [dim % tensor.ndim for dim in dims]
    others = [dim for dim in order if dim != tensor.axis]
    if others != sorted(others):
        return rearranged(tensor, lambda grid: grid.permute(order), order.index(tensor.axis))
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
    before = math.prod(tensor.shape[: tensor.axis])
    for axis, size in enumerate(new):
        if size == tensor.rows.columns and math.prod(new[:axis]) == before:
            return tensor.derive(tensor.rows, new, axis)
    return NotImplemented


@operation("squeeze")
def _squeeze(tensor: CodedTensor, *dims: int | Sequence[int]) -> Any:
    return _view(tensor, torch.empty(tensor.shape, device="meta").squeeze(*dims).shape)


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
    if dim == tensor.axis or not wanted:
        return NotImplemented
    outer, inner = _around(tensor, dim)
    if outer > 1 or step != 1:
        return rearranged(
            tensor, lambda grid: grid[(slice(None),) * dim + (slice(start, end, step),)]
        )
    rows = tensor.rows.cut(wanted.start * inner, len(wanted) * inner)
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
    rows = Rows.joined([tensor.rows for tensor in tensors])
    outer, _ = _around(first, dim)
    if outer > 1:
        parts = numbers(rows.size).split([tensor.rows.size for tensor in tensors])
        rows = rows.take(torch.cat([part.view(outer, -1) for part in parts], dim=1).flatten())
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


def _resized(tensor: torch.Tensor, dim: int, size: int) -> list[int]:
    return [*tensor.shape[:dim], size, *tensor.shape[dim + 1 :]]


def _all(parts: list[Any]) -> Any:
    return NotImplemented if any(part is NotImplemented for part in parts) else parts
