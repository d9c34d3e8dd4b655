"""What the tests of calibrate share."""

import json

import tokenizers
import transformers
from safetensors import safe_open
from safetensors.torch import load_file
from support import latq

from latq._calibrate import collect, samples
from latq._calibrate.model import Model

WORDS = 200
SMALL = {"hidden_size": 64, "intermediate_size": 96, "num_attention_heads": 2}
DECODER = {**SMALL, "vocab_size": WORDS, "max_position_embeddings": 32, "num_hidden_layers": 2}
DECODER |= {"num_key_value_heads": 2, "bos_token_id": 0, "eos_token_id": 0, "pad_token_id": 0}
EXPERTS = {**DECODER, "num_local_experts": 4, "num_experts_per_tok": 2}


def tokenizer(**settings):
    words = tokenizers.Tokenizer(
        tokenizers.models.WordLevel({f"w{k}": k for k in range(WORDS)}, "w0")
    )
    words.pre_tokenizer = tokenizers.pre_tokenizers.Whitespace()
    return transformers.PreTrainedTokenizerFast(tokenizer_object=words, **settings)


def saved(folder, network, *processors, **options):
    network.save_pretrained(folder / "model", **options)
    for processor in processors:
        processor.save_pretrained(folder / "model")
    return Model(str(folder / "model"))


def calibrated(model, data, diagonal=False):
    """The file, each weight's entry, and each weight's sensitivity."""
    path = model.folder.parent / "calibration"
    collect.write(model, samples.load(model, data, 2048, 72), path, diagonal)
    entries, sensitivities = load_file(path), {}
    with safe_open(path, "pt") as file:
        for key, value in file.metadata().items():
            kind, name = key.split(":", 1)
            if kind == "same_input":
                entries[name] = entries[value]
            elif kind == "sensitivity":
                sensitivities[name] = float(value)
    return path, entries, sensitivities


def notes(model, path):
    """What latq plans for each tensor that it codes."""
    words = ("quantize", model.folder, path.with_name("out"), "--calibration", path)
    plan = json.loads(latq(*words, "--dry-run", "--json"))
    return {t["name"]: t.get("note", "") for t in plan["tensors"] if t["quantized"]}
