import os

import pytest
import torch
import transformers
from support import quantize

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
