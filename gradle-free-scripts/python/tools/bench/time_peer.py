"""Times one peer in a process of its own, so that none of its threads outlives its turn.

Takes the OpenCL device's name and a JSON list of jobs, and prints a JSON list of results.
"""

import json
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import asdict

import numpy as np

from tools import ggml
from tools.bench import clblast, ggml_product
from tools.bench.work import Job, Result
from tools.command import THREADS, fail
from tools.ggml import Floats

_WARM_UP_SECONDS = 0.2
_SECONDS = 0.6
# A product's speed does not depend on the values, so slow encoders code only these rows.
_DISTINCT_ROWS = 64


def _median_seconds(call: Callable[[], object]) -> float:
    for seconds in (_WARM_UP_SECONDS, _SECONDS):
        times: list[float] = []
        deadline = time.perf_counter() + seconds
        while (start := time.perf_counter()) < deadline:
            call()
            times.append(time.perf_counter() - start)
    return statistics.median(times)


def _gaussian(rows: int, columns: int, seed: int) -> Floats:
    return np.random.default_rng(seed).standard_normal((rows, columns), np.float32)


def _check(job: Job, found: Floats, expected: Floats, most: float) -> None:
    error = np.square(found - expected).sum() / np.square(expected).sum()
    if not error <= most:
        fail(f"{job.label} is wrong at {job.work}: its relative squared error is {error:g}")


def _encoding(job: Job) -> Result:
    kind, weights = ggml.Type(job.who), _gaussian(job.rows, job.columns, 1)
    coded: dict[str, ggml.Bytes] = {}
    seconds = _median_seconds(lambda: coded.update(last=kind.quantize(weights)))
    # Every type is within 6 dB of the bound.
    _check(job, kind.dequantize(coded["last"]), weights, 4 * 2 ** (-2 * kind.bits))
    return Result(weights.size / seconds, {})


def _product(job: Job, device: str) -> Result:
    distinct, vectors = (
        _gaussian(_DISTINCT_ROWS, job.columns, 1),
        _gaussian(job.vectors, job.columns, 2),
    )
    choice = np.arange(job.rows) % _DISTINCT_ROWS
    out = np.zeros((job.vectors, job.rows), np.float32)
    facts: dict[str, str | float | bool] = {}
    most_error = 1e-9
    if job.who == "OpenBLAS":
        weights = distinct[choice]
        seconds = _median_seconds(lambda: np.matmul(vectors, weights.T, out=out))
        facts = _blas_facts()
    elif job.who == "CLBlast":
        seconds = _median_seconds(clblast.product(distinct[choice], vectors, out, device))
    else:
        name, *plain = job.who.split()
        kind = ggml.Type(name)
        coded = kind.quantize(distinct)
        call, repacked = ggml_product.product(kind, coded[choice], vectors, out, not plain)
        seconds, facts = _median_seconds(call), {"repacked": repacked}
        # ggml rounds the vectors to 8 bits.
        distinct, most_error = kind.dequantize(coded), 3e-4
    # einsum uses no BLAS threads, which would spin through the next job.
    _check(job, out, np.einsum("vc,rc->vr", vectors, distinct)[:, choice], most_error)
    return Result(out.size * job.columns / seconds, facts)


def _blas_facts() -> dict[str, str | float | bool]:
    from threadpoolctl import threadpool_info

    for pool in threadpool_info():
        if pool["internal_api"] == "openblas" and pool["num_threads"] == THREADS:
            return {"kernel": pool["architecture"], "version": pool["version"]}
    fail(f"NumPy does not use OpenBLAS on {THREADS} threads. Install NumPy's own wheel.")


if __name__ == "__main__":
    jobs = [Job(**fields) for fields in json.loads(sys.argv[2])]
    results = [_product(job, sys.argv[1]) if job.vectors else _encoding(job) for job in jobs]
    print(json.dumps([asdict(result) for result in results]))
