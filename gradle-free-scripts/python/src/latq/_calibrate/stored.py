"""Finds the tensors of a model's files in the loaded model, which may rename or join them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import torch
import transformers
from safetensors import safe_open

# latq copies a tensor with shorter rows.
_MIN_COLUMNS = 32


@dataclass(frozen=True, eq=False)
class Weight:
    """A tensor of the files, or a part of one, as a parameter or a stretch of one."""

    name: str
    parameter: torch.nn.Parameter
    offset: int
    shape: torch.Size
    transposed: bool

    @property
    def columns(self) -> int:
        """The length of the rows that latq codes."""
        if self.transposed:
            return int(self.shape[-2])
        stack = len(self.shape) == 3 and self.shape[-1] >= _MIN_COLUMNS and "conv" not in self.name
        return int(self.shape[-1] if stack else self.shape[1:].numel())

    @property
    def addresses(self) -> range:
        size = self.parameter.element_size()
        start = self.parameter.data_ptr() + size * self.offset
        return range(start, start + size * self.shape.numel())

    def within(self, whole: torch.Tensor) -> torch.Tensor:
        """Its part of the parameter or of its gradient, in those rows."""
        part = whole.reshape(-1)[self.offset :][: self.shape.numel()].view(self.shape)
        return (part.mT if self.transposed else part).reshape(-1, self.columns)

    @property
    def values(self) -> torch.Tensor:
        return self.within(self.parameter.data)


def find(network: torch.nn.Module, folder: Path) -> list[Weight]:
    """The files' matrices and kernels, by name if that has stayed and else by their values."""
    # Files name a weight with or without the base model's prefix, whichever class wrote them.
    prefix = network.base_model_prefix + "."
    parameters = {
        name.removeprefix(prefix): parameter
        for name, parameter in network.named_parameters(remove_duplicate=False)
        if parameter.ndim > 1 and parameter.is_contiguous()
    }
    input_first = {
        id(parameter): dimensions
        for layer in network.modules()
        if (dimensions := _input_first(layer))
        for parameter in layer.parameters(recurse=False)
    }
    by_shape = defaultdict(list)
    for parameter in parameters.values():
        by_shape[parameter.shape[-1]].append(parameter)
    weights = []
    taken: set[tuple[int, int]] = set()

    def place(name: str, tensor: torch.Tensor) -> bool:
        named = parameters.get(name.removeprefix(prefix))
        shape = tensor.shape
        if named is not None and named.shape == shape:
            places = [(named, 0)]
        elif named is not None and len(shape) == 3 and named.mT.shape == shape:
            # A stack that is turned as it is loaded. latq turns it too.
            places, shape = [(named, 0)], named.shape
        else:
            places = list(_places(tensor, by_shape[shape[-1]]))
        if places:
            # Equal tensors, such as experts cloned from one layer, each get a place of their own.
            parameter, offset = min(places, key=lambda found: (id(found[0]), found[1]) in taken)
            taken.add((id(parameter), offset))
            transposed = input_first.get(id(parameter)) == len(shape)
            weights.append(Weight(name, parameter, offset, shape, transposed))
        return bool(places)

    for name, tensor in _tensors(folder):
        # Joined projections may be cut in two or three as they are loaded.
        for parts in (1, 2, 3) if tensor.ndim == 2 else (1,):
            if sum(place(name, part) for part in tensor.chunk(parts)):
                break
    return weights


def _input_first(layer: torch.nn.Module) -> int:
    """The dimensions of the layer's weights that are input by output, or 0."""
    if isinstance(layer, transformers.pytorch_utils.Conv1D):
        return 2
    turned = getattr(layer, "is_transposed", False) or type(layer).__name__ == "Llama4TextExperts"
    return 3 if turned else 0


def _places(
    tensor: torch.Tensor, parameters: list[torch.nn.Parameter]
) -> Iterator[tuple[torch.nn.Parameter, int]]:
    """Where a tensor lies in a parameter, from the start of a row."""
    flat = tensor.reshape(-1)
    columns = tensor.shape[-1]
    for parameter in parameters:
        whole = parameter.data.view(-1)
        last = len(whole) - len(flat)
        if last < 0:
            continue
        # The parts of a stack are of one size, which spares a look at every row.
        step = len(flat) if parameter.ndim == 3 and last % len(flat) == 0 else columns
        for start in (whole[: last + 1 : step] == flat[0].float()).nonzero()[:, 0].tolist():
            part = whole[start * step :][: len(flat)]
            if part[:columns].equal(flat[:columns].float()) and part.equal(flat.float()):
                yield parameter, start * step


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
