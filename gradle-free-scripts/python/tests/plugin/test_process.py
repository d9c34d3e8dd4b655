"""What needs a process of its own: no import, no driver, no jar, forks, signals and the exit."""

import json

import pytest
import torch
from support import float_matrices, outputs, python, quantize
from transformers import AutoModelForCausalLM, Qwen3_5Config, Qwen3_5ForConditionalGeneration

from latq import LatqError, _java

LOAD = """
import sys, torch, transformers
load = transformers.AutoModelForCausalLM.from_pretrained
def logits(model):
    with torch.no_grad():
        return model(torch.tensor([[5, 6, 7]])).logits[0, -1].tolist()
"""


def test_without_the_import_only_the_restored_folder_loads(llama, tmp_path):
    sizes = {"hidden_size": 64, "intermediate_size": 64, "num_hidden_layers": 1}
    config = Qwen3_5Config(
        text_config=sizes | {"vocab_size": 300, "layer_types": ["full_attention"], "head_dim": 32},
        vision_config=sizes | {"depth": 1, "num_heads": 2, "out_hidden_size": 64, "patch_size": 4},
    )
    Qwen3_5ForConditionalGeneration(config).save_pretrained(tmp_path / "composite")
    code = """
for folder in sys.argv[1:]:
    try:
        print(type(load(folder, ignore_mismatched_sizes=True)).__name__)
    except ValueError as error:
        print(error)
"""
    result = python(LOAD + code, *llama, *quantize(tmp_path / "composite", tmp_path))
    lines = result.stdout.splitlines()
    assert lines[1::2] == ["LlamaForCausalLM", "Qwen3_5ForCausalLM"]
    assert all("import latq.transformers" in line for line in lines[::2])
    assert not float_matrices(AutoModelForCausalLM.from_pretrained(tmp_path / "coded"))


def test_without_a_driver_runs_in_java_and_says_how_to_get_one(llama, tmp_path):
    code = "import latq.transformers; print(logits(load(sys.argv[1])))"
    result = python(LOAD + code, llama[0], OCL_ICD_VENDORS=str(tmp_path), LATQ_DEVICE="")
    model = AutoModelForCausalLM.from_pretrained(llama[0])
    expected = outputs(model, {"input_ids": torch.tensor([[5, 6, 7]])})[0, -1]
    assert json.loads(result.stdout) == expected.tolist()
    assert "pocl-opencl-icd" in result.stderr


def test_javas_collections_start_none_in_python(llama):
    code = """
import gc, time, jpype, latq.transformers
model = load(sys.argv[1])
gc.set_threshold(0)
seen = []
gc.callbacks.append(lambda phase, _: seen.append(phase))
for _ in range(30):
    jpype.JClass("java.lang.System").gc()
    time.sleep(0.1)
print(seen)
"""
    result = python(LOAD + code, llama[0])
    assert result.stdout.strip() == "[]", result.stderr


def test_lives_with_threads_forks_signals_and_faulthandler(llama):
    code = """
import faulthandler, gc, os, signal, time, latq.transformers
from concurrent.futures import ThreadPoolExecutor
signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job starts without it.
faulthandler.enable()
with ThreadPoolExecutor(3) as pool:
    model = pool.submit(load, sys.argv[1]).result()
    faulthandler.disable()
    assert list(pool.map(logits, [model] * 30)) == [logits(model)] * 30
if os.fork() == 0:
    try:
        logits(model)
    except latq.LatqError as error:
        print(error)
    del model
    signal.alarm(200)
    grown = b"1" * 500_000_000
    gc.collect()
    sys.exit()
assert os.wait()[1] == 0
try:
    os.kill(os.getpid(), signal.SIGINT)
    time.sleep(60)
except KeyboardInterrupt:
    print("interrupted", len(logits(model)))
"""
    result = python(LOAD + code, llama[0])
    assert result.returncode == 0, result.stderr
    forked, interrupted = result.stdout.splitlines()
    assert "spawn" in forked
    assert interrupted == "interrupted 300"


def test_the_command_runs_on_the_packages_own_java(llama):
    result = python(
        "from latq.__main__ import main; main()", "inspect", llama[0], "--json", PATH=""
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert json.loads(result.stdout)["fileBytes"] > 0


def test_a_package_without_its_jar_says_why(tmp_path, monkeypatch):
    monkeypatch.delenv("LATQ_CLASSPATH", raising=False)
    monkeypatch.setattr(_java, "_PACKAGE", tmp_path)
    (tmp_path / "no-jar.txt").write_text("The cause.")
    with pytest.raises(LatqError, match=r"(?s)The cause\..*Maven"):
        _java.class_path()
