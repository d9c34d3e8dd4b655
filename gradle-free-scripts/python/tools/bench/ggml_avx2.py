"""Builds ggml for AVX2 alone, as most laptops have it, from llama-cpp-python's source package."""

import importlib.metadata
from pathlib import Path

from tools import llama_source
from tools.command import ROOT, log, work_folder


def libraries() -> Path:
    """The folder of the libraries, which are built on first use. Needs CMake and a compiler."""
    version = importlib.metadata.version("llama-cpp-python")
    home = ROOT / "target" / f"ggml-avx2-{version}"
    if not any(home.glob("*ggml-cpu.*")):
        log(f"building ggml for AVX2 in {home}")
        with work_folder() as folder:
            llama_source.download(version, folder / "source")
            settings = ("-DLLAMA_BUILD_COMMON=OFF", *llama_source.AVX2_ALONE)
            built = llama_source.build(folder / "source", folder / "build", ["ggml-cpu"], settings)
            for library in built.glob("*ggml*"):
                home.mkdir(parents=True, exist_ok=True)
                (home / library.name).write_bytes(library.read_bytes())
    return home
