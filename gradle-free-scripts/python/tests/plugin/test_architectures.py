"""Small models with random weights, each with its own habit, against their restored folders."""

import pytest
import torch
import transformers as hf
from support import CODES, distance, float_matrices, outputs, quantize

SIZES = {
    "vocab_size": 300,
    "hidden_size": 64,
    "intermediate_size": 128,
    "num_hidden_layers": 1,
    "num_attention_heads": 2,
}
EXPERTS = SIZES | {"num_key_value_heads": 2, "num_local_experts": 4, "num_experts_per_tok": 4}
TOKENS = torch.arange(3, 21).view(2, 9)
TEXT = {"input_ids": TOKENS}
PAIRS = TEXT | {"decoder_input_ids": TOKENS}
SPEECH = {
    "vocab_size": 300, "d_model": 64, "num_mel_bins": 32, "max_source_positions": 8,
    "max_target_positions": 16, "pad_token_id": 0, "suppress_tokens": None,
    "begin_suppress_tokens": None,
    **{f"{side}_{key}": size for side in ("encoder", "decoder")
       for key, size in [("layers", 1), ("attention_heads", 2), ("ffn_dim", 64)]},
}  # fmt: skip


def noise(*shape):
    return torch.randn(shape, generator=torch.Generator().manual_seed(1))


# The class, its configuration, an input, and the ends of the names of the weights that are decoded.
CASES = {
    "Conv1D and a tied head": (
        hf.GPT2LMHeadModel, SIZES | {"n_positions": 16}, TEXT, [],
    ),
    "reads the weight's dtype": (
        hf.T5ForConditionalGeneration,
        {"vocab_size": 300, "d_model": 64, "d_ff": 128, "num_layers": 1, "num_heads": 1}, PAIRS, [],
    ),
    "a subclass of Embedding": (
        hf.Gemma2ForCausalLM, SIZES | {"num_key_value_heads": 2, "head_dim": 32}, TEXT, [],
    ),
    "a subclass of Linear": (
        hf.FalconForCausalLM, {"vocab_size": 300, "hidden_size": 64, "num_hidden_layers": 1,
                               "num_attention_heads": 2}, TEXT, [],
    ),
    "a head with a tied bias": (
        hf.BertForMaskedLM, SIZES | {"max_position_embeddings": 16}, TEXT, [],
    ),
    "experts that are stacked at load": (hf.MixtralForCausalLM, EXPERTS, TEXT, []),
    "experts stored input first": (
        hf.GptOssForCausalLM, EXPERTS | {"head_dim": 32}, TEXT, [],
    ),
    "a weight on the left": (
        hf.MambaForCausalLM,
        {"vocab_size": 300, "hidden_size": 64, "num_hidden_layers": 1, "time_step_rank": 32},
        TEXT, [],
    ),
    "torch's own attention": (
        hf.SiglipVisionModel, SIZES | {"image_size": 16, "patch_size": 8},
        {"pixel_values": noise(2, 3, 16, 16)}, ["patch_embedding.weight"],
    ),
    "convolutions": (
        hf.WhisperForConditionalGeneration, SPEECH,
        {"input_features": noise(2, 32, 16), "decoder_input_ids": TOKENS},
        ["conv1.weight", "conv2.weight"],
    ),
    "a bare matrix of input by output": (
        hf.Gemma3ForConditionalGeneration,
        {"text_config": SIZES | {"num_key_value_heads": 2, "head_dim": 32},
         "vision_config": SIZES | {"image_size": 16, "patch_size": 8},
         "mm_tokens_per_image": 1, "image_token_index": 3},
        TEXT | {"pixel_values": noise(1, 3, 16, 16)}, ["patch_embedding.weight"],
    ),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_runs_as_the_restored_folder_does(case, tmp_path, caplog):
    kind, settings, inputs, decoded = CASES[case]
    torch.manual_seed(0)
    original = kind(kind.config_class(**settings))
    for parameter in original.parameters():
        if parameter.ndim > 1 and not parameter.any():
            parameter.data.normal_(std=0.1)
    original.save_pretrained(tmp_path / "float")
    coded, restored = quantize(tmp_path / "float", tmp_path)
    model = kind.from_pretrained(coded)

    expected = outputs(kind.from_pretrained(restored), inputs)
    assert distance(expected, outputs(model, inputs)) < 0.03
    with torch.inference_mode():
        assert distance(expected, model(**inputs)[0]) < 0.03
    assert distance(expected, model(**inputs)[0].detach()) < 0.03

    floats = float_matrices(model)
    assert len(floats) == len(decoded)
    assert all(name.endswith(tuple(decoded)) for name in floats)
    size = sum(4 * model.get_parameter(name).numel() for name in floats)
    said = [record.getMessage() for record in caplog.records if record.name == "latq"]
    assert [f"decoded {size / 1e6:.2f} MB" in line for line in said] == [True] * bool(decoded)


@pytest.mark.parametrize("code", CODES)
@pytest.mark.parametrize("experts", ["eager", "grouped_mm", "batched_mm"])
def test_every_way_through_a_stack_of_experts(code, experts, tmp_path, caplog):
    torch.manual_seed(0)
    original = hf.MixtralForCausalLM(hf.MixtralConfig(**EXPERTS, initializer_range=0.1))
    original.save_pretrained(tmp_path / "float", save_original_format=False)
    coded, restored = quantize(tmp_path / "float", tmp_path, *CODES[code])
    model = hf.AutoModelForCausalLM.from_pretrained(coded, experts_implementation=experts)
    expected = outputs(hf.AutoModelForCausalLM.from_pretrained(restored), TEXT)
    assert distance(expected, outputs(model, TEXT)) < 0.05
    assert not float_matrices(model)
    assert "latq" not in caplog.text
