"""Takes weights through ggml: one of its types throughout, or llama.cpp's mix of them."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from tools import ggml
from tools.command import fail
from tools.ggml import Floats

MIX = "Q4_K_M"
NAMES = (*ggml.TYPES, MIX)

_JOINED_ATTENTION = re.compile(r"\.(c_attn|qkv|qkv_proj|query_key_value)\.weight$")
_VALUE_OR_DOWN = re.compile(
    r"\.(v|value|v_proj|v_lin|down_proj|mlp\.c_proj|fc2|wo|lin2|dense_4h_to_h|\d+\.output\.dense)"
    r"\.weight$"
)


class Peer:
    """A type for each of some weights, whose names come in the order of the layers."""

    def __init__(self, name: str, weights: Mapping[str, Floats]) -> None:
        self.name = name
        self._weights = weights
        names = mix(weights) if name == MIX else dict.fromkeys(weights, name)
        self._types = {weight: ggml.Type(kind) for weight, kind in names.items()}
        self.needs_imatrix = any(kind.needs_imatrix for kind in self._types.values())
        bits = sum(kind.bits * weights[weight].size for weight, kind in self._types.items())
        # ggml multiplies from the stored blocks, so this is their size in memory too.
        self.bytes = round(bits / 8)

    def restored(self, imatrix: Mapping[str, Floats]) -> dict[str, Floats]:
        """Rows that are no whole number of blocks are joined, so that ggml pays for no padding."""
        restored = {}
        for name, matrix in self._weights.items():
            rows, columns = matrix.shape
            joined = ggml.BLOCK // math.gcd(ggml.BLOCK, columns)
            if rows % joined:
                fail(f"{name} is {rows} x {columns}, which blocks of {ggml.BLOCK} do not divide.")
            importance = np.tile(imatrix[name], joined) if name in imatrix else None
            coded = self._types[name].quantize(matrix.reshape(rows // joined, -1), importance)
            restored[name] = self._types[name].dequantize(coded).reshape(rows, columns)
        return restored


def mix(names: Iterable[str]) -> dict[str, str]:
    """Q4_K_M. Joined attention inputs get Q5_K. Values and the narrowing feed-forward layer get
    Q6_K in the first and last eighth of the layers, and in every third one between.
    """
    types = {}
    stacks = defaultdict(list)
    for name in names:
        types[name] = "Q5_K" if _JOINED_ATTENTION.search(name) else "Q4_K"
        if _VALUE_OR_DOWN.search(name):
            stacks[re.sub(r"\.\d+\.", ".", name, count=1)].append(name)
    for stack in stacks.values():
        first, last = len(stack) // 8, 7 * len(stack) // 8
        for layer, name in enumerate(stack):
            if not first <= layer < last or (layer - first) % 3 == 2:
                types[name] = "Q6_K"
    return types
