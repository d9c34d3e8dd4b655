"""Shares the processor between torch's threads and those of an OpenCL driver that runs on it."""

import importlib
import os
import sys


def import_torch() -> None:
    """Has torch's idle threads sleep soon. They would spin for milliseconds, on PoCL's cores.

    OpenMP reads its settings as torch loads it, so this comes too late if torch is there already.
    """
    if {"GOMP_SPINCOUNT", "OMP_WAIT_POLICY"} & os.environ.keys():
        return
    os.environ["GOMP_SPINCOUNT"] = "1000"
    try:
        importlib.import_module("torch")
    finally:
        del os.environ["GOMP_SPINCOUNT"]


def pin_pocl() -> None:
    """Gives each of PoCL's threads a core of its own, which shortens a small product.

    PoCL takes the first cores, so this is only for a process that is to use them all.
    """
    whole = sys.platform == "linux" and len(os.sched_getaffinity(0)) == os.cpu_count()
    if whole and not {"POCL_MAX_PTHREAD_COUNT", "POCL_CPU_MAX_CU_COUNT"} & os.environ.keys():
        os.environ.setdefault("POCL_AFFINITY", "1")
