"""The Java runner of examples/gpt2 against transformers."""

import re
import subprocess

import jpype
import pytest
import torch
from support import CODES, ROOT, distance, outputs, quantize
from transformers import GPT2Config, GPT2LMHeadModel

from latq.transformers import _jvm

# GPT-2's tokens of "The capital of France is".
PROMPT = [464, 3139, 286, 4881, 318]


def generate(*arguments):
    command = [ROOT / "gradle-free-scripts" / "generate", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", check=False)


@pytest.fixture(scope="module")
def runner():
    """Finds the runner's classes by name, once the script has built them."""
    assert generate("--help").returncode == 0
    _jvm.engine()
    home = ROOT / "target" / "example"
    libraries = [jar for jar in (home / "classpath").read_text().split(":") if "jtokkit" in jar]
    urls = [java_path(path).toUri().toURL() for path in (home / "classes", *libraries)]
    parent = jpype.JClass("dev.latq.Engine").class_.getClassLoader()
    loader = jpype.JClass("java.net.URLClassLoader")(urls, parent)
    return lambda name: jpype.JClass(f"gpt2.{name}", loader=loader)


def java_path(path):
    return jpype.JClass("java.io.File")(str(path)).toPath()


def save(folder, **settings):
    """Biases, gains and weights are large enough for a mistake in any of them to show."""
    torch.manual_seed(0)
    sizes = {"n_embd": 64, "n_layer": 2, "n_head": 4, "n_positions": 24}
    model = GPT2LMHeadModel(GPT2Config(**sizes, **settings))
    for parameter in model.parameters():
        parameter.data += 0.15 * torch.randn_like(parameter)
    model.save_pretrained(folder)
    return folder


@pytest.mark.parametrize(
    ("options", "tied", "bound"),
    [
        *[(code, True, 0.04) for code in CODES.values()],
        (["--bits", "8", "--keep", "*.c_fc.weight"], False, 0.002),
    ],
)
def test_logits_are_those_of_transformers(runner, tmp_path, options, tied, bound):
    original = save(tmp_path / "float", vocab_size=300, tie_word_embeddings=tied)
    coded, restored = quantize(original, tmp_path, *options)
    tokens = list(range(7, 300, 13))
    inputs = {"input_ids": torch.tensor([tokens])}
    expected = outputs(GPT2LMHeadModel.from_pretrained(restored), inputs)[0, 9:]
    model = runner("Gpt2")(_jvm.engine(), java_path(coded))
    cache = model.newCache()
    found = [model.next(cache, *added) for added in [tokens[:10], *zip(tokens[10:])]]
    assert distance(expected, torch.tensor([list(logits) for logits in found])) < bound


def test_samples_as_the_logits_say(runner):
    random = jpype.JClass("java.util.SplittableRandom")(1)
    sampler, logits = runner("Sampler")(2.0, 3, random), [1.0, 0.0, 4.0, 3.0]
    counts = torch.tensor([sampler.choose(logits) for _ in range(5000)]).bincount()
    expected = (torch.tensor([1, -torch.inf, 4, 3]) / 2).softmax(0)
    assert counts[1] == 0
    assert distance(expected, counts / 5000) < 0.04


def test_the_command_writes_what_transformers_does(runner, tmp_path):
    coded, restored = quantize(save(tmp_path / "float"), tmp_path, "--bits", "8")
    made = GPT2LMHeadModel.from_pretrained(restored).generate(
        torch.tensor([PROMPT]), max_new_tokens=8
    )
    loader = runner("Gpt2").class_.getClassLoader()
    encodings = jpype.JClass("com.knuddels.jtokkit.Encodings", loader=loader)
    tokens = jpype.JClass("com.knuddels.jtokkit.api.IntArrayList", loader=loader)()
    for token in made[0].tolist():
        tokens.add(token)
    text = str(encodings.newLazyEncodingRegistry().getEncoding("r50k_base").get().decode(tokens))
    assert generate(coded, "The capital of France is", "--tokens", 8).stdout == text + "\n"

    first, second = (generate(coded, "Grüß \x1b", "--temperature", 1, "--seed", 5) for _ in "ab")
    assert first.stdout == second.stdout
    assert re.match(r"Grüß \?.{20}", first.stdout, re.DOTALL)
    assert "greatest length" in first.stderr

    too_long = generate(coded, "word " * 30)
    assert (too_long.returncode, too_long.stdout) == (1, "")
    assert "1 to 24 tokens" in too_long.stderr
