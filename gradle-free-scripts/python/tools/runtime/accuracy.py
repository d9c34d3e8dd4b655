"""Measures what the runtime's arithmetic and its 4-bit cache lose, as KL divergences on a text.

agreement: latq on a quantized folder, against transformers on the restored one, in float32.
cache: each side's 4-bit cache against its default one, in latq and in llama.cpp (q4_0, with
flash attention). Both have the same weights and tokens, and score the second half of each window.

candidates, only if asked for: other codes for that cache, inside transformers.

What transformers and llama.cpp give is kept in the work folder, so that a second run is short.
"""

import argparse
import hashlib
import json
import re
from pathlib import Path
from typing import Any

import numpy as np
import torch
import transformers
from numpy.typing import NDArray

from tools.command import THREADS, fail, latq, latq_json, log, table, work_folder
from tools.runtime import cache_codes, store
from tools.runtime.process import run

LONG_TEXT, LATE = 4096, 3968
WINDOW, WINDOWS = 1024, 4
Floats = NDArray[np.floating[Any]]


def divergences(expected: Floats, found: Floats) -> Floats:
    """The KL divergence at each position, in nats."""
    parts = []
    for start in range(0, len(expected), 256):
        p, q = (
            torch.tensor(logits[start : start + 256]).double().log_softmax(-1)
            for logits in (expected, found)
        )
        parts.append((p.exp() * (p - q)).sum(-1).numpy())
    return np.concatenate(parts)


class Subject:
    """One quantized model, and one text."""

    def __init__(self, arguments: argparse.Namespace, size: str, scratch: Path) -> None:
        self._files = store.Store(arguments.folder)
        self._folder = self._files.quantized(size, arguments.code)
        self._text: Path = arguments.text
        self._device, self._scratch = arguments.device, scratch
        digest = hashlib.sha256(self._text.read_bytes()).hexdigest()[:12]
        self._results = self._files.folder / "references" / f"{size}-{arguments.code}-{digest}"

    def agreement(self) -> dict[str, float]:
        ids = self._ids()

        def forward(target: Path) -> None:
            model = transformers.AutoModelForCausalLM.from_pretrained(
                self._restored(), dtype=torch.float32
            )
            with torch.no_grad():
                np.save(target, model(torch.tensor([ids]), use_cache=False).logits[0].numpy())

        expected = np.load(store.kept(self._results / "logits.npy", forward), mmap_mode="r")
        each = divergences(expected, self._logits(ids, 8))
        return {"kl": float(each.mean()), "klNear4000": float(each[LATE:].mean())}

    def cache(self) -> dict[str, float]:
        peer = json.loads(store.kept(self._results / "cache.json", self._peer_cache).read_text())
        # llama-perplexity scores these positions.
        scored = slice(WINDOW // 2, WINDOW - 1)
        each = [
            divergences(self._logits(ids, 8)[scored], self._logits(ids, 4)[scored])
            for ids in peer["windows"]
        ]
        kl = float(np.mean(each))
        # q4_0 has 18 bytes for 32 numbers.
        config = transformers.AutoConfig.from_pretrained(self._folder)
        numbers = 2 * config.num_hidden_layers * config.num_key_value_heads * config.head_dim
        ours = self._generate(peer["windows"][0], "--cache-bits", 4)["cacheBytes"] / WINDOW
        return {
            "kl": kl,
            "peerKl": peer["kl"],
            "ratio": kl / peer["kl"],
            "bytesPerToken": ours,
            "peerBytesPerToken": numbers * 18 / 32,
        }

    def candidates(self) -> dict[str, float]:
        model = transformers.AutoModelForCausalLM.from_pretrained(
            self._restored(), dtype=torch.float32
        )
        windows = torch.tensor(self._ids()).view(-1, WINDOW)[:2]
        exact = cache_codes.scored_logits(model, windows, None).numpy()
        return {
            f"{name} ({bits} bits)": float(
                divergences(exact, cache_codes.scored_logits(model, windows, code).numpy()).mean()
            )
            for name, (bits, code) in cache_codes.CANDIDATES.items()
        }

    def _ids(self) -> list[int]:
        tokenizer = transformers.AutoTokenizer.from_pretrained(self._folder)
        ids: list[int] = tokenizer(self._text.read_text("utf-8")[: 20 * LONG_TEXT]).input_ids
        if len(ids) < LONG_TEXT:
            fail(f"{self._text} has {len(ids)} tokens. Give a text of at least {LONG_TEXT}.")
        return ids[:LONG_TEXT]

    def _peer_cache(self, target: Path) -> None:
        gguf, base = self._scratch / "restored.gguf", self._scratch / "base.kld"
        self._files.convert(self._restored(), gguf)
        command = [self._files.program("llama-perplexity"), "-m", gguf, "-t", THREADS, "-fa", "on"]
        command += ["-c", WINDOW, "-b", WINDOW, "--chunks", WINDOWS, "--kl-divergence-base", base]
        run([*command, "-f", self._text])
        report = run([*command, "--kl-divergence", "-ctk", "q4_0", "-ctv", "q4_0"]).output
        found = re.search(r"Mean +KLD: +(\S+)", report) or fail(f"no KL in:\n{report}")
        # The tokens follow a mark of 8 bytes and three sizes.
        windows = np.fromfile(base, np.int32, WINDOWS * WINDOW, offset=20).reshape(WINDOWS, WINDOW)
        target.write_text(json.dumps({"kl": float(found[1]), "windows": windows.tolist()}))

    def _restored(self) -> Path:
        return store.kept(
            self._scratch / "restored", lambda target: latq("dequantize", self._folder, target)
        )

    def _generate(self, ids: list[int], *options: object) -> dict[str, Any]:
        np.save(self._scratch / "ids.npy", ids)
        prompt = ("--ids", self._scratch / "ids.npy", "--tokens", 0)
        return latq_json("generate", self._folder, *prompt, "--device", self._device, *options)

    def _logits(self, ids: list[int], cache_bits: int) -> Floats:
        file = self._scratch / f"logits-{cache_bits}.npy"
        self._generate(ids, "--logits", file, "--force", "--cache-bits", cache_bits)
        logits: Floats = np.load(file, mmap_mode="r")
        return logits


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="evaluate-runtime",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("text", type=Path, help=f"of {LONG_TEXT} tokens or more, in UTF-8")
    parser.add_argument("--only", choices=("agreement", "cache", "candidates"))
    parser.add_argument("--models", nargs="+", choices=store.SIZES, default=store.SIZES)
    parser.add_argument("--code", choices=store.CODES, default="e8")
    store.add_arguments(parser)
    arguments = parser.parse_args()
    if not arguments.text.is_file():
        parser.error(f"{arguments.text} is not a file")
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    report: dict[str, dict[str, dict[str, float]]] = {}
    for size in arguments.models:
        with work_folder() as scratch:
            subject = Subject(arguments, size, scratch)
            for name in [arguments.only] if arguments.only else ["agreement", "cache"]:
                report.setdefault(name, {})[size] = getattr(subject, name)()
                log(f"{name}, {size}: {report[name][size]}")
    if arguments.json:
        print(json.dumps(report, indent=2))
        return
    for name, by_size in report.items():
        rows = [[size, *(f"{x:.5g}" for x in found.values())] for size, found in by_size.items()]
        print(table([name, *by_size[arguments.models[0]]], rows))


if __name__ == "__main__":
    main()
