"""Times whole models in transformers: from latq's codes, and in bfloat16 on plain torch.

Each side is a process of its own, on the same cores. They take turns over several rounds, and a
ratio is the median of the rounds' ratios. The peak is the process's resident memory, with the JVM.
"""

import argparse
import os
import statistics
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import torch
import transformers

from tools.command import ROOT, THREADS, fail, latq, log, table, work_folder

CODES = {"e8": ["--bits", "4.125"], "trellis": ["--lattice", "trellis", "--bits", "4"]}
MODELS = {"1.7b": "SmolLM2-1.7B", "135m": "SmolLM2-135M", "llama": "Llama shape", "gpt2": "GPT-2"}
DEFAULT_MODELS = ["1.7b", "135m"]
TASKS = {"generating": "Generating", "prompt": "Prompt of 256"}
PEER = "torch, bfloat16"


class Side:
    def __init__(self, folder: Path, kind: str, stack: ExitStack) -> None:
        command = [sys.executable, "-m", "tools.bench.time_model", str(folder), kind, str(THREADS)]
        pipe = subprocess.PIPE
        self._process = stack.enter_context(
            subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True)
        )

    def ask(self, task: str) -> float:
        assert self._process.stdin
        assert self._process.stdout
        print(task, file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline() or fail(f"{self._process.args!r} has ended"))


def build(model: str) -> transformers.PreTrainedModel:
    if model == "gpt2":
        return transformers.GPT2LMHeadModel.from_pretrained("openai-community/gpt2")
    if model != "llama":
        name = f"HuggingFaceTB/{MODELS[model]}-Instruct"
        return transformers.AutoModelForCausalLM.from_pretrained(name)
    torch.manual_seed(0)
    shape = transformers.LlamaConfig(
        hidden_size=2048,
        intermediate_size=5632,
        num_hidden_layers=8,
        num_attention_heads=32,
        num_key_value_heads=4,
        vocab_size=32000,
    )
    return transformers.AutoModelForCausalLM.from_config(shape, dtype=torch.bfloat16)


def prepare(model: str, codes: list[str], home: Path) -> None:
    """Writes the folders that are missing. The peer has its own, or casting would be its peak."""
    if not (home / "bfloat16").exists():
        made = build(model)
        made.save_pretrained(home / "original")
        made.to(torch.bfloat16).save_pretrained(home / "bfloat16")
    for code in codes:
        if not (home / code / "config.json").exists():
            latq("quantize", home / "original", home / code, *CODES[code])


def measure(model: str, codes: list[str], home: Path, rounds: int) -> list[list[str]]:
    with ExitStack() as stack:
        sides = {PEER: Side(home / "bfloat16", "torch", stack)}
        sides |= {f"latq, {code}": Side(home / code, "latq", stack) for code in codes}
        speeds: dict[tuple[str, str], list[float]] = {(s, t): [] for s in sides for t in TASKS}
        for number in range(rounds + 1):
            log(f"{MODELS[model]}: " + (f"round {number}" if number else "warming up"))
            for task in TASKS:
                for name, side in sides.items():
                    speeds[name, task].append(side.ask(task))
        return [
            [
                MODELS[model],
                name,
                *(figure(speeds[name, task][1:], speeds[PEER, task][1:]) for task in TASKS),
                f"{side.ask('peak') / 1e6:.0f} MB",
            ]
            for name, side in sides.items()
        ]


def figure(own: list[float], peer: list[float]) -> str:
    ratio = statistics.median(a / b for a, b in zip(own, peer, strict=True))
    return f"{statistics.median(own):.1f}" + ("" if own == peer else f" ({ratio:.2f} x)")


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench-running", description=__doc__)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=DEFAULT_MODELS)
    parser.add_argument("--codes", nargs="+", choices=CODES, default=list(CODES))
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--folder", type=Path, help="keeps the models here, for later runs")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be 1 or more")
    transformers.logging.disable_progress_bar()
    if "LATQ_CLASSPATH" not in os.environ:
        latq("--version")  # It builds the jar.
        os.environ["LATQ_CLASSPATH"] = str(ROOT / "target" / "launcher" / "latq.jar")
    rows = []
    with work_folder() as work:
        for model in options.models:
            home = (options.folder or work) / model
            prepare(model, options.codes, home)
            rows += measure(model, options.codes, home, options.rounds)
    print(f"Tokens a second, on {THREADS} threads:\n")
    print(table(["Model", "Side", *TASKS.values(), "Peak memory"], rows), end="")


if __name__ == "__main__":
    main()
