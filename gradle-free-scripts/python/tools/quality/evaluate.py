"""Measures what quantization does to a model: KL divergence and perplexity for a language model,
and 1 - cosine for an embedding model. By default latq is set beside ggml's types on the same
linear weights, at no more true bits.
"""

import argparse
import hashlib
import json
from dataclasses import asdict
from functools import cached_property
from pathlib import Path

import numpy as np
from safetensors.numpy import load_file

from tools import ggml
from tools.command import fail, latq, latq_json, log, table, work_folder
from tools.quality import calibrate
from tools.quality.damage import Score, score
from tools.quality.model import Model
from tools.quality.products import real_products
from tools.quality.quantizers import Latq, Weights, through_ggml

_TOKENS = 4096
_DEFAULT_BITS = 4.125


class Evaluation:
    """One model and one text. Each table's method prints it."""

    def __init__(self, arguments: argparse.Namespace, work: Path) -> None:
        self._arguments = arguments
        self._model = model = Model(arguments.model)
        self._windows = model.windows(arguments.text, arguments.tokens)
        if len(self._windows) < 2:
            fail(f"two windows of {model.window} tokens are needed. Give more text or --tokens.")
        self._weights = model.body_weights()
        self._latq = Latq(self._weights, work, arguments.lattice, arguments.seed)
        text = arguments.calibration_text
        self._calibration = model.windows(text, arguments.calibration_tokens) if text else None
        self._cache: Path = arguments.cache or work
        self._cache.mkdir(parents=True, exist_ok=True)
        self._original = model.outputs(self._windows)
        self._heads = ["KL", "Perplexity"] if model.causal else ["1 - cosine"]

        size = sum(matrix.size for matrix in self._weights.values())
        print(f"{arguments.model}: {len(self._weights)} linear layers of {size} weights in all.")
        print(f"Evaluated on {len(self._windows)} windows of {model.window} tokens.")
        if self._calibration is not None:
            print(f"Calibrated on {self._calibration.size} tokens.")
        if model.causal:
            original = score(self._original, self._original, self._windows)
            print(f"The original's perplexity is {original.perplexity:.2f}.")

    def peers(self, names: list[str]) -> None:
        rows = []
        for calibrated in self._calibrations():
            for name in names:
                kind = ggml.Type(name)
                if kind.needs_imatrix and not calibrated:
                    continue
                theirs = self._peer(name, kind, calibrated)
                bits, true_bits = self._latq.quantize_within(kind.bits, *self._options(calibrated))
                ours = self._score(self._latq.restore())
                row = ["yes" if calibrated else "no", name, f"{kind.bits:.3f}", *_cells(theirs)]
                row += [f"{bits:g}", f"{true_bits:.3f}", *_cells(ours)]
                rows.append(_logged([*row, "{:.2f} ± {:.2f}".format(*ours.ratio(theirs))]))
        heads = ["Calibrated", "ggml", "Bits", *self._heads, "latq --bits", "Bits", *self._heads]
        print("\n" + table([*heads, "Ratio"], rows), end="", flush=True)

    def rates(self, rates: list[float]) -> None:
        rows = []
        for calibrated in self._calibrations():
            for bits in rates:
                true_bits = self._latq.quantize(bits, *self._options(calibrated))
                row = ["yes" if calibrated else "no", f"{bits:g}", f"{true_bits:.3f}"]
                rows.append(_logged(row + _cells(self._score(self._latq.restore()))))
        print(
            "\n" + table(["Calibrated", "--bits", "Bits", *self._heads], rows), end="", flush=True
        )

    def activations(self) -> None:
        rows = []
        options = self._options(self._calibration is not None)
        for column_scales, activation_bits in ((True, None), (False, _DEFAULT_BITS)):
            extra = [] if column_scales else ["--no-column-scales"]
            self._latq.quantize(_DEFAULT_BITS, *options, *extra)
            weights = " ".join([f"--bits {_DEFAULT_BITS}", *extra])
            rows.append(_logged([weights, "float32", *_cells(self._score(self._latq.restore()))]))
            with real_products(self._model, self._weights, self._latq.coded, activation_bits):
                how = f"{activation_bits} bits" if activation_bits else "rounded by the product"
                rows.append(_logged([weights, how, *_cells(self._score({}))]))
        print("\n" + table(["Weights", "Activations", *self._heads], rows), end="", flush=True)

    def folders(self, folders: list[Path]) -> None:
        rows = []
        for folder in folders:
            report = latq_json("inspect", folder)
            with work_folder() as restored:
                latq("dequantize", folder, restored / "model", "--dtype", "f32")
                outputs = Model(str(restored / "model")).outputs(self._windows)
            if outputs.shape != self._original.shape:
                fail(f"{folder} is another model. Name a quantized {self._arguments.model}.")
            row = [
                folder.name,
                f"{report['fileBytes'] / 1e6:.1f}",
                f"{report['bitsPerWeight']:.3f}",
            ]
            rows.append(_logged(row + _cells(score(self._original, outputs, self._windows))))
        print("\n" + table(["Folder", "MB", "Bits", *self._heads], rows), end="", flush=True)

    def _score(self, weights: Weights) -> Score:
        with self._model.replaced(weights):
            return score(self._original, self._model.outputs(self._windows), self._windows)

    def _calibrations(self) -> list[bool]:
        return [False] if self._calibration is None else [False, True]

    def _options(self, calibrated: bool) -> list[object]:
        return ["--calibration", self._moments] if calibrated else []

    def _cached(self, name: str, *inputs: object) -> Path:
        """A path that changes with the model's weights and with the inputs."""
        key = hashlib.sha256(repr((self._weights_hash, inputs)).encode()).hexdigest()
        return self._cache / f"{key[:16]}-{name}"

    @cached_property
    def _weights_hash(self) -> str:
        digest = hashlib.sha256()
        for parameter in self._model.network.parameters():
            digest.update(parameter.detach().contiguous().numpy())
        return digest.hexdigest()

    @cached_property
    def _moments(self) -> Path:
        assert self._calibration is not None
        path = self._cached("moments.safetensors", self._calibration.tolist())
        if not path.exists():
            calibrate.save(calibrate.collect(self._model, self._calibration), path)
        return path

    def _peer(self, name: str, kind: ggml.Type, calibrated: bool) -> Score:
        inputs = (ggml.version(), self._windows.tolist(), calibrated and self._moments.name)
        path = self._cached(f"{name}.json", *inputs)
        if not path.exists():
            # An imatrix is the activations' mean squares.
            moments = load_file(self._moments) if calibrated else {}
            imatrix = {key: np.diag(moments.pop(key)).copy() for key in list(moments)}
            result = self._score(through_ggml(kind, self._weights, imatrix))
            path.write_text(json.dumps(asdict(result)))
        return Score(**json.loads(path.read_text()))


def _cells(result: Score) -> list[str]:
    perplexity = [] if result.perplexity is None else [f"{result.perplexity:.2f}"]
    return [f"{result.damage:#.3g}", *perplexity]


def _logged(row: list[str]) -> list[str]:
    log("  ".join(row))
    return row


def main() -> None:
    parser = argparse.ArgumentParser(prog="evaluate", description=__doc__)
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model folder or a Hugging Face name")
    add("text", metavar="TEXT", type=Path, help="a text file in UTF-8")
    add("--tokens", metavar="N", type=int, default=_TOKENS, help=f"{_TOKENS} by default")
    add("--calibration-text", metavar="TEXT", type=Path, help="also calibrate, on this other text")
    add("--calibration-tokens", metavar="N", type=int, default=calibrate.TOKENS)
    add("--lattice", default="e8", help="latq's lattice; e8 by default")
    add("--seed", metavar="N", type=int, default=0, help="the seed of latq's rotation")
    add("--cache", metavar="FOLDER", type=Path, help="keep moments and ggml's results here")
    add = parser.add_argument_group(
        "tables", "By default --peers Q4_K IQ4_XS Q3_K IQ2_XS."
    ).add_argument
    add("--peers", metavar="TYPE", nargs="+", choices=ggml.TYPES, help="latq beside ggml's types")
    add("--bits", metavar="B", nargs="+", type=float, help="latq alone at these rates")
    add("--activations", action="store_true", help="the layers run through `latq matmul`")
    add("--quantized", metavar="FOLDER", nargs="+", type=Path, help="outputs of `latq quantize`")
    arguments = parser.parse_args()
    if not (arguments.peers or arguments.bits or arguments.activations or arguments.quantized):
        arguments.peers = ["Q4_K", "IQ4_XS", "Q3_K", "IQ2_XS"]
    with work_folder() as work:
        evaluation = Evaluation(arguments, work)
        if arguments.peers:
            evaluation.peers(arguments.peers)
        if arguments.bits:
            evaluation.rates(arguments.bits)
        if arguments.activations:
            evaluation.activations()
        if arguments.quantized:
            evaluation.folders(arguments.quantized)


if __name__ == "__main__":
    main()
