"""Finds the tensors of a model's files in the loaded model, which may have rearranged them."""

import re
from collections.abc import Iterator
from pathlib import Path

import torch
from safetensors import safe_open

from latq._calibrate.search import Search
from latq._calibrate.weight import Sheet, Weight

# latq takes three axes with a shorter last one for a convolution's kernel.
_MIN_COLUMNS = 32
_COMPARED_ROWS = 17


def find(network: torch.nn.Module, folder: Path) -> list[Weight]:
    """The files' matrices and kernels, by name if they are unchanged and else by their values."""
    # Files name a weight with or without the base model's prefix, whichever class wrote them.
    prefix = network.base_model_prefix + "."
    parameters = {
        name.removeprefix(prefix): parameter
        for name, parameter in network.named_parameters(remove_duplicate=False)
        if parameter.ndim > 1 and parameter.numel()
    }
    weights: list[Weight] = []
    moved = []
    for stored, tensor in sorted(_tensors(folder), key=lambda item: _by_numbers(item[0])):
        parameter = parameters.get(stored.removeprefix(prefix))
        for name, part, matrix in _parts(stored, tensor):
            by_name = []
            if parameter is not None and parameter.shape == tensor.shape:
                by_name = [Weight(name, stored, Sheet(parameter, part), slice(None))]
            if by_name and _agree(by_name[0].values, matrix):
                weights += by_name
            else:
                moved.append((name, stored, matrix, by_name))
    distinct = list({id(parameter): parameter for parameter in parameters.values()}.values())
    search = Search(distinct, {id(weight.sheet.parameter) for weight in weights})
    for name, stored, matrix, by_name in moved:
        weights += search.find(name, stored, matrix) or by_name
    tables = {id(m.weight) for m in network.modules() if isinstance(m, torch.nn.Embedding)}
    for weight in weights:
        # Whatever else is done with a table, its rows are looked up.
        if id(weight.sheet.parameter) in tables:
            weight.meets(weight.sheet.parameter.shape[-1], along_rows=True)
    return weights


def _by_numbers(name: str) -> str:
    """So that expert 10 comes after expert 9, as in the model."""
    return re.sub(r"\d+", lambda number: number[0].zfill(9), name)


def _parts(name: str, tensor: torch.Tensor) -> list[tuple[str, int | None, torch.Tensor]]:
    """Each matrix of a stack has inputs of its own."""
    if tensor.ndim != 3 or tensor.shape[-1] < _MIN_COLUMNS or "conv" in name:
        return [(name, None, tensor.flatten(1))]
    if len(tensor) == 1:
        return [(name, 0, tensor[0])]
    return [(f"{name}[{part}]", part, matrix) for part, matrix in enumerate(tensor)]


def _agree(loaded: torch.Tensor, stored: torch.Tensor) -> bool:
    rows = torch.linspace(0, len(stored) - 1, _COMPARED_ROWS).long()
    return bool(loaded[rows].equal(stored[rows].float()))


def _tensors(folder: Path) -> Iterator[tuple[str, torch.Tensor]]:
    """Mapped, so that only the values that are looked at are read."""
    files = sorted(folder.glob("*.safetensors"))
    for path in files:
        with safe_open(path, "pt") as file:
            names = file.keys()
            yield from _matrices((name, file.get_tensor(name)) for name in names)
    for path in [] if files else sorted(folder.glob("pytorch_model*.bin")):
        yield from _matrices(iter(torch.load(path, map_location="cpu", weights_only=True).items()))


def _matrices(tensors: Iterator[tuple[str, torch.Tensor]]) -> Iterator[tuple[str, torch.Tensor]]:
    return ((name, t) for name, t in tensors if t.ndim > 1 and t.is_floating_point() and t.numel())
