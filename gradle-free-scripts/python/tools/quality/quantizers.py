"""Takes the same weights through latq and through ggml, and counts the bits that each stores."""

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file, save_file

from tools import ggml
from tools.command import fail, latq, latq_json
from tools.ggml import Floats

Weights = dict[str, Floats]


def through_ggml(kind: ggml.Type, weights: Weights, imatrix: Mapping[str, Floats]) -> Weights:
    """Rows that are no whole number of blocks are joined, so that ggml pays for no padding."""
    restored = {}
    for name, matrix in weights.items():
        rows, columns = matrix.shape
        joined = ggml.BLOCK // math.gcd(ggml.BLOCK, columns)
        if rows % joined:
            fail(
                f"{name} is {rows} x {columns}, which ggml's blocks of {ggml.BLOCK} do not divide."
            )
        importance = np.tile(imatrix[name], joined) if name in imatrix else None
        coded = kind.quantize(matrix.reshape(rows // joined, -1), importance)
        restored[name] = kind.dequantize(coded).reshape(rows, columns)
    return restored


class Latq:
    """Runs the command line on a file of the weights. `coded` is the latest result."""

    def __init__(self, weights: Weights, folder: Path, lattice: str, seed: int) -> None:
        self.coded = folder / "weights.latq"
        self._source, self._restored = folder / "weights.safetensors", folder / "restored"
        self._options = ("--lattice", lattice, "--seed", seed)
        self._count = sum(matrix.size for matrix in weights.values())
        scale_bits = sum(48 * matrix.shape[0] + 8 * matrix.shape[1] for matrix in weights.values())
        self._scale_rate = scale_bits / self._count
        save_file(weights, self._source)

    def quantize(self, bits: float, *options: object) -> float:
        """Returns the true bits per weight."""
        scheme = ("--bits", bits, *self._options, *options)
        latq("quantize", self._source, self.coded, "--force", *scheme)
        stored: int = sum(t["storedBytes"] for t in latq_json("inspect", self.coded)["tensors"])
        return 8 * stored / self._count

    def quantize_within(self, budget: float, *options: object) -> tuple[float, float]:
        """Returns the highest --bits whose true bits are within the budget, and those."""
        bits = math.floor(1000 * (budget - self._scale_rate)) / 1000
        # Rounding rows up to whole groups and bytes can add a little.
        while (true_bits := self.quantize(bits, *options)) > budget:
            bits = round(bits - max(0.01, true_bits - budget), 3)
        return bits, true_bits

    def restore(self) -> Weights:
        latq("dequantize", self.coded, self._restored, "--force", "--dtype", "f32")
        return load_file(self._restored)
