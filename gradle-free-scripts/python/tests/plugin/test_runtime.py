"""`latq generate` on small random models, against transformers on their restored folders.

Each case gives its settings as a config.json spells them. For every setting that leaves the weights
as they are, the test also runs transformers without it, to show that ignoring it would fail.
"""

import json

import numpy as np
import pytest
import torch
import transformers as hf
from support import CODES, divergence, latq, quantize

POSITIONS = 160
MOST_KL = 0.002
SIZES = {
    "vocab_size": 200, "hidden_size": 128, "intermediate_size": 192, "num_hidden_layers": 2,
    "num_attention_heads": 4, "num_key_value_heads": 2, "max_position_embeddings": 256,
    "pad_token_id": 0, "bos_token_id": 1, "eos_token_id": 2,
}  # fmt: skip
GEMMA = {"head_dim": 32}
TRAINED = {"original_max_position_embeddings": 64}
LLAMA3 = {"factor": 8.0, "low_freq_factor": 1.0, "high_freq_factor": 4.0} | TRAINED
YARN = {"rope_type": "yarn", "factor": 4.0} | TRAINED
WINDOW = {"use_sliding_window": True, "sliding_window": 24}
MIXED = {"layer_types": ["full_attention", "sliding_attention"]}


def longrope(name, pairs):
    short, long = np.linspace(1, 3, pairs).tolist(), np.linspace(2, 20, pairs).tolist()
    return {"type": name, "short_factor": short, "long_factor": long}


# The model type, the settings that shape the weights, and those that must each show in the logits.
CASES = {
    "llama": ("llama", {}, {"rope_theta": 500.0, "rms_norm_eps": 0.01}),
    "llama with biases, wide heads and a tied head": (
        "llama",
        {"attention_bias": True, "mlp_bias": True, "head_dim": 48, "tie_word_embeddings": True},
        {"hidden_act": "gelu_pytorch_tanh"},
    ),
    "linear": ("llama", {}, {"rope_scaling": {"type": "linear", "factor": 4.0}}),
    "llama3": ("llama", {}, {"rope_scaling": {"rope_type": "llama3"} | LLAMA3}),
    "yarn": ("qwen2", {}, {"rope_scaling": YARN}),
    "yarn with every setting": (
        "llama", {},
        {"rope_parameters": YARN | {"rope_theta": 900.0, "beta_fast": 4.0, "beta_slow": 0.5,
                                    "truncate": False, "mscale": 1.0, "mscale_all_dim": 3.0}},
    ),
    "mistral": ("mistral", {"num_key_value_heads": 1}, {"sliding_window": 24}),
    "mistral with layer types": ("mistral", {"head_dim": 32}, {"sliding_window": 24} | MIXED),
    "qwen2": ("qwen2", {}, WINDOW | {"max_window_layers": 1}),
    "qwen2 with its window off": ("qwen2", {"sliding_window": 24, "max_window_layers": 0}, {}),
    "qwen3": ("qwen3", {"head_dim": 64}, WINDOW | MIXED),
    "smollm3": ("smollm3", {}, WINDOW | {"no_rope_layers": [0, 1]}),
    "smollm3 by interval": ("smollm3", {"num_key_value_heads": 4}, {"no_rope_layer_interval": 2}),
    "granite": (
        "granite", {},
        {"embedding_multiplier": 3.0, "residual_multiplier": 0.6, "attention_multiplier": 0.12,
         "logits_scaling": 1.5},
    ),
    "phi3": ("phi3", {}, {"sliding_window": 24, "partial_rotary_factor": 0.5}),
    "longrope beyond the trained length": (
        "phi3", {"partial_rotary_factor": 0.75},
        TRAINED | {"rope_scaling": longrope("longrope", 12)},
    ),
    "longrope within the trained length": (
        "phi3", {"original_max_position_embeddings": POSITIONS, "max_position_embeddings": 4096},
        {"rope_scaling": longrope("su", 16)},
    ),
    "gemma2": (
        "gemma2", GEMMA,
        {"sliding_window": 24, "query_pre_attn_scalar": 20, "attn_logit_softcapping": 2.0,
         "final_logit_softcapping": 1.5},
    ),
    "gemma3_text": (
        "gemma3_text", GEMMA,
        {"sliding_window": 24, "sliding_window_pattern": 2, "query_pre_attn_scalar": 24,
         "rope_theta": 3000.0, "rope_local_base_freq": 100.0, "final_logit_softcapping": 1.5,
         "rope_scaling": {"rope_type": "linear", "factor": 8.0}},
    ),
    "gemma3": (
        "gemma3", GEMMA | {"query_pre_attn_scalar": 32} | MIXED,
        {"sliding_window": 24,
         "rope_parameters": {"full_attention": YARN | {"rope_theta": 3000.0},
                             "sliding_attention": {"rope_type": "default", "rope_theta": 100.0}}},
    ),
}  # fmt: skip
PICTURES = {
    "model_type": "siglip_vision_model", "hidden_size": 16, "intermediate_size": 16,
    "num_hidden_layers": 1, "num_attention_heads": 1, "image_size": 8, "patch_size": 4,
}  # fmt: skip


def write_config(folder, model_type, settings):
    config = SIZES | settings
    if model_type == "gemma3":
        config = {"text_config": config, "vision_config": PICTURES, "mm_tokens_per_image": 4}
    folder.mkdir(exist_ok=True)
    (folder / "config.json").write_text(json.dumps({"model_type": model_type} | config))


def save_random_model(folder, model_type, settings):
    """With the usual small weights, attention would be flat and every layer next to nothing."""
    write_config(folder, model_type, settings)
    model = hf.AutoModelForCausalLM.from_config(hf.AutoConfig.from_pretrained(folder))
    torch.manual_seed(0)
    for name, weight in model.named_parameters():
        if weight.ndim == 1:
            weight.data += 0.3 * torch.randn_like(weight)
        else:
            # A larger tied table would make each token predict itself, whatever the layers do.
            gain = 0.8 if "embed_tokens" in name else 1.2
            weight.data.normal_(0, gain / weight.shape[-1] ** 0.5)
    model.save_pretrained(folder)
    # transformers has saved the settings in today's spelling.
    write_config(folder, model_type, settings)


def expected_logits(folder, ids):
    model = hf.AutoModelForCausalLM.from_pretrained(
        folder, dtype=torch.float32, attn_implementation="eager"
    )
    with torch.no_grad():
        return model(input_ids=torch.tensor(ids)[None], use_cache=False).logits[0]


def found_logits(folder, ids, home):
    np.save(home / "ids.npy", ids)
    files = ("--ids", home / "ids.npy", "--logits", home / "logits.npy", "--force")
    # Java compiles no kernels, and SameBitsTest holds OpenCL to its bits.
    latq("generate", folder, "--tokens", 0, *files, device="cpu")
    return torch.tensor(np.load(home / "logits.npy"))


@pytest.mark.parametrize("case", CASES)
def test_a_model_agrees_with_transformers(case, tmp_path):
    model_type, shaping, shown = CASES[case]
    ids = np.random.default_rng(0).integers(3, SIZES["vocab_size"], POSITIONS)
    save_random_model(tmp_path / "float", model_type, shaping | shown)
    code = list(CODES.values())[list(CASES).index(case) % len(CODES)]
    coded, restored = quantize(tmp_path / "float", tmp_path, *code)
    expected = expected_logits(restored, ids)
    assert divergence(expected, found_logits(coded, ids, tmp_path)) < MOST_KL

    for key in shown:
        write_config(restored, model_type, shaping | {k: shown[k] for k in shown if k != key})
        if key == "use_sliding_window" and "layer_types" in shown:
            continue  # transformers refuses sliding layers with no window.
        assert divergence(expected, expected_logits(restored, ids)) > 2 * MOST_KL, key

    # The same settings, as transformers writes them today.
    write_config(restored, model_type, shaping | shown)
    if case != "mistral with layer types":  # It would be saved as another type, ministral.
        hf.AutoConfig.from_pretrained(restored).save_pretrained(coded)
        assert divergence(expected, found_logits(coded, ids, tmp_path)) < MOST_KL
