"""Runs latq and its peers in turn, on all the processors that this process may use.

Rounds alternate their order. A ratio is latq's median over the fastest peer's median.
"""

import argparse
import json
import os
import statistics
import sys
from collections import defaultdict
from dataclasses import asdict, replace
from typing import Any
from unittest import mock

from tools import ggml
from tools.bench import clblast, ggml_build, time_latq
from tools.bench.work import AVX2_TARGETS, TARGETS, Comparison, Job, Result, comparisons
from tools.command import THREADS, fail, latq_json, log, output_of, table, work_folder
from tools.llama_source import LATQ_WITH_AVX2_ALONE

Results = dict[Job, list[Result]]


def _arguments() -> argparse.Namespace:
    keys = list(comparisons(1))
    parser = argparse.ArgumentParser(prog="bench-peers", description=__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--rounds", type=int, default=3, help="3 by default")
    parser.add_argument("--sweep", action="store_true", help="add batches, row lengths and rates")
    parser.add_argument("--only", metavar="KEYS", help="some of " + ",".join(keys))
    parser.add_argument("--device", metavar="opencl:N", help="by default latq's own choice")
    parser.add_argument("--avx2", action="store_true", help="hold both sides to AVX2")
    parser.add_argument("--small", action="store_true", help="1/16 of the rows, to try the script")
    arguments = parser.parse_args()
    usual = keys if arguments.sweep else [*TARGETS, "trellis_avx2", "encode_leech"]
    arguments.keys = arguments.only.split(",") if arguments.only else usual
    if unknown := set(arguments.keys) - set(keys):
        parser.error(f"--only has no key {min(unknown)!r}; choose from {','.join(keys)}")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    return arguments


def _device(wanted: str | None) -> dict[str, Any]:
    devices: list[dict[str, Any]] = latq_json("devices")["devices"]
    for device in devices:
        if device["device"] != "cpu" and (device["device"] == wanted if wanted else device["auto"]):
            return device
    fail(f"there is no OpenCL device {wanted or 'here'}. See `latq devices`.")


def _held_to_avx2() -> dict[str, str]:
    return LATQ_WITH_AVX2_ALONE | {ggml.LIBRARIES: str(ggml_build.libraries(avx2_alone=True))}


def _time(jobs: list[Job], device: dict[str, Any]) -> list[Result]:
    with mock.patch.dict(os.environ, _held_to_avx2() if jobs[0].avx2 else {}):
        if jobs[0].who == "latq":
            return time_latq.products(jobs, device["device"])
        request = json.dumps([asdict(job) for job in jobs])
        answer = output_of(sys.executable, "-m", "tools.bench.time_peer", device["name"], request)
    return [Result(**fields) for fields in json.loads(answer)]


def _measure(jobs: list[Job], device: dict[str, Any], rounds: int) -> Results:
    # Products of one matrix share a process.
    turns: dict[Job, list[Job]] = defaultdict(list)
    for job in dict.fromkeys(jobs):
        turns[replace(job, vectors=min(job.vectors, 1))].append(job)
    results: Results = defaultdict(list)
    with work_folder() as folder:
        encodings = {
            job: time_latq.Encoding(job, device["device"], folder)
            for job in turns
            if job.who == "latq" and not job.vectors
        }
        for number in range(rounds):
            for first, turn in list(turns.items())[:: -1 if number % 2 else 1]:
                log(f"round {number + 1} of {rounds}: {first.label}, {turn[0].work}")
                found = [encodings[first].run()] if first in encodings else _time(turn, device)
                for job, result in zip(turn, found, strict=True):
                    results[job].append(result)
    return results


def _figure(job: Job, results: list[Result]) -> dict[str, Any]:
    rates = [result.rate for result in results]
    median = statistics.median(rates)
    facts = dict(min(results, key=lambda result: abs(result.rate - median)).facts)
    if "peakResidentBytes" in facts:
        facts["peakResidentBytes"] = max(float(r.facts["peakResidentBytes"]) for r in results)
    spread = (max(rates) - min(rates)) / median
    return dict(work=job.work, who=job.label, median=median, spread=spread, rates=rates, **facts)


def _compare(key: str, comparison: Comparison, figures: dict[Job, Any]) -> dict[str, Any]:
    ours = figures[comparison.ours]
    peer = max((figures[job] for job in comparison.peers), key=lambda figure: figure["median"])
    return {
        "key": key,
        "work": ours["work"],
        "who": ours["who"],
        "median": ours["median"],
        "peer": peer["who"],
        "peerMedian": peer["median"],
        "ratio": ours["median"] / peer["median"],
        "ratioByRound": [a / b for a, b in zip(ours["rates"], peer["rates"], strict=True)],
    }


def _notes(figure: dict[str, Any]) -> str:
    if "peakResidentBytes" in figure:
        return f"{figure['seconds']:.2f} s, at most {figure['peakResidentBytes'] / 1e6:.0f} MB"
    if "residentBitsPerWeight" in figure:
        return "{fileBitsPerWeight:.2f} bits, {residentBitsPerWeight:.2f} resident".format(**figure)
    if "kernel" in figure:
        return "{version}, kernel {kernel}".format(**figure)
    return {True: "repacked", False: "not repacked", None: ""}[figure.get("repacked")]


def _text(report: dict[str, Any]) -> str:
    figures = [
        [f["work"], f["who"], f"{f['median'] / 1e9:.4g}", f"{f['spread']:.0%}", _notes(f)]
        for f in report["figures"]
    ]
    ratios = [
        [
            *(c["key"], c["work"], c["who"], f"{c['median'] / 1e9:.4g}"),
            *(c["peer"], f"{c['peerMedian'] / 1e9:.4g}", f"{c['ratio']:.2f}"),
            f"{min(c['ratioByRound']):.2f} to {max(c['ratioByRound']):.2f}",
            f"{report['targets'].get(c['key'], '')}",
        ]
        for c in report["comparisons"]
    ]
    heads = ("Key", "Work", "latq", "G/s", "Against", "G/s", "Ratio", "By round", "Target")
    return "\n".join(
        [
            "{device}, {threads} threads, ggml {ggml}, {rounds} rounds.".format(**report),
            "Rates are weights or multiply-adds. A spread is the range over the median.\n",
            table(("Work", "Who", "G/s", "Spread", "Notes"), figures),
            table(heads, ratios),
        ]
    )


def main() -> None:
    arguments = _arguments()
    if ggml_build.has_amx() and not arguments.avx2 and ggml.LIBRARIES not in os.environ:
        os.environ[ggml.LIBRARIES] = str(ggml_build.libraries(avx2_alone=False))
    # These would hold OpenBLAS to an older kernel than the processor's best.
    for name in ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE"):
        os.environ.pop(name, None)
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "POCL_MAX_PTHREAD_COUNT"):
        os.environ[name] = str(THREADS)
    if arguments.avx2:
        os.environ.update(_held_to_avx2())
    device = _device(arguments.device)
    groups = comparisons(16 if arguments.small else 1)
    chosen = [(key, each) for key in arguments.keys for each in groups[key]]
    jobs = [job for _, each in chosen for job in (each.ours, *each.peers, *each.others)]
    if not clblast.library():
        log("CLBlast is left out. To add it on Debian and Ubuntu: apt-get install libclblast1")
        jobs = [job for job in jobs if job.who != "CLBlast"]
    if os.getloadavg()[0] > THREADS / 2:
        log("warning: the machine has been busy. Other work slows ggml far more than latq.")
    results = _measure(jobs, device, arguments.rounds)
    figures = {job: _figure(job, results[job]) for job in jobs}
    compared = [_compare(key, each, figures) for key, each in chosen]
    report = {
        "ratios": {each["key"]: each["ratio"] for each in compared if each["key"] in TARGETS},
        "targets": TARGETS if device["kernels"] == "gfni" else TARGETS | AVX2_TARGETS,
        "device": device["name"],
        "threads": THREADS,
        "ggml": ggml.version(),
        "rounds": arguments.rounds,
        "comparisons": compared,
        "figures": list(figures.values()),
    }
    print(json.dumps(report, indent=2) if arguments.json else _text(report))


if __name__ == "__main__":
    main()
