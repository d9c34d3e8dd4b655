"""The operations that compute from codes: products along the coded rows, and look-ups of rows."""

import itertools
from collections.abc import Sequence
from typing import Any

import torch

from latq.transformers import _views
from latq.transformers._rows import numbers
from latq.transformers._tensor import CodedTensor, operation

# Comparing two tensors decodes this many of their weights at a time.
_COMPARED = 1 << 20


@operation("mm")
def _mm(left: torch.Tensor, right: torch.Tensor, bias: torch.Tensor | None = None) -> Any:
    if isinstance(right, CodedTensor) and right.is_matrix and right.axis == 0:
        return right.rows.multiply(_floats(left), _floats(bias))
    if isinstance(left, CodedTensor) and left.is_matrix and left.axis == 1 and bias is None:
        return left.rows.multiply(_floats(right).t()).t().contiguous()
    return NotImplemented


@operation("addmm")
def _addmm(
    bias: torch.Tensor, left: torch.Tensor, right: torch.Tensor, beta: float = 1, alpha: float = 1
) -> Any:
    return _mm(left, right, bias) if beta == alpha == 1 else NotImplemented


@operation("bmm")
def _bmm(left: torch.Tensor, right: torch.Tensor) -> Any:
    if not (_has_rows_along(right, 1) or _has_rows_along(left, 2)):
        return NotImplemented
    return torch.stack([torch.mm(a, b) for a, b in zip(left, right, strict=True)])


@operation("_grouped_mm", "grouped_mm_fallback")
def _grouped_mm(
    vectors: torch.Tensor, experts: torch.Tensor, offs: torch.Tensor | None = None, *more: object
) -> Any:
    """Expert e takes the vectors up to offs[e]."""
    if not _has_rows_along(experts, 1) or vectors.ndim != 2 or offs is None or more:
        return NotImplemented
    output = vectors.new_zeros(len(vectors), experts.shape[2])
    for expert, (start, end) in enumerate(itertools.pairwise([0, *offs.tolist()])):
        if start < end:
            output[start:end] = _mm(vectors[start:end], _views.select(experts, 0, expert))
    return output


@operation("embedding")
def _embedding(table: torch.Tensor, indices: torch.Tensor, *_: object) -> Any:
    if not _has_rows_along(table, 1) or table.ndim != 2 or indices.is_floating_point():
        return NotImplemented
    rows = table.rows.read(indices).to(table.device, table.dtype)
    return rows.view(*indices.shape, table.shape[1])


@operation("index_select")
def _index_select(tensor: CodedTensor, dim: int, indices: torch.Tensor) -> Any:
    dim %= tensor.ndim
    if dim == tensor.axis or indices.ndim != 1:
        return NotImplemented
    # While a model loads this reorders a weight, and as it runs it looks rows up.
    if dim or tensor.decodings.loading:
        return _views.rearranged(tensor, lambda grid: grid.index_select(dim, indices.cpu()))
    if tensor.is_matrix:
        return _embedding(tensor, indices)
    return _views.stack([_views.select(tensor, 0, index) for index in indices.tolist()])


@operation("index")
def _index(tensor: CodedTensor, indices: Sequence[torch.Tensor | None]) -> Any:
    *skipped, wanted = indices
    if wanted is None or wanted.dtype not in (torch.int32, torch.int64):
        return NotImplemented
    if any(index is not None for index in skipped):
        return NotImplemented
    wanted = torch.where(wanted < 0, wanted + tensor.shape[len(skipped)], wanted)
    if tensor.is_matrix and not skipped and wanted.ndim != 1:
        return _embedding(tensor, wanted)
    return _index_select(tensor, len(skipped), wanted)


@operation("equal")
def _equal(left: torch.Tensor, right: torch.Tensor) -> Any:
    """transformers compares an embedding with its head if the checkpoint holds both."""
    if not isinstance(left, CodedTensor) or not _has_rows_along(right, left.axis):
        return NotImplemented
    if left.rows.runs == right.rows.runs and left.rows.order is right.rows.order:
        return left.shape == right.shape
    batches = numbers(left.rows.size).split(max(1, _COMPARED // left.rows.columns))
    return left.shape == right.shape and all(
        torch.equal(left.rows.read(batch), right.rows.read(batch)) for batch in batches
    )


def _has_rows_along(tensor: torch.Tensor, axis: int) -> bool:
    return isinstance(tensor, CodedTensor) and tensor.axis == axis


def _floats(operand: torch.Tensor | None) -> Any:
    """A table may be a layer's input, as learned queries are."""
    return operand.decode("use as an input") if isinstance(operand, CodedTensor) else operand
