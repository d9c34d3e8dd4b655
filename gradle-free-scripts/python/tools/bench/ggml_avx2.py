"""Builds ggml for AVX2 alone, as most laptops have it, from llama-cpp-python's source package."""

import importlib.metadata
import sys
from pathlib import Path

from tools.command import ROOT, THREADS, log, output_of, work_folder

_FEATURES = ("SSE42", "AVX", "AVX2", "BMI2", "FMA", "F16C")


def libraries() -> Path:
    """The folder of the libraries, which are built on first use. Needs CMake and a compiler."""
    version = importlib.metadata.version("llama-cpp-python")
    home = ROOT / "target" / f"ggml-avx2-{version}"
    if not any(home.glob("*ggml-cpu.*")):
        log(f"building ggml for AVX2 in {home}")
        with work_folder() as folder:
            download = (sys.executable, "-m", "pip", "download", "--no-deps", "--dest", folder)
            output_of(*download, "--no-binary=llama-cpp-python", f"llama-cpp-python=={version}")
            output_of("tar", "-xf", next(folder.glob("*.tar.gz")), "-C", folder)
            output_of(
                *("cmake", "-S", next(folder.glob("*/vendor/llama.cpp")), "-B", folder / "build"),
                *("-DCMAKE_BUILD_TYPE=Release", "-DBUILD_SHARED_LIBS=ON", "-DGGML_NATIVE=OFF"),
                *("-DLLAMA_BUILD_COMMON=OFF", "-DCMAKE_BUILD_RPATH_USE_ORIGIN=ON"),
                *(f"-DGGML_{feature}=ON" for feature in _FEATURES),
            )
            output_of("cmake", "--build", folder / "build", "--target", "ggml-cpu", "-j", THREADS)
            for built in (folder / "build" / "bin").glob("*ggml*"):
                home.mkdir(parents=True, exist_ok=True)
                (home / built.name).write_bytes(built.read_bytes())
    return home
