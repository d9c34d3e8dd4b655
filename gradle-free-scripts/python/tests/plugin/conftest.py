import os
import shutil

import numpy as np
import pytest
import torch
import transformers
from calibrating import WORDS
from safetensors.torch import save_file
from support import ROOT, quantize, start

from latq._calibrate import samples
from latq.transformers import _jvm

transformers.logging.disable_progress_bar()
# Under `auto` a failing driver would give way to Java, and every test would still pass.
os.environ["LATQ_DEVICE"] = "opencl"


@pytest.fixture(scope="session", autouse=True)
def on_opencl():
    yield
    assert str(_jvm.engine().device()).startswith("opencl:")


@pytest.fixture(scope="session")
def llama(tmp_path_factory):
    """A small Llama in several shards: its quantized folder, and the restored one."""
    home = tmp_path_factory.mktemp("llama")
    torch.manual_seed(0)
    config = transformers.LlamaConfig(
        vocab_size=300,
        hidden_size=128,
        intermediate_size=192,
        num_hidden_layers=2,
        num_attention_heads=4,
        tie_word_embeddings=True,
    )
    transformers.LlamaForCausalLM(config).save_pretrained(home / "float", max_shard_size="500KB")
    return quantize(home / "float", home)


@pytest.fixture
def few_passes(monkeypatch):
    monkeypatch.setattr(samples.Text, "_PASS_TOKENS", 128)
    monkeypatch.setattr(samples.Text, "_BATCH_TOKENS", 1024)
    monkeypatch.setattr("latq._calibrate.model.REPLY", 6)
    torch.manual_seed(0)


@pytest.fixture
def text(tmp_path):
    words = np.random.default_rng(0).zipf(1.2, 8000) % WORDS
    (tmp_path / "text.txt").write_text(" ".join(f"w{word}" for word in words))
    return tmp_path / "text.txt"


@pytest.fixture(scope="session")
def counting(tmp_path_factory):
    """A quantized model that always draws the next token by number, and 0 after 255."""
    home = tmp_path_factory.mktemp("text")
    shutil.copytree(ROOT / "test-data/text/counting", home / "float")
    torch.manual_seed(0)
    model = transformers.LlamaForCausalLM(transformers.LlamaConfig.from_pretrained(home / "float"))
    weights = model.state_dict()
    embedding = weights["model.embed_tokens.weight"].normal_()
    head = weights["lm_head.weight"].copy_(embedding.roll(1, 0))
    head[[0, 256]] = head[[256, 0]]
    save_file(weights, home / "float/model.safetensors")
    assert start("quantize", home / "float", home / "counting").wait() == 0
    return home / "counting"
