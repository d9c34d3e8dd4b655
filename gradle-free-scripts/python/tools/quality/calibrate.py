"""Runs a transformers model on a text, and writes the second moments of each linear layer's input
for `latq quantize --calibration`.
"""

import argparse
import os
from functools import partial
from pathlib import Path

import numpy as np
import torch
from safetensors.numpy import save_file

from tools.command import fail, log
from tools.ggml import Floats
from tools.quality.model import Model, Windows

TOKENS = 16384
_BATCH_TOKENS = 2048


def collect(model: Model, windows: Windows, diagonal: bool = False) -> dict[str, Floats]:
    """The mean of x xT, or of its diagonal, under each weight's name in the model's files."""
    sums: dict[str, Floats] = {}
    counts = dict.fromkeys(model.layers, 0)

    def add(name: str, _: torch.nn.Module, inputs: tuple[torch.Tensor]) -> None:
        x = inputs[0].reshape(-1, inputs[0].shape[-1]).numpy()
        if len(x):
            moments = np.square(x).sum(axis=0) if diagonal else x.T @ x
            sums[name] = sums[name] + moments if name in sums else moments
            counts[name] += len(x)

    hooks = [layer.register_forward_pre_hook(partial(add, n)) for n, layer in model.layers.items()]
    # A head that shares the embeddings has no weight of its own, and is costly to run.
    has_head = model.network.get_output_embeddings() in model.layers.values()
    network = model.network if has_head else model.network.base_model
    batch = max(1, _BATCH_TOKENS // model.window)
    for first in range(0, len(windows), batch):
        log(f"calibrating: {first * model.window} of {windows.size} tokens")
        network(input_ids=torch.from_numpy(windows[first : first + batch]), use_cache=False)
    for hook in hooks:
        hook.remove()
    for name, moments in sums.items():
        if not np.isfinite(moments).all():
            fail(f"the input of {name} is not finite. Check the weights in {model.folder}.")
        moments /= counts[name]
    return sums


def save(moments: dict[str, Floats], path: Path) -> None:
    """Writes the file aside, and renames it into place."""
    partial_file = path.with_name(f"{path.name}.{os.getpid()}.partial")
    try:
        save_file(moments, partial_file)
        partial_file.replace(path)
    except Exception as error:  # safetensors wraps the system's errors in a type of its own.
        fail(f"{path} cannot be written: {error}. Check the disk's space and your access.")
    finally:
        partial_file.unlink(missing_ok=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="calibrate", description=__doc__)
    parser.add_argument("model", metavar="MODEL", help="a model folder or a Hugging Face name")
    parser.add_argument("text", metavar="TEXT", type=Path, help="a text file in UTF-8")
    parser.add_argument("out", metavar="OUT", type=Path, help="the safetensors file to write")
    parser.add_argument("--tokens", type=int, default=TOKENS, help=f"{TOKENS} by default")
    parser.add_argument("--diagonal", action="store_true", help="keep only the mean squares")
    parser.add_argument("--force", action="store_true", help="replace OUT if it exists")
    arguments = parser.parse_args()
    out: Path = arguments.out
    if out.is_dir() or not os.access(out.parent, os.W_OK):
        fail(f"{out} cannot be written. Name a file in a folder that exists.")
    if out.exists() and not arguments.force:
        fail(f"{out} exists. Name another file, or give --force.")
    model = Model(arguments.model)
    inputs = [arguments.text, *model.folder.glob("*model*")]
    if out.exists() and any(path.exists() and out.samefile(path) for path in inputs):
        fail(f"{out} is an input. Name another file.")
    windows = model.windows(arguments.text, arguments.tokens)
    moments = collect(model, windows, arguments.diagonal)
    save(moments, out)
    print(f"{out}: {len(moments)} layers, {windows.size} tokens, {out.stat().st_size} bytes")


if __name__ == "__main__":
    main()
