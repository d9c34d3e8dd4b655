"""Times the SmolLM2 models in `latq generate` and in llama.cpp, in turn, on equal threads.

llama.cpp is built for this processor. For each key, the peer is the best of Q4_0 and Q4_K_M, with
and without repacking; one that is far behind in the first round is left out of the others. Every
figure is from a process of its own, and a ratio is latq's median over the peer's.
"""

import argparse
import json
import os
import statistics
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tools.command import LATQ, THREADS, log, table, work_folder
from tools.llama_source import LATQ_WITH_AVX2_ALONE
from tools.runtime import store
from tools.runtime.process import processor, run

RATE, MEMORY, START = "tokens/s", "MB", "seconds"
FAR_BEHIND = 1.3


@dataclass(frozen=True)
class Work:
    """With tokens to generate, a rate is theirs; else it is the prompt's."""

    size: str
    prompt: int
    tokens: int
    unit: str = RATE


@dataclass(frozen=True)
class Peer:
    kind: str
    repack: bool

    def __str__(self) -> str:
        return f"llama.cpp {self.kind}" + ", repacked" * self.repack


PEERS = [Peer(kind, repack) for kind in ("Q4_0", "Q4_K_M") for repack in (True, False)]
# The work, and latq's code.
KEYS = {
    "generate": (Work("1.7B", 0, 128), "e8"),
    "generate_small": (Work("135M", 0, 128), "e8"),
    "generate_deep": (Work("1.7B", 2048, 128), "e8"),
    "prompt": (Work("1.7B", 512, 0), "e8"),
    "trellis_generate": (Work("1.7B", 0, 128), "trellis"),
    "trellis_prompt": (Work("1.7B", 512, 0), "trellis"),
    "memory": (Work("1.7B", 512, 128, MEMORY), "trellis"),
    "first_token": (Work("1.7B", 16, 0, START), "e8"),
}


class Sides:
    def __init__(self, files: store.Store, device: str, scratch: Path) -> None:
        self._files, self._device, self._ids = files, device, scratch / "ids.npy"
        self.device_name = ""
        os.environ["POCL_MAX_PTHREAD_COUNT"] = str(THREADS)

    def prepare(self, work: Work, side: Peer | str) -> None:
        """Makes the files, and fills the caches of the system and of the kernel compiler."""
        self.measure(Work(work.size, min(work.prompt, 32), min(work.tokens, 2), work.unit), side)

    def measure(self, work: Work, side: Peer | str) -> float:
        if isinstance(side, Peer):
            return self.peer(work, self._files.gguf(work.size, side.kind), side.repack)
        return self.latq(work, self._files.quantized(work.size, side))

    def latq(self, work: Work, folder: Path) -> float:
        np.save(self._ids, np.random.default_rng(0).integers(100, 40000, max(work.prompt, 1)))
        # The first token comes from the prompt's logits, and each further one takes a pass.
        command = [LATQ, "generate", folder, "--ids", self._ids]
        command += ["--tokens", work.tokens + 1, "--device", self._device]
        if work.unit == START:
            return run(command).seconds_to_first_byte
        done = run([*command, "--json"])
        result = json.loads(done.output)
        self.device_name = result["device"]
        if work.unit == MEMORY:
            return done.peak_bytes / 1e6
        return float(result["tokensPerSecond" if work.tokens else "promptTokensPerSecond"])

    def peer(self, work: Work, gguf: Path, repack: bool) -> float:
        model = ("-m", gguf, "-t", THREADS)
        if work.unit == START:
            # As early as it can: with a small cache, and no trial run.
            command = [self._files.program("llama-completion"), *model, "-p", " the" * work.prompt]
            command += ["-n", 1, "-c", 256, "--fit", "off", "--no-warmup", "--ignore-eos"]
            command += ["-no-cnv", "--no-display-prompt", "--repack" if repack else "-nr"]
            return run(command).seconds_to_first_byte
        command = [self._files.program("llama-bench"), *model, "--repack", int(repack)]
        command += ["-r", 1, "-o", "json"]
        if work.unit == MEMORY:
            both = f"{work.prompt},{work.tokens}"
            return run([*command, "-p", 0, "-n", 0, "-pg", both, "--no-warmup"]).peak_bytes / 1e6
        command += ["-p", 0, "-d", work.prompt] if work.tokens else ["-p", work.prompt]
        (result,) = json.loads(run([*command, "-n", work.tokens]).output)
        return float(result["avg_ts"])


def _cost(work: Work, values: list[float]) -> float:
    median = statistics.median(values)
    return 1 / median if work.unit == RATE else median


def _rounds(
    sides: Sides, work: Work, codes: list[str], rounds: int
) -> dict[Peer | str, list[float]]:
    running: list[Peer | str] = [*codes, *PEERS]
    for side in running:
        sides.prepare(work, side)
    values: dict[Peer | str, list[float]] = defaultdict(list)
    for number in range(rounds):
        for side in running[:: -1 if number % 2 else 1]:
            values[side].append(sides.measure(work, side))
            log(f"round {number + 1}: {_name(side)}: {values[side][-1]:.4g} {work.unit}")
        if number == 0:
            limit = FAR_BEHIND * min(_cost(work, values[peer]) for peer in PEERS)
            running = [*codes, *(peer for peer in PEERS if _cost(work, values[peer]) <= limit)]
    return values


def _name(side: Peer | str) -> str:
    return str(side) if isinstance(side, Peer) else f"latq {side}"


def _compare(key: str, values: dict[Peer | str, list[float]]) -> dict[str, Any]:
    work, code = KEYS[key]
    shown: list[Peer | str] = [code, *PEERS]
    finishers = [peer for peer in PEERS if len(values[peer]) == len(values[code])]
    best = min(finishers, key=lambda peer: _cost(work, values[peer]))
    ours, theirs = statistics.median(values[code]), statistics.median(values[best])
    return {
        "key": key,
        "unit": work.unit,
        "median": ours,
        "peer": str(best),
        "peerMedian": theirs,
        "ratio": ours / theirs,
        "ratioByRound": [a / b for a, b in zip(values[code], values[best], strict=True)],
        "rounds": {_name(side): values[side] for side in shown},
    }


def _text(report: dict[str, Any]) -> str:
    rows = [
        [
            *(c["key"], c["unit"], f"{c['median']:.4g}", c["peer"], f"{c['peerMedian']:.4g}"),
            *(f"{c['ratio']:.2f}", f"{min(c['ratioByRound']):.2f} to {max(c['ratioByRound']):.2f}"),
        ]
        for c in report["comparisons"]
    ]
    head = "{processor}, {threads} threads, {rounds} rounds.\n\n".format(**report)
    return head + table(("Key", "Unit", "latq", "Against", "Its", "Ratio", "By round"), rows)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench-models", description=__doc__)
    parser.add_argument("--only", metavar="KEYS", default=",".join(KEYS), help="of %(default)s")
    parser.add_argument("--rounds", type=int, default=3, help="3 by default")
    parser.add_argument("--avx2", action="store_true", help="hold both sides to AVX2")
    store.add_arguments(parser)
    arguments = parser.parse_args()
    arguments.keys = list(dict.fromkeys(arguments.only.split(",")))
    for key in arguments.keys:
        if key not in KEYS:
            parser.error(f"--only has no key {key!r}; choose from {','.join(KEYS)}")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    return arguments


def main() -> None:
    arguments = _arguments()
    files = store.Store(arguments.folder)
    if arguments.avx2:
        paths = [str(files.avx2_libraries()), os.environ.get("LD_LIBRARY_PATH")]
        os.environ["LD_LIBRARY_PATH"] = os.pathsep.join(filter(None, paths))
        os.environ.update(LATQ_WITH_AVX2_ALONE)
    keys_by_work = defaultdict(list)
    for key in arguments.keys:
        keys_by_work[KEYS[key][0]].append(key)
    compared: dict[str, dict[str, Any]] = {}
    with work_folder() as scratch:
        sides = Sides(files, arguments.device, scratch)
        for work, keys in keys_by_work.items():
            log(" and ".join(keys))
            values = _rounds(sides, work, [KEYS[key][1] for key in keys], arguments.rounds)
            compared |= {key: _compare(key, values) for key in keys}
    report = {
        "ratios": {key: compared[key]["ratio"] for key in arguments.keys},
        "processor": processor(),
        "device": sides.device_name or arguments.device,
        "threads": THREADS,
        "avx2": arguments.avx2,
        "llamaCppPython": store.VERSION,
        "rounds": arguments.rounds,
        "comparisons": [compared[key] for key in arguments.keys],
    }
    print(json.dumps(report, indent=2) if arguments.json else _text(report))


if __name__ == "__main__":
    main()
