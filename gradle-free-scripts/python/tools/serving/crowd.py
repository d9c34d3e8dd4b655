"""Times one client and eight at once, on latq serve and on llama-server with Q4_0, in turn.

A rate is all tokens drawn, over the time from the first request to the last answer. So it includes
reading the questions, but for the beginning that they share, which both servers have in the cache.
"""

import argparse
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from tools.command import LATQ, THREADS, log, table
from tools.runtime.store import Store
from tools.serving.server import Server, question, started

CROWD = 8


def _rate(server: Server, numbers: range, tokens: int) -> float:
    requests = [question(number, tokens) | {"stream": True} for number in numbers]
    with ThreadPoolExecutor(len(requests)) as clients:
        start = time.perf_counter()
        drawn = sum(count for _, count in clients.map(server.chat, requests))
        return drawn / (time.perf_counter() - start)


def measure(files: Store, arguments: argparse.Namespace) -> dict[str, Any]:
    latq = [LATQ, "serve", files.quantized(arguments.size, arguments.code)]
    peer = [files.program("llama-server"), "-m", files.gguf(arguments.size, "Q4_0")]
    context = CROWD * (arguments.tokens + 64)
    with (
        started([*latq, "--device", arguments.device]) as ours,
        started([*peer, "-t", THREADS, "-np", CROWD, "-c", context]) as theirs,
    ):
        servers = [(f"latq {arguments.code}", ours), ("llama-server Q4_0", theirs)]
        rates: dict[str, dict[str, list[float]]] = {}
        for name, server in servers:
            # Of different lengths, so that kernels for every size of batch are compiled.
            with ThreadPoolExecutor(CROWD) as clients:
                list(clients.map(server.chat, [question(-1 - i, 4 + i) for i in range(CROWD)]))
            rates[name] = {"one": [], "eight": []}
        for number in range(arguments.rounds):
            first = number * (CROWD + 1)
            for name, server in servers[:: -1 if number % 2 else 1]:
                one = _rate(server, range(first, first + 1), arguments.tokens)
                eight = _rate(server, range(first + 1, first + 1 + CROWD), arguments.tokens)
                rates[name]["one"].append(one)
                rates[name]["eight"].append(eight)
                log(f"round {number + 1}: {name}: {one:.1f} and {eight:.1f} tokens/s")
    return {"size": arguments.size, "tokens": arguments.tokens, "tokensPerSecond": rates}


def text(report: dict[str, Any]) -> str:
    rows = []
    for name, rates in report["tokensPerSecond"].items():
        one, eight = statistics.median(rates["one"]), statistics.median(rates["eight"])
        gains = [b / a for a, b in zip(rates["one"], rates["eight"], strict=True)]
        spread = f"{min(gains):.2f} to {max(gains):.2f}"
        rows.append([name, f"{one:.1f}", f"{eight:.1f}", f"{eight / one:.2f}", spread])
    return table(("Tokens/s", "One client", "Eight", "Ratio", "By round"), rows)
