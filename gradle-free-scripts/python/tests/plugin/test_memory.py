"""What transformers and accelerate plan for a model, and what a long prompt leaves behind."""

from pathlib import Path

import accelerate
import pytest
import torch
from support import float_matrices, outputs
from transformers import AutoModelForCausalLM, modeling_utils

from latq import LatqError
from latq.transformers import _hooks

TEXT = {"input_ids": torch.arange(3, 21).view(2, 9)}
load = AutoModelForCausalLM.from_pretrained


def test_a_device_map_goes_by_the_size_of_the_codes(llama):
    codes, floats = (load(folder).get_memory_footprint() for folder in llama)
    assert 3 * codes < floats
    model = load(llama[0], device_map="auto", max_memory={"cpu": 2 * codes})
    assert not float_matrices(model)
    assert torch.equal(outputs(model, TEXT), outputs(load(llama[0]), TEXT))
    with pytest.raises(LatqError, match="even as codes"):
        load(llama[0], device_map="auto", max_memory={"cpu": codes * 9 // 10})


def test_a_gpus_warm_up_reserves_only_the_floats(llama, monkeypatch):
    reserved = []

    def reserve(model, hf_quantizer):
        places = dict.fromkeys(dict(model.named_parameters()), "cuda:0")
        reserved.append(modeling_utils.get_total_byte_count(model, places, hf_quantizer)["cuda:0"])

    monkeypatch.setattr(
        modeling_utils,
        "caching_allocator_warmup",
        lambda model, *_: _hooks._warm_up(reserve, {"model": model}),
    )
    model = load(llama[0], device_map="cpu")
    assert reserved == [sum(norm.nbytes for norm in model.parameters() if norm.ndim == 1)]


def test_accelerate_takes_only_tied_weights_for_one(llama):
    model = load(llama[0])
    expected = outputs(model, TEXT)
    assert len({weight.data_ptr() for weight in model.parameters()}) == len([*model.parameters()])
    accelerate.dispatch_model(model, {"model": "cpu", "lm_head": "cpu"}, force_hooks=True)
    assert torch.equal(outputs(model, TEXT), expected)


def resident_bytes():
    return 1024 * int(Path("/proc/self/status").read_text().split("RssAnon:")[1].split()[0])


def test_a_long_prompt_gives_the_heaps_holes_back(llama):
    head, vectors = load(llama[0]).lm_head, torch.randn(15_000, 128)
    with torch.no_grad():
        head(vectors)
        kept = [torch.ones(25_000) for _ in range(4000)][::50]
        before = resident_bytes()
        head(vectors)
    assert before - resident_bytes() > 200e6 > sum(tensor.nbytes for tensor in kept)
