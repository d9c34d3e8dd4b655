"""Takes weights through the latq command, at a rate or within a size in memory."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from safetensors.numpy import load_file, save_file

from tools.command import latq, latq_json, log
from tools.ggml import Floats

# Of the rates that take the same whole number of bits in memory, the best of each.
_WHOLE_BITS = (1.125, 2.125, 3.125, 4.125, 5.125, 6.125, 7.125, 8)


class Coder:
    """Holds the weights in a file. `coded` is the latest result, and `report` describes it."""

    def __init__(self, weights: Mapping[str, Floats], folder: Path, seed: int) -> None:
        self.coded = folder / "weights.latq"
        self.report: dict[str, Any] = {}
        self._source, self._restored = folder / "weights.safetensors", folder / "restored"
        self._command = ("quantize", self._source, self.coded, "--force", "--seed", seed)
        self._plan = cache(lambda *options: latq_json(*self._command, "--dry-run", *options))
        save_file(dict(weights), self._source)

    def quantize(self, *options: object) -> dict[str, Floats]:
        """Returns the weights as they are decoded."""
        self.report = latq_json(*self._command, *options)
        latq("dequantize", self.coded, self._restored, "--force", "--dtype", "f32")
        return load_file(self._restored)

    def within(self, budget: int, lattice: str, *options: object) -> dict[str, Floats]:
        """The same, with the rates that `--size` gives for so many bytes in memory."""
        options = ("--lattice", lattice, *options)
        if lattice == "trellis":
            return self.quantize(*options, "--size", self._size(budget, "residentBytes", options))
        size = self._size(budget, "storedBytes", options)
        rules = self._whole_bits(budget, lattice, self._plan(*options, "--size", size))
        if not rules:
            log(f"{lattice} takes more memory than ggml at any rate; comparing at equal file size")
        return self.quantize(*options, *(rules or ("--size", size)))

    def _size(self, budget: int, key: str, options: tuple[object, ...]) -> int:
        """A file size under which the tensors' sizes of one kind just fit."""
        size = budget
        plan = self._plan(*options[:2], "--size", size)
        size = plan["fileBytes"] + budget - total(plan, key)
        while (over := total(self._plan(*options, "--size", size), key) - budget) > 0:
            size -= max(over, budget // 5000)
        return int(size)

    def _whole_bits(self, budget: int, lattice: str, wanted: dict[str, Any]) -> list[str]:
        """Rates that waste no memory, as near to the wanted ones as fits. Empty if none fits."""
        plans = [self._plan("--lattice", lattice, "--bits", bits) for bits in _WHOLE_BITS]
        if total(plans[0], "residentBytes") > budget:
            return []
        room = budget - total(plans[0], "residentBytes")
        tensors = wanted["tensors"]
        levels = [0] * len(tensors)
        steps = [
            (bits - tensor["bitsPerWeight"], k, level)
            for k, tensor in enumerate(tensors)
            for level, bits in enumerate(_WHOLE_BITS)
            if level and tensor["quantized"]
        ]
        for _, k, level in sorted(steps):
            before, after = (plans[n]["tensors"][k]["residentBytes"] for n in (level - 1, level))
            if levels[k] == level - 1 and after - before <= room:
                levels[k] = level
                room -= after - before
        return [
            f"--bits-for={tensor['name']}={_WHOLE_BITS[level]}"
            for tensor, level in zip(tensors, levels, strict=True)
            if tensor["quantized"]
        ]


def total(report: dict[str, Any], key: str) -> int:
    return sum(tensor[key] for tensor in report["tensors"])
