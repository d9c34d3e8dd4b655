"""Runs a talkative program, and watches its time and memory."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tools.command import fail


@dataclass(frozen=True)
class Run:
    output: str
    seconds_to_first_byte: float
    peak_bytes: int


def run(command: Sequence[object]) -> Run:
    """Its standard error is shown only if it fails."""
    words = [str(word) for word in command]
    with tempfile.TemporaryFile() as errors:
        start = time.perf_counter()
        with subprocess.Popen(
            words, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors
        ) as process:
            assert process.stdout
            output = process.stdout.read(1)
            seconds = time.perf_counter() - start
            output += process.stdout.read()
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            errors.seek(0)
            sys.stderr.write(errors.read()[-4000:].decode(errors="replace"))
            fail(f"`{' '.join(words)}` ended with status {process.returncode}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Run(output.decode(errors="replace"), seconds, usage.ru_maxrss * unit)


def processor() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return next(names, os.uname().machine)
