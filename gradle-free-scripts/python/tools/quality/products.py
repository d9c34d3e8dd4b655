"""Runs a model's linear layers through `latq matmul`, so that activations are really rounded."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import torch

from latq._calibrate.model import Model
from tools.command import latq


@contextmanager
def real_products(
    model: Model, names: Iterable[str], coded: Path, activation_bits: float | None
) -> Iterator[None]:
    """With `activation_bits` the activations are quantized too, each token by itself."""
    floats, codes, product = (coded.with_name(name) for name in ("x.npy", "x.latq", "product.npy"))

    def forward(name: str, x: torch.Tensor) -> torch.Tensor:
        np.save(floats, x.reshape(-1, x.shape[-1]).numpy())
        if activation_bits:
            options = ("--bits", activation_bits, "--no-column-scales", "--force")
            latq("quantize", floats, codes, *options)
        operand = codes if activation_bits else floats
        latq("matmul", operand, coded, product, "--tensor", name, "--force")
        result = torch.from_numpy(np.load(product)).reshape(*x.shape[:-1], -1)
        bias = model.layers[name].bias
        return result if bias is None else result + bias

    layers = {name: model.layers[name] for name in names}
    for name, layer in layers.items():
        layer.forward = partial(forward, name)
    try:
        yield
    finally:
        for layer in layers.values():
            del layer.forward
