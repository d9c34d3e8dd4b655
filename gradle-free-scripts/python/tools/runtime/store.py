"""The work folder: llama.cpp's programs and the models, each made when it is first needed."""

import argparse
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

from tools import llama_source
from tools.command import ROOT, THREADS, latq, log
from tools.runtime.process import run

# Of llama-cpp-python. The flags of llama.cpp's programs change between releases.
VERSION = "0.3.38"
SIZES = ("135M", "360M", "1.7B")
CODES = {"e8": (), "trellis": ("--lattice", "trellis", "--bits", "4")}

_FILES = (
    *("config.json", "generation_config.json", "model.safetensors", "merges.txt", "vocab.json"),
    *("special_tokens_map.json", "tokenizer.json", "tokenizer_config.json"),
)
# The last two keep the build and the programs off the network.
_BUILD = tuple(
    f"-DLLAMA_{part}=OFF"
    for part in ("BUILD_TESTS", "BUILD_EXAMPLES", "BUILD_APP", "USE_PREBUILT_UI", "OPENSSL")
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--device", default="opencl", help="latq's; opencl by default")
    parser.add_argument(
        "--folder",
        type=Path,
        default=ROOT / "target" / "models",
        help="keeps builds and models between runs, 12 GB or more; target/models by default",
    )


def kept(path: Path, make: Callable[[Path], object]) -> Path:
    """Makes a file or folder if it is missing. It gets its name only once it is whole."""
    if not path.exists():
        log(f"making {path}")
        path.parent.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(f"partial-{path.name}")
        if partial.is_dir():
            shutil.rmtree(partial)
        partial.unlink(missing_ok=True)
        make(partial)
        partial.rename(path)
    return path


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self._llama = self.folder / f"llama.cpp-{VERSION}"

    def program(self, name: str) -> Path:
        """One of llama.cpp's, built for this processor."""
        path = self._llama / "build" / "bin" / name
        if not path.exists():
            log(f"building {name}; the first program takes some minutes")
            llama_source.build(self.source(), self._llama / "build", [name], _BUILD)
        return path

    def avx2_libraries(self) -> Path:
        """ggml for AVX2 alone, which the programs take from LD_LIBRARY_PATH."""
        settings = (*_BUILD, *llama_source.AVX2_ALONE)
        return llama_source.build(self.source(), self._llama / "avx2", ["ggml-cpu"], settings)

    def original(self, size: str) -> Path:
        def download(target: Path) -> None:
            from huggingface_hub import hf_hub_download

            # By name, since some mirrors cannot list a model's files.
            for file in _FILES:
                hf_hub_download(f"HuggingFaceTB/SmolLM2-{size}-Instruct", file, local_dir=target)

        return kept(self._model(size, ""), download)

    def quantized(self, size: str, code: str) -> Path:
        return kept(
            self._model(size, f"-{code}"),
            lambda target: latq("quantize", self.original(size), target, *CODES[code]),
        )

    def gguf(self, size: str, kind: str) -> Path:
        def quantize(target: Path) -> None:
            whole = self.bf16(size)
            run([self.program("llama-quantize"), whole, target, kind, THREADS])

        return kept(self._model(size, f"-{kind}.gguf"), quantize)

    def bf16(self, size: str) -> Path:
        return kept(
            self._model(size, "-BF16.gguf"), lambda file: self.convert(self.original(size), file)
        )

    def convert(self, folder: Path, gguf: Path) -> None:
        converter = self.source() / "convert_hf_to_gguf.py"
        run([sys.executable, converter, folder, "--outtype", "bf16", "--outfile", gguf])

    def source(self) -> Path:
        return kept(self._llama / "source", lambda target: llama_source.download(VERSION, target))

    def _model(self, size: str, suffix: str) -> Path:
        return self.folder / "models" / f"SmolLM2-{size}-Instruct{suffix}"
