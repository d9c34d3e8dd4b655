"""Decodes a GGUF file of a Llama into a folder of floats, which `latq evaluate` can run."""

import importlib
import json
import shutil
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
from safetensors import safe_open
from safetensors.numpy import save_file

from tools.command import fail


def _package(llama_source: Path) -> ModuleType:
    """The reader that belongs to the release that wrote the file."""
    sys.path.insert(0, str(llama_source / "gguf-py"))
    return importlib.import_module("gguf")


def weight_bytes(llama_source: Path, file: Path) -> int:
    return sum(int(each.n_bytes) for each in _package(llama_source).GGUFReader(file).tensors)


def restore(llama_source: Path, file: Path, original: Path, target: Path) -> None:
    gguf = _package(llama_source)
    config = json.loads((original / "config.json").read_text())
    heads = {"q_proj": config["num_attention_heads"], "k_proj": config["num_key_value_heads"]}
    names = gguf.get_tensor_name_map(gguf.MODEL_ARCH.LLAMA, config["num_hidden_layers"])
    stored = {tensor.name: tensor for tensor in gguf.GGUFReader(file).tensors}
    floats = {}
    with safe_open(original / "model.safetensors", "numpy") as weights:
        wanted = weights.keys()
    for name in wanted:
        tensor = stored.get(names.get_name(name, (".weight",))) or fail(f"{file} lacks {name}.")
        values = gguf.dequantize(tensor.data, tensor.tensor_type).astype(np.float16)
        count = heads.get(name.split(".")[-2])
        if count:
            # llama.cpp puts the two channels that RoPE turns together side by side.
            pairs = values.reshape(count, -1, 2, values.shape[1])
            values = pairs.swapaxes(1, 2).reshape(values.shape)
        floats[name] = values
    target.mkdir()
    save_file(floats, target / "model.safetensors")
    shutil.copy(original / "config.json", target)
