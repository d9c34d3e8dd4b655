"""What a model's parameters will take, for the plans that transformers makes before it loads."""

from typing import Any, NamedTuple

import torch
from torch import nn

from latq.transformers._tensor import CodedTensor
from latq.transformers._weights import runs_from_codes


class Size(NamedTuple):
    """Bytes for each element: in the engine's memory, and in torch's."""

    codes: float
    floats: float


def plan(model: Any, tensors: dict[str, Any]) -> dict[str, Size]:
    """The size of each matrix of a model that has no weights yet, from the files' tensors.

    Those that are renamed or joined as they load share evenly what their tensors take.
    """
    prefix = model.base_model_prefix + "."
    left = {name.removeprefix(prefix): t for name, t in tensors.items() if len(t.shape) > 1}
    sizes: dict[str, Size] = {}
    others: dict[str, nn.Parameter] = {}
    for name, parameter in model.named_parameters(remove_duplicate=False):
        tensor = left.get(name.removeprefix(prefix))
        if tensor is not None and tensor.shape == parameter.shape:
            del left[name.removeprefix(prefix)]
            path, _, own = name.rpartition(".")
            if _is_coded(tensor) and runs_from_codes(model.get_submodule(path), own, tensor):
                sizes[name] = Size(_code_bytes(tensor) / tensor.numel(), 0)
        elif parameter.ndim > 1:
            others[name] = parameter
    coded = [tensor for tensor in left.values() if _is_coded(tensor)]
    if coded:
        elements = sum(tensor.shape.numel() for tensor in left.values())
        codes = sum(map(_code_bytes, coded)) / elements
        plain = 1 - sum(tensor.numel() for tensor in coded) / elements
        sizes |= {name: Size(codes, plain * p.element_size()) for name, p in others.items()}
    return sizes


def _is_coded(tensor: torch.Tensor) -> bool:
    return isinstance(tensor, CodedTensor) and not tensor.is_kernel


def _code_bytes(tensor: CodedTensor) -> float:
    return sum(matrix.planned_row_bytes() * size for matrix, _, size in tensor.rows.runs)
