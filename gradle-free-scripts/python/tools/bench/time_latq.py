"""Times latq: products by `latq bench`, and encoding as the whole `latq quantize` process."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from tools.bench.work import Job, Result
from tools.command import LATQ, fail, latq_json

_TENSOR_ROWS = 16384
_STRETCH_ROWS = 256
_MOST_GAP_DB = 2.6


def products(jobs: list[Job], device: str) -> list[Result]:
    """Times jobs that differ only in their vectors. `latq bench` checks them against Java."""
    job = jobs[0]
    report = latq_json(
        *("bench", "--device", device, "--rows", job.rows, "--columns", job.columns),
        *("--bits", job.bits, "--lattice", job.lattice),
        *("--vectors", ",".join(str(each.vectors) for each in jobs)),
        *(["--two-sided", "--no-column-scales"] if job.two_sided else []),
    )
    rates = {
        product["vectors"]: product["multiplyAddsPerSecond"]
        for product in report["products"]
        if product["twoSided"] == job.two_sided
    }
    keys = ("fileBitsPerWeight", "residentBitsPerWeight", "bandwidthBytesPerSecond")
    return [Result(rates[each.vectors], {key: report[key] for key in keys}) for each in jobs]


class Encoding:
    """A bf16 file in the page cache, and runs of `latq quantize` on it."""

    def __init__(self, job: Job, device: str, folder: Path) -> None:
        self._weights = job.rows * job.columns
        self._input = folder / f"{job.rows}x{job.columns}.safetensors"
        self._output = folder / "coded.latq"
        self._options = ["--device", "cpu" if job.java else device]
        self._options += ["--bits", str(job.bits), "--lattice", job.lattice]
        self._checked_header = b""
        # The warm-up compiles the kernels, which a user's device does once.
        write_gaussian(folder / "warm-up.safetensors", 2 * _STRETCH_ROWS, job.columns)
        time_quantize(folder / "warm-up.safetensors", self._output, *self._options)
        self._output.unlink()
        write_gaussian(self._input, job.rows, job.columns)

    def run(self) -> Result:
        seconds, peak = time_quantize(self._input, self._output, *self._options)
        with self._output.open("rb") as stream:
            header = stream.read(int.from_bytes(stream.read(8), "little"))
        # The header has every tensor's CRC, so a run that repeats a checked one needs no decoding.
        if header != self._checked_header:
            gap = latq_json("compare", self._input, self._output)["gapDb"]
            if not gap <= _MOST_GAP_DB:
                fail(f"a timed encoding is {gap} dB from the bound. Run `latq verify`.")
            self._checked_header = header
        self._output.unlink()
        return Result(self._weights / seconds, {"seconds": seconds, "peakResidentBytes": peak})


def time_quantize(*arguments: object) -> tuple[float, int]:
    """The seconds and the peak resident bytes of one `latq quantize` process."""
    command = [str(word) for word in (LATQ, "quantize", *arguments, "--quiet")]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        fail(f"`{' '.join(command)}` failed")
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def write_gaussian(path: Path, rows: int, columns: int) -> None:
    """Writes bf16 tensors named layers.N.weight, with so many rows in all."""
    entries = {}
    for number, first in enumerate(range(0, rows, _TENSOR_ROWS)):
        end = min(rows, first + _TENSOR_ROWS)
        entries[f"layers.{number}.weight"] = {
            "dtype": "BF16",
            "shape": [end - first, columns],
            "data_offsets": [2 * first * columns, 2 * end * columns],
        }
    header = json.dumps(entries).encode()
    header += b" " * (-len(header) % 8)
    floats = np.random.default_rng(1).standard_normal(_STRETCH_ROWS * columns, np.float32)
    stretch = (floats.view(np.uint32) + 0x8000 >> 16).astype("<u2")
    with path.open("wb") as stream:
        stream.write(len(header).to_bytes(8, "little") + header)
        for number, first in enumerate(range(0, rows, _STRETCH_ROWS)):
            stream.write(np.roll(stretch, number)[: (rows - first) * columns].data)
        # Writing it back later would disturb a timed run.
        stream.flush()
        os.fsync(stream.fileno())
