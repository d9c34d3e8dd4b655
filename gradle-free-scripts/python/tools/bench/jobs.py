"""Times whole runs of `latq quantize` on OpenCL, with their peak memory. It needs 14 GB of disk."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from safetensors.numpy import save_file

from tools.bench.time_latq import time_quantize, write_gaussian
from tools.command import ROOT, log, table, work_folder

_LAYER = (4096, 14336)
_SAMPLES = 2048


def _row(name: str, source: Path, *options: object) -> list[str]:
    log(name)
    # The first run compiles the kernels and reads the input into the page cache.
    for _ in range(2):
        with work_folder() as work:
            seconds, peak = time_quantize(source, work / "coded", "--device", "opencl", *options)
    return [name, f"{seconds:.1f} s", f"{peak / 1e6:.0f} MB"]


def _write_moments(path: Path, columns: int) -> None:
    random = np.random.default_rng(0)
    x = random.standard_normal((_SAMPLES, columns), np.float32)
    x *= random.lognormal(0, 0.5, columns).astype(np.float32)
    save_file({"layers.0.weight": x.T @ x / _SAMPLES}, path)


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench-jobs", description=__doc__)
    parser.add_argument(
        "--calibrated", nargs=2, type=Path, metavar=("MODEL", "MOMENTS"), help="also time this job"
    )
    arguments = parser.parse_args()
    rows = [_row("The sample", ROOT / "test-data" / "sample.safetensors")]
    if arguments.calibrated:
        model, moments = arguments.calibrated
        rows.append(_row("MODEL, calibrated", model, "--calibration", moments))
    with work_folder() as work:
        weights, moments = work / "weights.safetensors", work / "moments.safetensors"
        for count in (1 << 18, 5 << 18):
            write_gaussian(weights, count, 4096)
            rows.append(_row(f"{weights.stat().st_size / 1e9:.1f} GB of bf16", weights))
        write_gaussian(weights, *_LAYER)
        # In a process of its own: on Linux, a child's peak memory starts at its parent's.
        with ProcessPoolExecutor(1) as pool:
            pool.submit(_write_moments, moments, _LAYER[1]).result()
        rows.append(_row("{} x {}, calibrated".format(*_LAYER), weights, "--calibration", moments))
    print(table(["Input", "Time", "Memory"], rows), end="")


if __name__ == "__main__":
    main()
