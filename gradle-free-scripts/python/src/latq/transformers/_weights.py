"""Decides which weights of a loaded model stay codes, and tells the user of the others."""

from collections.abc import Callable, Iterator

import torch
from torch import nn
from transformers.pytorch_utils import Conv1D

from latq.transformers._jvm import log
from latq.transformers._rows import Rows
from latq.transformers._tensor import CodedTensor


class Decodings:
    """Adds up what is decoded while a model loads, and afterwards warns once for each operation."""

    def __init__(self) -> None:
        self._loading = True
        self._weights: dict[str, int] = {}
        self._reasons: set[str] = set()

    def __call__(self, reason: str, rows: Rows) -> None:
        if self._loading:
            for matrix, _, _ in rows.runs:
                self._weights[matrix.name] = matrix.rows * matrix.columns
        elif reason not in self._reasons:
            self._reasons.add(reason)
            log.warning(
                "latq has no way from codes for %r, and decodes %r and its like each time. If "
                "that is too slow, quantize with --keep for them.",
                reason,
                rows.name,
            )

    def end_loading(self, dtype: torch.dtype) -> None:
        self._loading = False
        if self._weights:
            first, *others = self._weights
            log.warning(
                "latq decoded %.2f MB of weights that cannot run from codes: %r%s",
                sum(self._weights.values()) * dtype.itemsize / 1e6,
                first,
                f" and {len(others)} more" if others else "",
            )


def settle(model: nn.Module) -> None:
    """Puts each coded weight on the device, or decodes it for good."""

    def settled(module: nn.Module, name: str, tensor: CodedTensor) -> torch.Tensor:
        if not _runs_from_codes(module, name, tensor):
            return tensor.decode("loading")
        tensor.rows = tensor.rows.loaded()
        if tensor.requires_grad:
            # Else a training loop would fail only within its optimizer, with half a step taken.
            tensor.register_hook(_refusal(tensor.rows))
        return tensor

    _replace(model, settled)


def dequantize(model: nn.Module, dtype: torch.dtype) -> None:
    _replace(model, lambda _module, _name, tensor: tensor.floats().to(dtype))


def saved_bytes(model: nn.Module) -> int:
    """How much less the coded weights take than their shapes and types say."""
    coded = [weight for weight in model.parameters() if isinstance(weight, CodedTensor)]
    matrices = {run.matrix for weight in coded for run in weight.rows.runs}
    claimed: int = sum(weight.numel() * weight.element_size() for weight in coded)
    return claimed - sum(matrix.resident_bytes() for matrix in matrices)


def _runs_from_codes(module: nn.Module, name: str, tensor: CodedTensor) -> bool:
    if tensor.ndim == 3:
        # Most stacks of experts say which of their axes takes the inputs.
        transposed = getattr(module, "is_transposed", tensor.axis == 1)
        return "expert" in type(module).__name__.lower() and transposed == (tensor.axis == 1)
    if isinstance(module, nn.Linear | nn.Embedding | Conv1D) and name == "weight":
        return tensor.is_matrix and tensor.axis == (0 if isinstance(module, Conv1D) else 1)
    # Routers, fused projections and a model's own linear layers.
    return tensor.is_matrix and name.endswith("weight")


def _refusal(rows: Rows) -> Callable[[torch.Tensor], None]:
    return lambda _gradient: rows.refuse("trained")


def _replace(
    model: nn.Module, change: Callable[[nn.Module, str, CodedTensor], torch.Tensor]
) -> None:
    """Tied weights stay tied."""
    done: dict[int, torch.Tensor] = {}
    for module, name, old in list(_coded(model)):
        if id(old) not in done:
            with torch.no_grad():
                new = change(module, name, old)
            if new is not old and isinstance(old, nn.Parameter):
                new = nn.Parameter(new, old.requires_grad)
            new._is_hf_initialized = True  # Else transformers fills it with random numbers.
            done[id(old)] = new
        setattr(module, name, done[id(old)])


def _coded(model: nn.Module) -> Iterator[tuple[nn.Module, str, CodedTensor]]:
    for module in model.modules():
        for name, tensor in (module._parameters | module._buffers).items():
            if isinstance(tensor, CodedTensor):
                yield module, name, tensor
