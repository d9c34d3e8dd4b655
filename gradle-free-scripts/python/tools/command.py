"""What every tool needs: the latq command, work folders, tables and failures."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from latq._console import fail as fail
from latq._console import log as log

ROOT = Path(__file__).resolve().parents[3]
LATQ = ROOT / "gradle-free-scripts" / "latq"
THREADS = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def output_of(*command: object) -> str:
    """Runs a command, which gives its own errors, and returns its standard output."""
    words = [str(word) for word in command]
    result = subprocess.run(words, stdout=subprocess.PIPE, text=True, check=False)
    if result.returncode:
        fail(f"`{' '.join(words)}` ended with status {result.returncode}")
    return result.stdout


def latq(*arguments: object) -> str:
    return output_of(LATQ, *arguments, "--quiet")


def latq_json(*arguments: object) -> dict[str, Any]:
    result: dict[str, Any] = json.loads(latq(*arguments, "--json"))
    return result


@contextmanager
def work_folder() -> Iterator[Path]:
    """A temporary folder under target/, since the system's may lie in memory."""
    (ROOT / "target").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="work-", dir=ROOT / "target") as name:
        yield Path(name)


def table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """An aligned Markdown table."""
    widths = [max(3, *map(len, column)) for column in zip(heads, *rows, strict=True)]
    lines = [heads, ["-" * width for width in widths], *rows]
    return "".join(f"| {' | '.join(map(str.ljust, line, widths))} |\n" for line in lines)
