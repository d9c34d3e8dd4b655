"""Writes and reads a calibration file, one entry at a time. docs/inputs.md describes it."""

import json
import shutil
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from safetensors import safe_open

Floats = NDArray[np.float32]

_SAME_INPUT = "same_input:"


class Writer:
    """The header is known last, so the entries wait in a scratch folder."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._header: dict[str, object] = {}
        self._metadata: dict[str, str] = {}
        self._pieces: list[Path] = []
        self._bytes = 0

    def add(self, name: str, moments: Floats, tokens: int) -> None:
        self._metadata[f"tokens:{name}"] = str(tokens)
        self._pieces.append(self._scratch / f"entry-{len(self._pieces)}")
        moments.astype("<f4", copy=False).tofile(self._pieces[-1])
        offsets = [self._bytes, self._bytes + moments.nbytes]
        self._header[name] = {"dtype": "F32", "shape": moments.shape, "data_offsets": offsets}
        self._bytes += moments.nbytes

    def orient(self, tensor: str, input_first: bool) -> None:
        self._metadata[f"input_first:{tensor}"] = json.dumps(input_first)

    def finish(self, path: Path, entries: dict[str, str], sensitivities: dict[str, float]) -> None:
        """Takes each weight's entry by name. The file appears whole, or not at all."""
        metadata = {_SAME_INPUT + name: entry for name, entry in entries.items() if name != entry}
        metadata |= {f"sensitivity:{name}": f"{value:.4e}" for name, value in sensitivities.items()}
        header = json.dumps({"__metadata__": self._metadata | metadata, **self._header}).encode()
        header += b" " * (-len(header) % 8)
        whole = self._scratch / "whole"
        with whole.open("wb") as file:
            file.write(len(header).to_bytes(8, "little") + header)
            for piece in self._pieces:
                with piece.open("rb") as source:
                    shutil.copyfileobj(source, file)
                piece.unlink()
        whole.replace(path)


def mean_squares(path: Path) -> dict[str, Floats]:
    """Those of each weight's input, which is what ggml calls an imatrix."""
    squares = {}
    with safe_open(path, "numpy") as file:
        names = file.keys()
        for name in names:
            moments = file.get_tensor(name)
            squares[name] = np.diag(moments).copy() if moments.ndim == 2 else moments
        for key, entry in (file.metadata() or {}).items():
            if key.startswith(_SAME_INPUT):
                squares[key.removeprefix(_SAME_INPUT)] = squares[entry]
    return squares
