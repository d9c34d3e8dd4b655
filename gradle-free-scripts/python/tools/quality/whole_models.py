"""Measures the KL divergence of whole SmolLM2 models on prose, source code and chat.

--plain: llama.cpp's Q4_K_M and each of latq's codes, with no calibration, as bench-models has them.
--peers: llama.cpp's files with an imatrix, and `latq quantize --calibrate` in the memory of each.
--sizes: `latq quantize --calibrate`, and `--calibration` with a file from `latq calibrate`.
--speed: also times each pair generating, in turn.

The imatrix and that file come from WikiText's valid.txt. The prose is its test.txt, the source code
is Python's json.decoder and copy, and the chat is the one that comes with latq. Models and results
are kept in the work folder, so a run that was stopped goes on.
"""

import argparse
import copy
import json
import json.decoder
import statistics
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from tools.command import ROOT, THREADS, latq, latq_json, table, work_folder
from tools.quality import gguf_floats
from tools.runtime import store
from tools.runtime.file_speed import tokens_per_second
from tools.runtime.process import run

PEERS = ("IQ4_XS", "Q3_K_M", "IQ2_M")
WINDOW = 512
CHAT = ROOT / "src/main/resources/dev/latq/internal/batch/evaluate/chat.jsonl"
TRELLIS = ("--lattice", "trellis")

# Where a model is, its bytes in memory, and the KL divergence for each kind of text.
Result = dict[str, Any]


class Subject:
    """One model, and the amounts of text."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._files = store.Store(arguments.folder)
        self._size: str = arguments.model
        self._original = self._files.original(self._size)
        self._tokens: int = arguments.calibration_tokens
        self._test_tokens: int = arguments.tokens
        self._device = ("--device", arguments.device)
        self._valid: Path = arguments.wikitext / "valid.txt"
        self._home = self._files.folder / "quality" / f"{self._size}-{self._tokens}"
        source = "".join(Path(module.__file__ or "").read_text() for module in (json.decoder, copy))
        code = store.kept(self._home / "code.txt", lambda file: file.write_text(source))
        self._texts = {"prose": arguments.wikitext / "test.txt", "code": code, "chat": CHAT}

    def calibrated(self, size: int) -> Result:
        return self._latq("own", size, lambda: ("--calibration-tokens", self._tokens))

    def from_file(self, size: int) -> Result:
        def calibrate(file: Path) -> None:
            words = (self._original, self._valid, file, "--tokens", self._tokens)
            run([sys.executable, "-m", "latq._calibrate.command", *words])

        file = self._home / "moments.safetensors"
        return self._latq("file", size, lambda: ("--calibration", store.kept(file, calibrate)))

    def size_for(self, memory: int) -> int:
        """Whole megabytes of files that take no more than this once they are loaded."""
        with work_folder() as scratch:
            words = (self._original, scratch / "out", *TRELLIS, "--size", memory, "--dry-run")
            plan = latq_json("quantize", *words)
        return int(memory * plan["fileBytes"] / plan["residentBytes"]) // 10**6 * 10**6

    def plain(self, code: str) -> Result:
        return self._folder(code, self._files.quantized(self._size, code))

    def plain_peer(self, kind: str) -> Result:
        return self._peer(f"plain-{kind}", self._files.gguf(self._size, kind))

    def peer(self, kind: str) -> Result:
        return self._peer(kind, self._gguf(kind))

    def add_speeds(self, pair: dict[str, Result]) -> None:
        models = [Path(result["path"]) for result in pair.values()]
        rates = tokens_per_second(self._files, self._device[1], self._size, models)
        for result, rate in zip(pair.values(), rates, strict=True):
            result["tokensPerSecond"] = rate

    def _peer(self, name: str, file: Path) -> Result:
        def measure() -> Result:
            source = self._files.source()
            with work_folder() as scratch:
                gguf_floats.restore(source, file, self._original, scratch / "floats")
                damage = self._damage(scratch / "floats")
            return {"bytes": gguf_floats.weight_bytes(source, file), **damage}

        return self._result(name, file, measure)

    def _gguf(self, kind: str) -> Path:
        whole = self._files.bf16(self._size)

        def collect(file: Path) -> None:
            words = ("-m", whole, "-f", self._valid, "-o", file, "-t", THREADS, "--no-ppl")
            amount = ("-c", WINDOW, "-b", WINDOW, "--chunks", self._tokens // WINDOW)
            run([self._files.program("llama-imatrix"), *words, *amount])

        def quantize(file: Path) -> None:
            imatrix = ("--imatrix", store.kept(self._home / "imatrix.gguf", collect))
            run([self._files.program("llama-quantize"), *imatrix, whole, file, kind, THREADS])

        return store.kept(self._home / f"{kind}.gguf", quantize)

    def _latq(self, way: str, size: int, flags: Callable[[], tuple[object, ...]]) -> Result:
        def quantize(target: Path) -> None:
            rate = (*TRELLIS, "--size", size)
            latq("quantize", self._original, target, *rate, *flags(), *self._device)

        name = f"{way}-{size}"
        return self._folder(name, store.kept(self._home / name, quantize))

    def _folder(self, name: str, folder: Path) -> Result:
        def measure() -> Result:
            return {"bytes": latq_json("inspect", folder)["residentBytes"], **self._damage(folder)}

        return self._result(name, folder, measure)

    def _damage(self, folder: Path) -> Result:
        flags = ("--tokens", self._test_tokens, *self._device)
        return {
            kind: latq_json("evaluate", self._original, folder, text, *flags)["kl"]
            for kind, text in self._texts.items()
        }

    def _result(self, name: str, model: Path, measure: Callable[[], Result]) -> Result:
        path = self._home / f"{name}-{self._test_tokens}.json"
        result: Result = json.loads(
            store.kept(path, lambda file: file.write_text(json.dumps(measure()))).read_text()
        )
        return {"path": str(model), **result}


def _pairs(subject: Subject, arguments: argparse.Namespace) -> Iterator[dict[str, Result]]:
    """Each has what is to be beaten, and then latq's."""
    for code in store.CODES if arguments.plain else ():
        yield {"Q4_K_M": subject.plain_peer("Q4_K_M"), code: subject.plain(code)}
    for kind in arguments.peers:
        peer = subject.peer(kind)
        yield {kind: peer, "--calibrate": subject.calibrated(subject.size_for(peer["bytes"]))}
    for size in (megabytes * 10**6 for megabytes in arguments.sizes):
        yield {"--calibration": subject.from_file(size), "--calibrate": subject.calibrated(size)}


def _rows(pair: dict[str, Result]) -> Iterator[list[str]]:
    kinds = ("prose", "code", "chat")
    figure = "{value:.4f} ± {standardError:.4f}".format_map
    for name, result in pair.items():
        rate = f"{result['tokensPerSecond']:.1f}" if "tokensPerSecond" in result else ""
        damage = [figure(result[kind]) for kind in kinds]
        mean = statistics.geometric_mean(result[kind]["value"] for kind in kinds)
        yield [name, f"{result['bytes'] / 1e6:.1f}", rate, *damage, f"{mean:.4f}"]
    other, ours = pair.values()
    ratios = [ours[kind]["value"] / other[kind]["value"] for kind in kinds]
    yield ["ratio", "", "", *(f"{x:.2f}" for x in (*ratios, statistics.geometric_mean(ratios)))]


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="evaluate-models",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("wikitext", type=Path, help="a folder with WikiText-2's valid.txt and test.txt")
    add("--model", choices=store.SIZES, default="1.7B")
    add("--plain", action="store_true", help="add the models without calibration")
    add("--peers", nargs="*", choices=PEERS, default=PEERS, help="all by default")
    add("--sizes", nargs="*", type=int, default=(), metavar="MB")
    add("--speed", action="store_true", help="add tokens/s")
    add("--calibration-tokens", type=int, default=8192, metavar="N", help="8192 by default")
    add("--tokens", type=int, default=1536, metavar="N", help="of each test; 1536 by default")
    store.add_arguments(parser)
    arguments = parser.parse_args()
    for name in ("valid.txt", "test.txt"):
        if not (arguments.wikitext / name).is_file():
            parser.error(f"{arguments.wikitext} has no {name}")
    subject = Subject(arguments)
    pairs = list(_pairs(subject, arguments))
    for pair in pairs if arguments.speed else ():
        subject.add_speeds(pair)
    if arguments.json:
        print(json.dumps(pairs, indent=2))
    else:
        heads = [
            "Model",
            "MB in memory",
            "Tokens/s",
            "Prose",
            "Source code",
            "Chat",
            "Geometric mean",
        ]
        print(table(heads, [row for pair in pairs for row in _rows(pair)]))


if __name__ == "__main__":
    main()
