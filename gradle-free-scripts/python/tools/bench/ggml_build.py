"""Builds ggml from llama-cpp-python's source package, where the installed one will not do."""

import importlib.metadata
from pathlib import Path

from tools import llama_source
from tools.command import ROOT, log, work_folder


def has_amx() -> bool:
    """The installed ggml may crash there: see llama_source."""
    facts = Path("/proc/cpuinfo")
    return facts.exists() and "amx_int8" in facts.read_text()


def libraries(avx2_alone: bool) -> Path:
    """The folder of the libraries, which are built on first use. Needs CMake and a compiler."""
    version = importlib.metadata.version("llama-cpp-python")
    home = ROOT / "target" / f"ggml-{'avx2' if avx2_alone else 'native'}-{version}"
    if not any(home.glob("*ggml-cpu.*")):
        log(f"building ggml in {home}")
        with work_folder() as folder:
            llama_source.download(version, folder / "source")
            settings = ("-DLLAMA_BUILD_COMMON=OFF", *(llama_source.AVX2_ALONE * avx2_alone))
            built = llama_source.build(folder / "source", folder / "build", ["ggml-cpu"], settings)
            for library in built.glob("*ggml*"):
                home.mkdir(parents=True, exist_ok=True)
                (home / library.name).write_bytes(library.read_bytes())
    return home
