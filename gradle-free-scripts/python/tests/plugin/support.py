"""What the plugin's tests share."""

import os
import subprocess
import sys
from pathlib import Path

import jpype
import torch

from latq.transformers import _jvm
from latq.transformers._tensor import CodedTensor

ROOT = Path(__file__).resolve().parents[4]
CODES = {"e8": [], "trellis": ["--lattice", "trellis", "--bits", "4"]}


def latq(*arguments, device="opencl"):
    """Runs the command line in the JVM that is here already, and returns what it prints."""
    _jvm.engine()
    out, err = (jpype.JClass("java.io.ByteArrayOutputStream")() for _ in range(2))
    streams = map(jpype.JClass("java.io.PrintStream"), (out, err))
    words = [*map(str, arguments), "--quiet", f"--device={device}"]
    assert jpype.JClass("dev.latq.cli.Main").run(words, *streams) == 0, str(err)
    return str(out)


def quantize(original, home, *options, device="cpu"):
    """Returns the quantized folder and the restored one.

    Java gives the same bytes as OpenCL, and is done with a tiny model before a kernel is compiled.
    """
    home.mkdir(exist_ok=True)
    latq("quantize", original, home / "coded", *options, device=device)
    latq("dequantize", home / "coded", home / "restored", device=device)
    return home / "coded", home / "restored"


def divergence(expected, found):
    """The mean KL divergence over the last axis."""
    p, q = expected.double().log_softmax(-1), found.double().log_softmax(-1)
    return float((p.exp() * (p - q)).sum(-1).mean())


def distance(expected, found):
    assert expected.shape == found.shape
    return float((expected.float() - found.float()).norm() / expected.float().norm())


def float_matrices(model):
    """The names of the weights that are large enough to be coded, and are not."""
    return {
        name
        for name, weight in model.named_parameters()
        if weight.ndim > 1 and weight.numel() >= 4096 and not isinstance(weight, CodedTensor)
    }


def outputs(model, inputs):
    with torch.no_grad():
        return model(**inputs)[0]


def start(*arguments, environment=(), **streams):
    """Starts the command `latq`, with its products in Java."""
    return subprocess.Popen(
        [sys.executable, "-m", "latq", *map(str, arguments), "--device=cpu"],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), **dict(environment)},
        encoding="utf-8",
        **streams,
    )


def python(code, *arguments, **environment):
    return subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | environment,
        capture_output=True,
        text=True,
        timeout=300,
        check=False,
    )
