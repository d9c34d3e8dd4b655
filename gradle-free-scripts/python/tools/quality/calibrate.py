"""Runs a transformers model on a text, on pictures or on sound. For `latq quantize --calibration`
it writes the second moments of each layer's input, and each weight's sensitivity.
"""

import argparse
import os
import signal
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import ceil
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch

from tools.command import fail, log
from tools.ggml import Floats
from tools.quality import calibration_file, samples
from tools.quality.model import Model
from tools.quality.moments import Moments
from tools.quality.sensitivity import PASSES, Sensitivities

TOKENS = 32768
SAMPLES = 128
_SHRINKAGE = 0.5
_SECONDS_BETWEEN_LINES = 5

_Item = TypeVar("_Item")


def write(model: Model, data: samples.Samples, out: Path, diagonal: bool = False) -> str:
    """Returns a few words on what it wrote."""
    try:
        with tempfile.TemporaryDirectory(prefix=f".{out.name}.", dir=out.parent) as name:
            return _write(model, data, out, diagonal, Path(name))
    except OSError as error:
        fail(f"{out} cannot be written: {error}. Check the disk's space and your access.")


def _write(model: Model, data: samples.Samples, out: Path, diagonal: bool, scratch: Path) -> str:
    moments = Moments(model, diagonal, scratch)
    batches = data.batches(data.chosen, data.per_batch)
    for batch in _progress("moments", batches, ceil(len(data.chosen) / data.per_batch)):
        moments.add(batch)
    if not moments.entries:
        fail(f"no weight of {model.name} met the input. Give it the kind of input that it takes.")

    users = defaultdict(list)
    for weight in model.weights:
        users[moments.entries.get(weight.name)].append(weight)
    file = calibration_file.Writer(scratch)
    sensitivities = Sensitivities(model, scratch)
    for entry, weights in _progress("noise", users.items(), len(users)):
        values = None
        if entry is not None:
            values = _shrunk(moments.take(entry), moments.counts[entry])
            file.add(entry, values)
        for weight in weights:
            sensitivities.prepare(weight, None if values is None else torch.from_numpy(values))

    # On the samples that gave the moments, error feedback would look better than it is.
    others = data.others(PASSES * data.per_pass)
    passes = ceil(len(others) / data.per_pass)
    batches = data.batches(others, data.per_pass)
    measured = sensitivities.measure(_progress("sensitivities", batches, passes))
    file.finish(out, moments.entries, measured)
    return (
        f"moments of {len(moments.entries)} weights in {len(moments.counts)} entries, "
        f"and {len(measured)} sensitivities, from {data.describe()}"
    )


def _shrunk(moments: Floats, count: int) -> Floats:
    """Trusts correlations less where samples are few for the size: feedback would fit chance."""
    if moments.ndim == 2:
        squares = np.diag(moments).copy()
        moments *= count / (count + _SHRINKAGE * len(moments))
        np.fill_diagonal(moments, squares)
    return moments


def _progress(stage: str, items: Iterable[_Item], total: int) -> Iterator[_Item]:
    log(f"calibrating: {stage}, 0 of {total}")
    start = shown = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        now = time.monotonic()
        if done < total and now - shown >= _SECONDS_BETWEEN_LINES:
            left = (now - start) / done * (total - done)
            log(f"calibrating: {stage}, {done} of {total}, {left:.0f} s left")
            shown = now


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is no whole number above 0")
    return int(text)


def main() -> None:
    parser = argparse.ArgumentParser(prog="calibrate", description=__doc__)
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model folder or a Hugging Face name")
    add("data", metavar="DATA", type=Path, help="a text in UTF-8, or a folder of pictures or sound")
    add("out", metavar="OUT", type=Path, help="the safetensors file to write")
    add(
        "--tokens", metavar="N", type=positive, default=TOKENS, help=f"of text; {TOKENS} by default"
    )
    counted = f"pictures, or pieces of sound; {SAMPLES} by default"
    add("--samples", metavar="N", type=positive, default=SAMPLES, help=counted)
    add("--diagonal", action="store_true", help="keep only the mean squares")
    add("--force", action="store_true", help="replace OUT if it exists")
    arguments = parser.parse_args()
    out: Path = arguments.out
    if out.is_dir() or not os.access(out.parent, os.W_OK):
        fail(f"{out} cannot be written. Name a file in a folder that exists.")
    if out.exists() and not arguments.force:
        fail(f"{out} exists. Name another file, or give --force.")
    if not arguments.data.exists():
        fail(f"{arguments.data} does not exist. Name a text, or a folder of pictures or sound.")
    model = Model(arguments.model)
    inputs = [arguments.data, *arguments.data.rglob("*"), *model.folder.glob("*model*")]
    inputs.append(model.folder / "config.json")
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        fail(f"{out} is an input. Name another file.")
    data = samples.load(model, arguments.data, arguments.tokens, arguments.samples)
    written = write(model, data, out, arguments.diagonal)
    print(f"{out}: {written}; {out.stat().st_size} bytes")


if __name__ == "__main__":
    # An exit unwinds, and so removes the scratch folder, which may be as large as OUT.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda number, _: sys.exit(128 + number))
    main()
