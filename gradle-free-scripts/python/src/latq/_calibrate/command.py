"""Runs a transformers model on a text, on pictures or on sound. For `latq quantize --calibration`
it writes the second moments of each layer's input, and each weight's sensitivity.
"""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from latq._console import fail
from latq._java import INSTALL

TOKENS = 32768
SAMPLES = 128


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is no whole number above 0")
    return int(text)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="latq calibrate", description=__doc__)
    add = parser.add_argument
    add("model", metavar="MODEL", help="a model folder or a Hugging Face name")
    kinds = "a text or JSON Lines in UTF-8, or a folder of pictures or sound"
    add("data", metavar="DATA", type=Path, help=kinds)
    add("out", metavar="OUT", type=Path, help="the safetensors file to write")
    add(
        "--tokens", metavar="N", type=positive, default=TOKENS, help=f"of text; {TOKENS} by default"
    )
    counted = f"pictures, or pieces of sound; {SAMPLES} by default"
    add("--samples", metavar="N", type=positive, default=SAMPLES, help=counted)
    add("--diagonal", action="store_true", help="keep only the mean squares")
    add("--force", action="store_true", help="replace OUT if it exists")
    return parser


def run(words: Sequence[str]) -> None:
    arguments = _parser().parse_args(words)
    out: Path = arguments.out
    if out.is_dir() or not os.access(out.parent, os.W_OK):
        fail(f"{out} cannot be written. Name a file in a folder that exists.")
    if out.exists() and not arguments.force:
        fail(f"{out} exists. Name another file, or give --force.")
    if not arguments.data.exists():
        fail(f"{arguments.data} does not exist. Name a text, or a folder of pictures or sound.")
    # These take seconds to import, and a package for the NumPy reader alone lacks what they need.
    try:
        from latq._calibrate import collect, samples
        from latq._calibrate.model import Model
    except ModuleNotFoundError as error:
        fail(f"latq calibrate needs {error.name}. {INSTALL}")
    model = Model(arguments.model)
    inputs = [arguments.data, *arguments.data.rglob("*"), *model.folder.glob("*model*")]
    inputs.append(model.folder / "config.json")
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        fail(f"{out} is an input. Name another file.")
    data = samples.load(model, arguments.data, arguments.tokens, arguments.samples)
    written = collect.write(model, data, out, arguments.diagonal)
    print(f"{out}: {written}; {out.stat().st_size} bytes")


def main(words: Sequence[str]) -> None:
    # An exit unwinds, and so removes the scratch folder, which may be as large as OUT.
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, lambda number, _: sys.exit(128 + number))
    run(words)


if __name__ == "__main__":
    main(sys.argv[1:])
