"""Sends many requests from eight clients, and abandons every tenth.

It fails if an answer is not that of the same request alone, if a place stays taken, or if the
process's memory in the second half is more than 5% above its most in the first.
"""

import argparse
import random
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from tools.command import LATQ, log, table
from tools.runtime.store import Store
from tools.serving.server import Request, Server, question, started

_REQUESTS = [
    question(i, 4 + i % 13) | {"temperature": i % 3 / 2, "seed": i, "stream": i % 2 == 0}
    for i in range(44)
]


def _abandon(server: Server, request: Request, way: int) -> None:
    """Leaves at once, after the headers, or in the middle of the answer."""
    long = request | {"max_tokens": 500, "stream": way > 0}
    with server.send("/v1/chat/completions", long) as connection:
        if way > 0:
            with connection.getresponse() as response:
                response.read(1000 * (way - 1))


def _settled(server: Server) -> dict[str, Any]:
    """The server's state once it is idle, or after a minute."""
    end = time.monotonic() + 60
    while (state := server.health())["running"] + state["waiting"] and time.monotonic() < end:
        time.sleep(0.05)
    return state


def measure(files: Store, arguments: argparse.Namespace) -> dict[str, Any]:
    folder = files.quantized(arguments.size, arguments.code)
    generator = random.Random(0)
    rows = []
    with (
        started([LATQ, "serve", folder, "--device", arguments.device]) as server,
        ThreadPoolExecutor(8) as clients,
    ):
        alone = [server.chat(request) for request in _REQUESTS]

        def is_wrong(number: int, choice: int) -> bool:
            if number % 10 == 0:
                _abandon(server, _REQUESTS[choice], number // 10 % 3)
                return False
            return server.chat(_REQUESTS[choice]) != alone[choice]

        for done in range(100, 100 * arguments.hundreds + 1, 100):
            choices = generator.choices(range(len(_REQUESTS)), k=100)
            wrong = sum(clients.map(is_wrong, range(done - 100, done), choices))
            state = _settled(server)
            rows.append(
                {
                    "requests": done,
                    "wrong": wrong,
                    "placesTaken": state["running"] + state["waiting"],
                    "cacheBytes": state["cache_bytes"],
                    "residentBytes": server.resident_bytes(),
                }
            )
            log(f"{done} requests: {rows[-1]['residentBytes'] / 1e6:.0f} MB")
    memory = [row["residentBytes"] for row in rows]
    checks = {
        "some answers are wrong": any(row["wrong"] for row in rows),
        "some places stay taken": any(row["placesTaken"] for row in rows),
        "the memory grows": max(memory) > 1.05 * max(memory[: (len(memory) + 1) // 2]),
    }
    return {"hundreds": rows, "faults": [fault for fault, found in checks.items() if found]}


def text(report: dict[str, Any]) -> str:
    rows = [
        [str(row[key]) for key in ("requests", "wrong", "placesTaken")]
        + [f"{row[key] / 1e6:.0f}" for key in ("cacheBytes", "residentBytes")]
        for row in report["hundreds"]
    ]
    return table(("Requests", "Wrong", "Places taken", "Caches, MB", "Process, MB"), rows)
