"""Decides which weights of a loaded model stay codes."""

from collections.abc import Callable, Iterator
from typing import Any

import torch
from torch import nn
from transformers.pytorch_utils import Conv1D

from latq.transformers._rows import Rows
from latq.transformers._tensor import CodedTensor


def settle(model: nn.Module) -> None:
    """Puts each coded weight on the device, or decodes it for good."""

    def settled(module: nn.Module, name: str, tensor: CodedTensor) -> torch.Tensor:
        if not runs_from_codes(module, name, tensor):
            return tensor.decode("loading")
        tensor.rows = tensor.rows.loaded()
        tensor.is_bare = tensor.is_matrix and not _is_of_layer(module, name)
        if tensor.requires_grad:
            # Else a training loop would fail only within its optimizer, with half a step taken.
            tensor.register_hook(_refusal(tensor.rows))
        return tensor

    _replace(model, settled)


def dequantize(model: Any, dtype: torch.dtype | None) -> None:
    """Without a type, each weight keeps the one that it has by now."""
    if dtype is not None:
        usual = model.dtype
        for parameter in model.parameters():
            if parameter.dtype == usual:
                parameter.data = parameter.data.to(dtype)
    _replace(model, lambda _module, _name, tensor: tensor.floats())


def saved_bytes(model: nn.Module) -> int:
    """How much less the coded weights take than their shapes and types say."""
    coded = [weight for weight in model.parameters() if isinstance(weight, CodedTensor)]
    matrices = {run.matrix for weight in coded for run in weight.rows.runs}
    claimed: int = sum(weight.numel() * weight.element_size() for weight in coded)
    return claimed - sum(matrix.resident_bytes() for matrix in matrices)


def runs_from_codes(module: nn.Module, name: str, tensor: CodedTensor) -> bool:
    if tensor.is_kernel:
        return False
    if tensor.ndim == 3:
        # Most stacks of experts say which of their axes takes the inputs.
        transposed = getattr(module, "is_transposed", tensor.axis == 1)
        return "expert" in type(module).__name__.lower() and transposed == (tensor.axis == 1)
    if _is_of_layer(module, name):
        return tensor.is_matrix and tensor.axis == (0 if isinstance(module, Conv1D) else 1)
    # Routers, fused projections, a model's own linear layers, and what is known to be multiplied.
    return tensor.is_matrix and (name.endswith("weight") or tensor.axis == 0)


def _is_of_layer(module: nn.Module, name: str) -> bool:
    return isinstance(module, nn.Linear | nn.Embedding | Conv1D) and name == "weight"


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
