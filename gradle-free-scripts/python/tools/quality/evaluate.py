"""Measures what quantization does to a model: the KL divergence of its predictions, or 1 - cosine
of its embeddings. By default latq is set beside ggml's types on the same linear weights, at no
more bits in memory.
"""

import argparse
import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict
from functools import cached_property
from pathlib import Path

import torch

from latq._calibrate import calibration_file, collect, command, samples
from latq._calibrate.command import positive
from latq._calibrate.model import Model
from tools import ggml
from tools.command import fail, latq, latq_json, log, table, work_folder
from tools.ggml import Floats
from tools.quality.coder import Coder, total
from tools.quality.damage import Reference, Score
from tools.quality.peers import NAMES, Peer
from tools.quality.products import real_products

_TOKENS = 4096
_SAMPLES = 64
_DEFAULT_BITS = 4.125
_DEFAULT_PEERS = ["Q4_K_M", "Q4_K", "IQ4_XS", "Q3_K", "IQ2_XS"]


class Evaluation:
    """One model and its test data. Each table's method prints it."""

    def __init__(self, arguments: argparse.Namespace, work: Path) -> None:
        self._arguments = arguments
        self._work = work
        self._model = model = Model(arguments.model)
        data = samples.load(model, arguments.data, arguments.tokens, arguments.samples)
        if len(data.chosen) < 2:
            fail(f"{data.describe()} give no error bar. Give more data, --tokens or --samples.")
        self._calibration = None
        if arguments.calibration_text:
            amounts = (arguments.calibration_tokens, arguments.calibration_samples)
            self._calibration = samples.load(model, arguments.calibration_text, *amounts)
        self._cache: Path = arguments.cache or work
        self._cache.mkdir(parents=True, exist_ok=True)
        self._batches = list(data.batches(data.chosen, data.per_batch))
        self._reference = Reference(model, self._batches)
        self._heads = [self._reference.measure]
        print(f"{arguments.model}, evaluated on {data.describe()}.")
        if self._calibration:
            print(f"Calibrated on {self._calibration.describe()}.")
        if model.causal:
            self._heads.append("Perplexity")
            print(f"The original's perplexity is {self._reference.own_score().perplexity:.2f}.")

    def peers(self, names: list[str]) -> None:
        rows = []
        lattices = [self._arguments.lattice] if self._arguments.lattice else ["trellis", "e8"]
        for calibrated in self._calibrations():
            for peer in (Peer(name, self._weights) for name in names):
                if peer.needs_imatrix and not calibrated:
                    continue
                theirs = self._peer(peer, calibrated)
                for lattice in lattices:
                    weights = self._coder.within(peer.bytes, lattice, *self._options(calibrated))
                    ours = self._score(weights)
                    row = [_yes(calibrated), peer.name, self._bits(peer.bytes), *_cells(theirs)]
                    row += [lattice, *self._rates(), *_cells(ours)]
                    rows.append(_logged([*row, "{:.3f} ± {:.3f}".format(*ours.ratio(theirs))]))
        heads = ["Calibrated", "ggml", "Bits", *self._heads, "latq", "Bits", "In memory"]
        _show([*heads, *self._heads, "Ratio"], rows)

    def rates(self, rates: list[float]) -> None:
        rows = []
        for calibrated in self._calibrations():
            for bits in rates:
                result = self._score(self._at(bits, *self._options(calibrated)))
                rows.append(
                    _logged([_yes(calibrated), f"{bits:g}", *self._rates(), *_cells(result)])
                )
        _show(["Calibrated", "--bits", "Bits", "In memory", *self._heads], rows)

    def activations(self) -> None:
        rows = []
        options = self._options(self._calibration is not None)
        for column_scales, activation_bits in ((True, None), (False, _DEFAULT_BITS)):
            extra = [] if column_scales else ["--no-column-scales"]
            decoded = self._score(self._at(_DEFAULT_BITS, *options, *extra))
            weights = " ".join([f"--bits {_DEFAULT_BITS}", *extra])
            rows.append(_logged([weights, "float32", *_cells(decoded)]))
            with real_products(self._model, self._weights, self._coder.coded, activation_bits):
                how = f"{activation_bits} bits" if activation_bits else "rounded by the product"
                rows.append(_logged([weights, how, *_cells(self._score({}))]))
        _show(["Weights", "Activations", *self._heads], rows)

    def folders(self, folders: list[Path]) -> None:
        rows = []
        for folder in folders:
            report = latq_json("inspect", folder)
            with work_folder() as restored:
                latq("dequantize", folder, restored / "model", "--dtype", "f32")
                changed = Model(str(restored / "model"))
                changed.name = str(folder)
                if type(changed.network) is not type(self._model.network):
                    fail(f"{folder} is another model. Name a quantized {self._arguments.model}.")
                result = self._reference.score(changed)
            sizes = [f"{report[key] / 1e6:.1f}" for key in ("fileBytes", "residentBytes")]
            row = [folder.name, *sizes, f"{report['bitsPerWeight']:.3f}", *_cells(result)]
            same = "" if result.same_choice is None else f"{result.same_choice:.1%}"
            rows.append(_logged([*row, f"{result.standard_error:.2g}", same]))
        _show(["Folder", "MB", "In memory", "Bits", *self._heads, "±", "Same choice"], rows)

    @cached_property
    def _weights(self) -> dict[str, Floats]:
        weights = self._model.body_weights()
        if not weights:
            fail(f"{self._model.name} has no linear layers. Quantize it, and give --quantized.")
        size = sum(matrix.size for matrix in weights.values())
        print(f"It has {len(weights)} linear layers of {size} weights in all.")
        return weights

    @cached_property
    def _coder(self) -> Coder:
        return Coder(self._weights, self._work, self._arguments.seed)

    def _at(self, bits: float, *options: object) -> dict[str, Floats]:
        lattice = self._arguments.lattice or "e8"
        return self._coder.quantize("--bits", bits, "--lattice", lattice, *options)

    def _bits(self, size: int) -> str:
        return f"{8 * size / sum(matrix.size for matrix in self._weights.values()):.3f}"

    def _rates(self) -> list[str]:
        """The latest result's bits per weight, in the file and in memory."""
        report = self._coder.report
        return [self._bits(total(report, key)) for key in ("storedBytes", "residentBytes")]

    def _score(self, weights: dict[str, Floats]) -> Score:
        with self._model.replaced(weights):
            return self._reference.score(self._model)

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
        return _hash(self._model.network.parameters())

    @cached_property
    def _moments(self) -> Path:
        data = self._calibration
        assert data is not None
        inputs = _hash(values for n in data.chosen for values in data.inputs([n]).values())
        path = self._cached("calibration.safetensors", inputs)
        if not path.exists():
            # The coder's copies are all output by input, however the model stores its own.
            collect.write(self._model, data, path, axes=False)
        return path

    def _peer(self, peer: Peer, calibrated: bool) -> Score:
        tests = _hash(values for batch in self._batches for values in batch.values())
        moments = calibrated and self._moments.name
        path = self._cached(f"{peer.name}.json", ggml.version(), tests, moments)
        if not path.exists():
            imatrix = calibration_file.mean_squares(self._moments) if calibrated else {}
            path.write_text(json.dumps(asdict(self._score(peer.restored(imatrix)))))
        return Score(**json.loads(path.read_text()))


def _hash(tensors: Iterable[torch.Tensor]) -> str:
    digest = hashlib.sha256()
    for tensor in tensors:
        digest.update(tensor.detach().contiguous().numpy())
    return digest.hexdigest()


def _yes(answer: bool) -> str:
    return "yes" if answer else "no"


def _cells(result: Score) -> list[str]:
    perplexity = [] if result.perplexity is None else [f"{result.perplexity:.2f}"]
    return [f"{result.damage:#.3g}", *perplexity]


def _logged(row: list[str]) -> list[str]:
    log("  ".join(row))
    return row


def _show(heads: list[str], rows: list[list[str]]) -> None:
    print("\n" + table(heads, rows), end="", flush=True)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="evaluate", description=__doc__)
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model folder or a Hugging Face name")
    add("data", metavar="DATA", type=Path, help="a text in UTF-8, or a folder of pictures or sound")
    add("--tokens", metavar="N", type=positive, default=_TOKENS, help=f"{_TOKENS} by default")
    counted = f"pictures, or pieces of sound; {_SAMPLES} by default"
    add("--samples", metavar="N", type=positive, default=_SAMPLES, help=counted)
    add("--calibration-text", metavar="DATA", type=Path, help="also calibrate, on this other data")
    add("--calibration-tokens", metavar="N", type=positive, default=command.TOKENS)
    add("--calibration-samples", metavar="N", type=positive, default=command.SAMPLES)
    add("--lattice", help="latq's code; by default e8, and beside ggml the trellis too")
    add("--seed", metavar="N", type=int, default=0, help="the seed of latq's rotation")
    add("--cache", metavar="FOLDER", type=Path, help="keep the calibration and ggml's results here")
    add = parser.add_argument_group(
        "tables", f"By default --peers {' '.join(_DEFAULT_PEERS)}."
    ).add_argument
    add("--peers", metavar="TYPE", nargs="+", choices=NAMES, help="latq beside ggml's types")
    add("--bits", metavar="B", nargs="+", type=float, help="latq alone at these rates")
    add("--activations", action="store_true", help="the layers run through `latq matmul`")
    add("--quantized", metavar="FOLDER", nargs="+", type=Path, help="outputs of `latq quantize`")
    arguments = parser.parse_args()
    if not (arguments.peers or arguments.bits or arguments.activations or arguments.quantized):
        arguments.peers = _DEFAULT_PEERS
    return arguments


def main() -> None:
    arguments = parse()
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
