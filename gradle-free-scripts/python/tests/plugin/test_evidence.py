"""calibrate gives each weight the inputs that it really meets, and does no harm with few."""

import json

import pytest
import torch
import transformers as hf
from calibrating import DECODER, EXPERTS, WORDS, calibrated, notes, saved, tokenizer
from support import distance, float_matrices, outputs, quantize

from latq._calibrate import samples, sensitivity
from latq._calibrate.moments import Moments
from latq._calibrate.search import Search

pytestmark = pytest.mark.usefixtures("few_passes")
TOKENS = {"input_ids": torch.arange(8, WORDS).view(6, 32)}


def down_projections(model, home, *options):
    """Of the first layer's experts, as they come back from their codes."""
    coded, restored = map(
        hf.MixtralForCausalLM.from_pretrained, quantize(model.folder, home, *options)
    )
    assert not float_matrices(coded)
    assert distance(outputs(restored, TOKENS), outputs(coded, TOKENS)) < 0.05
    return restored.model.layers[0].mlp.experts.down_proj.data


def routed_by_word():
    """A word's number modulo 4 picks its expert, whose hidden units have sizes of their own."""
    settings = EXPERTS | {"num_hidden_layers": 1, "num_experts_per_tok": 1}
    network = hf.MixtralForCausalLM(hf.MixtralConfig(**settings))
    network.model.embed_tokens.weight.data.normal_()[:, :4] = 2 * torch.eye(4).repeat(WORDS // 4, 1)
    mlp = network.model.layers[0].mlp
    mlp.gate.weight.data = torch.eye(4, 64)
    mlp.experts.gate_up_proj.data[:, 96:] *= torch.randn(4, 96, 1).exp()
    return network


def test_an_expert_gains_by_its_own_tokens_and_loses_nothing_by_few_in_any_layout(tmp_path):
    network, text = routed_by_word(), tmp_path / "text.txt"
    common = 4 * torch.randint(WORDS // 4, (2045,)) + torch.randint(2, (2045,))
    text.write_text(" ".join(f"w{word}" for word in [2, 6, 10, *common.tolist()]))
    found = []
    for layout in "stacked", "apart":
        home = tmp_path / layout
        model = saved(home, network, tokenizer(), save_original_format=layout == "apart")
        found.append(
            down_projections(model, home / "a", "--calibration", calibrated(model, text)[0])
        )
    plain = down_projections(model, tmp_path / "plain")
    assert torch.equal(*found)
    assert torch.equal(found[0][2:], plain[2:])

    experts, seen = network.model.layers[0].mlp.experts.requires_grad_(False), []
    experts.register_forward_pre_hook(lambda _, arguments: seen.extend(arguments))
    outputs(network, TOKENS)
    for expert in 0, 1:
        gate, up = (seen[0][seen[1][:, 0] == expert] @ experts.gate_up_proj[expert].T).chunk(2, 1)
        hidden = torch.nn.functional.silu(gate) * up
        exact, *coded = (hidden @ w[expert].T for w in (experts.down_proj, found[0], plain))
        assert distance(exact, coded[0]) < 0.7 * distance(exact, coded[1])


def test_experts_that_are_multiplied_in_one_call_count_only_their_own_tokens(tmp_path, text):
    config = hf.Llama4TextConfig(
        **EXPERTS | {"num_experts_per_tok": 1}, head_dim=32, intermediate_size_mlp=96
    )
    model = saved(tmp_path, hf.Llama4ForCausalLM(config), tokenizer())
    moments = Moments(model, True, tmp_path)
    moments.add(TOKENS)
    stack = "model.layers.0.feed_forward.experts.down_proj"
    counts = [moments.counts[f"{stack}[{expert}]"] for expert in range(4)]
    assert sum(counts) == TOKENS["input_ids"].numel() > max(counts)
    assert all(weight.is_input_first for weight in model.weights if weight.tensor == stack)


@pytest.mark.skipif(hf.__version__ == "5.0.0", reason="Inkling is of a later release")
def test_rows_that_are_sorted_as_they_load_get_moments_and_stay_coded(tmp_path, text):
    heads = {"num_attention_heads": 2, "num_key_value_heads": 2, "head_dim": 32}
    config = hf.InklingConfig(
        text_config=DECODER | heads | {f"swa_{key}": size for key, size in heads.items()}
        | {"moe_intermediate_size": 96, "n_routed_experts": 4, "num_experts_per_tok": 4}
        | {"rel_extent": 16, "mlp_layer_types": ["dense", "sparse"]},
        audio_config={"n_mel_bins": 4, "mel_vocab_size": 16, "text_hidden_size": 64},
        vision_config={"hidden_size": 64, "num_hidden_layers": 4, "patch_size": 4,
                       "text_hidden_size": 64},
    )  # fmt: skip
    model = saved(tmp_path, hf.InklingForConditionalGeneration(config), tokenizer())
    path, _, sensitivities = calibrated(model, text, diagonal=True)
    planned = {name: note for name, note in notes(model, path).items() if "w13" in name}
    assert len(planned) >= 6
    assert all("calibrated" in note and name in sensitivities for name, note in planned.items())
    for options in [], ["--calibration", path]:
        folders = quantize(model.folder, tmp_path / str(len(options)), *options)
        coded, restored = map(hf.InklingForConditionalGeneration.from_pretrained, folders)
        assert all("rel_logits" in name for name in float_matrices(coded))
        assert distance(outputs(restored, TOKENS), outputs(coded, TOKENS)) < 0.03


MOVES = {
    "joined": lambda w: [torch.cat([w.flip(1), w])],
    "cut and sorted": lambda w: [w[::2], w[1::2]],
    "turned": lambda w: [w.T],
    "cut by columns": lambda w: [w[:, :16], w[:, 16:]],
    "stacked and turned": lambda w: [torch.stack([-w, w]).mT],
}


@pytest.mark.parametrize("move", MOVES)
def test_finds_a_matrix_by_its_values(move):
    matrix = torch.randn(48, 40)
    matrix[0] = 0
    parameters = [torch.nn.Parameter(part.contiguous()) for part in MOVES[move](matrix)]
    found = Search([torch.nn.Parameter(2 * matrix), *parameters], ()).find("w", "w", matrix)
    values = torch.cat([weight.values for weight in found])
    expected = matrix.T if found[0].is_input_first else matrix
    assert sorted(filter(any, values.tolist())) == sorted(filter(any, expected.tolist()))


def test_equal_matrices_get_a_place_each():
    matrix = torch.randn(48, 40)
    search = Search([torch.nn.Parameter(matrix.repeat(3, 1, 1))], ())
    assert [search.find("w", "w", matrix)[0].sheet.part for _ in range(3)] == [0, 1, 2]


@pytest.mark.parametrize(("start", "marked"), [("{{ bos_token }} ", True), ("w9 ", False)])
def test_windows_begin_as_chats_do_and_hold_the_records_words(tmp_path, start, marked):
    template = start + "{% for m in messages %}w8 {{ m.content }} {% endfor %}"
    network = hf.LlamaForCausalLM(hf.LlamaConfig(**DECODER))
    model = saved(tmp_path, network, tokenizer(bos_token="w199", chat_template=template))
    records = [{"messages": [{"role": "user", "content": "w5"}]}, {"id": "w7", "text": "w6 " * 70}]
    (tmp_path / "data").write_text("\n".join(map(json.dumps, records)))
    data = samples.load(model, tmp_path / "data", 64, 0)
    first, second = data.inputs(data.chosen)["input_ids"].tolist()
    assert first == [199 if marked else 9, 8, 5] + [6] * 29
    assert second == [199 if marked else 6] + [6] * 31


def test_feedback_into_few_directions_leaves_the_noise_that_feedback_into_all_does():
    inputs = torch.randn(512, 12) @ torch.randn(12, 256) + torch.randn(512, 256)
    moments, weight = inputs.T @ inputs / 512, torch.randn(64, 256)
    draws = [sensitivity.noise(weight, moments, n, torch.Generator())[1] for n in (256, 96)]
    white = sensitivity.noise(weight, moments.diag(), 0, torch.Generator())[1]
    everywhere, few, none = (float((inputs @ each).square().mean()) for each in (*draws, white))
    assert few == pytest.approx(everywhere, rel=0.25)
    assert few < none / 3
