"""What a user does with a loaded model."""

import copy
import gc
import json
import pickle
import shutil
import weakref

import pytest
import torch
from support import distance, divergence, float_matrices, outputs, quantize
from transformers import AutoModel, AutoModelForCausalLM, AutoModelForSequenceClassification

import latq
from latq.transformers._matrix import Matrix

TOKENS = torch.arange(3, 21).view(2, 9)
TEXT = {"input_ids": TOKENS}
load = AutoModelForCausalLM.from_pretrained


@pytest.mark.parametrize("dtype", [torch.float32, torch.bfloat16, torch.float16])
def test_takes_each_type_at_load_and_later(llama, dtype):
    expected = outputs(load(llama[1]), TEXT)
    for model in load(llama[0], dtype=dtype), load(llama[0]).to(dtype):
        found = outputs(model, TEXT)
        assert found.dtype == model.dtype == dtype
        assert distance(expected, found) < 0.03
        assert divergence(expected, found) < 0.005
        assert not float_matrices(model)
        assert model.lm_head.weight is model.model.embed_tokens.weight


def test_generates_for_a_padded_batch(llama):
    mask = torch.ones_like(TOKENS)
    mask[0, :4] = 0
    options = {"max_new_tokens": 5, "output_logits": True, "return_dict_in_generate": True}
    made = load(llama[0]).generate(TOKENS, attention_mask=mask, pad_token_id=0, **options)
    expected = outputs(load(llama[1]), {"input_ids": made.sequences[:1, 4:-1]})[0, -5:]
    assert distance(expected, torch.stack(made.logits)[:, 0]) < 0.03


def test_decodes_nothing_but_the_tokens_rows(llama, monkeypatch):
    read, sizes = Matrix.read, []
    monkeypatch.setattr(Matrix, "read", lambda self, at: sizes.append(len(at)) or read(self, at))
    outputs(load(llama[0]), TEXT)
    assert sizes == [TOKENS.numel()]


def test_counts_the_memory_of_the_codes(llama):
    coded, restored = (load(folder).get_memory_footprint() for folder in llama)
    assert 4 / 32 < coded / restored < 8 / 32


def test_loads_the_base_model_and_one_with_a_new_head(llama):
    expected = outputs(AutoModel.from_pretrained(llama[1]), TEXT)
    assert distance(expected, outputs(AutoModel.from_pretrained(llama[0]), TEXT)) < 0.03
    model, info = AutoModelForSequenceClassification.from_pretrained(
        llama[0], output_loading_info=True
    )
    assert set(info["missing_keys"]) == {"score.weight"}
    assert distance(expected, outputs(model.model, TEXT)) < 0.03


def test_runs_a_folder_without_the_notice_as_the_first_release_wrote_it(llama, tmp_path):
    folder = shutil.copytree(llama[0], tmp_path / "old")
    shutil.copy(llama[1] / "config.json", folder)
    assert "latq quantized" not in (folder / "config.json").read_text()
    assert torch.equal(outputs(load(folder), TEXT), outputs(load(llama[0]), TEXT))


def test_holds_a_head_once_that_the_checkpoint_has_twice(llama, tmp_path):
    original = load(llama[1])
    original.config.save_pretrained(tmp_path / "float")
    torch.save(original.state_dict(), tmp_path / "float" / "pytorch_model.bin")
    coded, restored = quantize(tmp_path / "float", tmp_path)
    model = load(coded)
    assert model.lm_head.weight is model.model.embed_tokens.weight
    assert model.get_memory_footprint() == load(llama[0]).get_memory_footprint()
    assert distance(outputs(load(restored), TEXT), outputs(model, TEXT)) < 0.03
    tensors = latq.load(coded)
    assert (tensors["lm_head.weight"] == tensors["model.embed_tokens.weight"]).all()


def test_decodes_at_load_what_is_coded_along_the_wrong_axis(llama, tmp_path, caplog):
    options = ["--transpose", "*.up_proj.weight", "--keep", "*.0.self_attn.o_proj.weight"]
    coded, restored = quantize(llama[1], tmp_path, *options)
    model = load(coded)
    assert len(float_matrices(model)) == 3
    assert f"decoded {2 * 4 * 128 * 192 / 1e6:.2f} MB" in caplog.text
    assert distance(outputs(load(restored), TEXT), outputs(model, TEXT)) < 0.03


def test_refuses_to_train_codes_and_trains_the_rest(llama, caplog):
    model, restored = load(llama[0]), load(llama[1])
    with pytest.raises(latq.LatqError, match=r"cannot be trained.*dequantize"):
        model(TOKENS, labels=TOKENS).loss.backward()
    gradients = []
    for each in model, restored:
        each.zero_grad()
        gain = each.requires_grad_(False).model.layers[0].input_layernorm.weight.requires_grad_()
        each(TOKENS, labels=TOKENS).loss.backward()
        gradients.append(gain.grad)
    assert distance(*gradients) < 0.05
    assert "--keep" not in caplog.text


def test_saves_only_after_dequantize(llama, tmp_path, caplog):
    model = load(llama[0])
    for part in model, model.model:
        with pytest.raises(ValueError, match="latq"):
            part.save_pretrained(tmp_path / "saved")
    assert "model.dequantize()" in caplog.text
    assert not (tmp_path / "saved").exists()
    with pytest.raises(latq.LatqError, match="pickled"):
        pickle.dumps(model.state_dict())

    model.dequantize().save_pretrained(tmp_path / "saved")
    assert model.lm_head.weight is model.model.embed_tokens.weight
    assert torch.equal(outputs(load(tmp_path / "saved"), TEXT), outputs(load(llama[1]), TEXT))


def test_dequantize_keeps_the_type_that_the_model_has_or_takes_another(llama):
    halved, asked = load(llama[0]).half().dequantize(), load(llama[0]).dequantize(torch.bfloat16)
    assert {parameter.dtype for parameter in halved.parameters()} == {torch.float16}
    assert {parameter.dtype for parameter in asked.parameters()} == {torch.bfloat16}


def test_takes_the_originals_type_where_the_configuration_has_none(llama, tmp_path):
    load(llama[1], dtype=torch.bfloat16).save_pretrained(tmp_path / "float")
    config = json.loads((tmp_path / "float/config.json").read_text())
    del config["dtype"]
    (tmp_path / "float/config.json").write_text(json.dumps(config))
    coded, _ = quantize(tmp_path / "float", tmp_path)
    assert {parameter.dtype for parameter in load(coded).parameters()} == {torch.bfloat16}


def test_runs_after_share_memory(llama):
    model = load(llama[0])
    expected = outputs(model, TEXT)
    assert torch.equal(outputs(model.share_memory(), TEXT), expected)
    assert model.model.norm.weight.is_shared()


def test_a_weight_that_is_changed_becomes_floats(llama, caplog):
    found = []
    for model in load(llama[0]), load(llama[1]):
        model.resize_token_embeddings(310, mean_resizing=False)
        with torch.no_grad():
            model.model.layers[0].mlp.down_proj.weight.mul_(30)
        assert model.lm_head.weight is model.model.embed_tokens.weight
        found.append((len(float_matrices(model)), outputs(model, TEXT)[..., :300]))
    assert found[0][0] == 2
    assert distance(found[1][1], found[0][1]) < 0.03
    assert "a change in place" in caplog.text


def test_a_copy_shares_the_matrices_and_the_last_user_frees_them(llama):
    model = load(llama[0])
    expected, twin = outputs(model, TEXT), copy.deepcopy(model)
    matrix = weakref.ref(model.lm_head.weight.rows.runs[0].matrix)
    loaded = matrix().load()
    del model
    gc.collect()
    assert torch.equal(outputs(twin, TEXT), expected)
    del twin
    gc.collect()
    assert matrix() is None
    with pytest.raises(Exception, match="closed"):
        loaded.residentBytes()


@pytest.mark.parametrize("damage", ["cut", "header", "code", "copied"])
def test_names_a_damaged_file(llama, tmp_path, damage):
    folder = shutil.copytree(llama[0], tmp_path / "damaged")
    shards = json.loads((folder / "model.safetensors.index.json").read_text())["weight_map"]
    name = "model.norm.weight" if damage == "copied" else "model.embed_tokens.weight:digits"
    file = folder / shards[name]
    content = bytearray(file.read_bytes())
    start = 8 + int.from_bytes(content[:8], "little")
    if damage == "cut":
        del content[-10:]
    elif damage == "header":
        content[content.index(b'"latq.crc32":"') + 15] ^= 1
    else:
        content[start + json.loads(content[8:start])[name]["data_offsets"][0]] ^= 1
    file.write_bytes(content)
    with pytest.raises(latq.LatqError, match=file.name):
        load(folder)
