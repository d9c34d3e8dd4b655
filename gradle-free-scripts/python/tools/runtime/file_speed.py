"""How fast given models generate: latq's folders, and llama.cpp's files."""

import statistics
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from tools.command import work_folder
from tools.runtime.speed import Sides, Work
from tools.runtime.store import Store

ROUNDS = 3
TOKENS = 64


def tokens_per_second(files: Store, device: str, size: str, models: Sequence[Path]) -> list[float]:
    """Medians of rounds in turn. A file counts with or without repacking, as it is faster."""
    with work_folder() as scratch:
        sides = Sides(files, device, scratch)
        ways: list[tuple[Path, Callable[[Work], float], list[float]]] = []
        for model in models:
            if model.is_dir():
                ways.append((model, partial(sides.latq, folder=model), []))
            else:
                for repack in (True, False):
                    ways.append((model, partial(sides.peer, gguf=model, repack=repack), []))
        for _, measure, _ in ways:
            measure(Work(size, 0, 2))
        for number in range(ROUNDS):
            for _, measure, rates in ways[:: -1 if number % 2 else 1]:
                rates.append(measure(Work(size, 0, TOKENS)))
    return [
        max(statistics.median(rates) for timed, _, rates in ways if timed == model)
        for model in models
    ]
