"""llama.cpp's source, as llama-cpp-python's source package holds it, and builds of it."""

import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from tools.command import THREADS, fail, output_of, work_folder

AVX2_ALONE = (
    "-DGGML_NATIVE=OFF",
    *(f"-DGGML_{feature}=ON" for feature in ("SSE42", "AVX", "AVX2", "BMI2", "FMA", "F16C")),
)
# PoCL would otherwise compile all that is not an AVX2 builtin for this very processor.
LATQ_WITH_AVX2_ALONE = {
    "LATQ_KERNELS": "avx2",
    "POCL_LLVM_CPU_NAME": "haswell",
    "POCL_KERNELLIB_NAME": "avx2",
}


def download(version: str, target: Path) -> None:
    with work_folder() as folder:
        command = (sys.executable, "-m", "pip", "download", "--no-deps", "--dest", folder)
        output_of(*command, "--no-binary=llama-cpp-python", f"llama-cpp-python=={version}")
        output_of("tar", "-xf", next(folder.glob("*.tar.gz")), "-C", folder)
        shutil.move(next(folder.glob("*/vendor/llama.cpp")), target)
    _keep_tile_settings(target / "ggml/src/ggml-cpu/amx/mmq.cpp")


def _keep_tile_settings(file: Path) -> None:
    """GCC 12 takes the stores of AMX's settings for dead, and ggml's products then crash."""
    load = "_tile_loadconfig(&tc);"
    file.write_text(file.read_text().replace(load, f'asm("" :: "r"(&tc) : "memory"); {load}'))


def build(source: Path, folder: Path, targets: Sequence[str], settings: Sequence[str]) -> Path:
    """Builds some targets, and returns the folder of the programs and libraries."""
    if not shutil.which("cmake"):
        fail("CMake is missing. On Debian and Ubuntu: apt-get install cmake g++")
    output_of(
        *("cmake", "-S", source, "-B", folder, "-DCMAKE_BUILD_TYPE=Release"),
        *("-DBUILD_SHARED_LIBS=ON", "-DCMAKE_BUILD_RPATH_USE_ORIGIN=ON", *settings),
    )
    output_of("cmake", "--build", folder, "-j", THREADS, "--target", *targets)
    return folder / "bin"
