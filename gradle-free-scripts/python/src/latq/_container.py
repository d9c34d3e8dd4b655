"""The checksummed safetensors container of docs/format.md. Damage is a ValueError."""

import json
import math
import os
import re
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from latq._errors import LatqError, TooNewError
from latq._parameters import Matrix

_VERSION = 2
_LONGEST_HEADER = 100_000_000
_TENSOR_KEY = "latq.tensor."
_NUMPY_TYPES = {
    **{f"U{8 * size}": f"<u{size}" for size in (1, 2, 4, 8)},
    **{f"I{8 * size}": f"<i{size}" for size in (1, 2, 4, 8)},
    **{f"F{8 * size}": f"<f{size}" for size in (2, 4, 8)},
    "BOOL": "?",
    "C64": "<c8",
}


class PlainFileError(LatqError):
    """A safetensors file that latq did not write."""


class Container:
    """An open latq file whose header has passed every check."""

    def __init__(self, path: Path, stream: BinaryIO) -> None:
        self._stream = stream
        header = _read_header(path, stream)
        self._data_start = len(header)
        self._entries: dict[str, Any] = json.loads(header[8:])
        metadata = self._entries.pop("__metadata__", None) or {}
        in_order = sorted(self._entries, key=self._span)
        self._check_extent(in_order, stream.seek(0, os.SEEK_END))
        _check_version(path, metadata)
        _check_header_crc(header)

        filled = [name for name in in_order if self._span(name)[0] < self._span(name)[1]]
        crcs = re.findall(".{8}", metadata["latq.crc32"])
        if len(crcs) != len(filled):
            raise ValueError(f"it has {len(crcs)} CRCs for {len(filled)} tensors")
        self._crcs = {name: int(crc, 16) for name, crc in zip(filled, crcs, strict=True)}

        self.coded: dict[str, Matrix] = {}
        taken: set[str] = set()
        for key in metadata:
            if key.startswith(_TENSOR_KEY):
                name = key.removeprefix(_TENSOR_KEY)
                matrix = Matrix.parse(metadata[key], metadata, f"{name}:columns" in self._entries)
                for section, (dtype, shape) in matrix.sections.items():
                    self._check_section(f"{name}:{section}", dtype, shape)
                    taken.add(f"{name}:{section}")
                self.coded[name] = matrix
        self.copied = [name for name in in_order if name not in taken]

    def array(self, name: str) -> NDArray[Any]:
        """Reads one stored tensor, and checks its CRC."""
        start, end = self._span(name)
        self._stream.seek(self._data_start + start)
        raw = np.fromfile(self._stream, np.uint8, end - start)
        if zlib.crc32(raw.data) != self._crcs.get(name, 0):
            raise ValueError(f"the CRC of {name!r} does not match")
        dtype, shape = self._entries[name]["dtype"], self._entries[name]["shape"]
        if dtype == "BF16":
            return (raw.view("<u2").astype(np.uint32) << 16).view(np.float32).reshape(shape)
        if dtype in _NUMPY_TYPES:
            return raw.view(_NUMPY_TYPES[dtype]).reshape(shape)
        return raw.reshape(shape) if raw.size == math.prod(shape) else raw

    def _span(self, name: str) -> tuple[int, int]:
        start, end = self._entries[name]["data_offsets"]
        return start, end

    def _check_extent(self, in_order: list[str], file_size: int) -> None:
        position = 0
        for name in in_order:
            start, end = self._span(name)
            if start != position or end < start:
                raise ValueError(f"{name!r} lies at {start} to {end}, but must start at {position}")
            position = end
        if self._data_start + position != file_size:
            raise ValueError(f"it has {file_size} bytes, but needs {self._data_start + position}")

    def _check_section(self, name: str, dtype: str, shape: list[int] | None) -> None:
        if name not in self._entries:
            raise ValueError(f"{name!r} is missing")
        entry = self._entries[name]
        if entry["dtype"] != dtype or entry["shape"] != (shape or entry["shape"][:1]):
            raise ValueError(
                f"{name!r} is {entry['dtype']!r} {entry['shape']}, but must be {dtype} {shape}"
            )


def _read_header(path: Path, stream: BinaryIO) -> bytes:
    prefix = stream.read(8)
    length = int.from_bytes(prefix, "little")
    if length > _LONGEST_HEADER:
        raise LatqError(
            f"{path} is not a latq file, or its first bytes are damaged. Name the output of "
            "`latq quantize`; if this is a Git LFS pointer or a web page, download the real file."
        )
    header = prefix + stream.read(length)
    if len(header) < 8 + length:
        raise ValueError(f"it has {len(header)} bytes, but its header alone needs {8 + length}")
    return header


def _check_version(path: Path, metadata: dict[str, str]) -> None:
    if not any(key.startswith("latq.") for key in metadata):
        raise PlainFileError(
            f"{path} is a safetensors file that latq did not write. Open it with the safetensors "
            "package, or run `latq quantize` on it."
        )
    version = metadata.get("latq.version", "")
    if not re.fullmatch("[1-9][0-9]*", version):
        raise ValueError(f"its format version is {version!r}")
    if int(version) > _VERSION:
        raise TooNewError(
            f"{path} has format version {version}, and this reader knows up to version "
            f"{_VERSION}. Upgrade the latq package."
        )


def _check_header_crc(header: bytes) -> None:
    match = re.search(rb'(?<!\\)"latq\.checksum":"', header)
    if match is None:
        raise ValueError("its header has no CRC")
    start, end = match.end(), match.end() + 8
    if b"%08x" % zlib.crc32(header[:start] + b"00000000" + header[end:]) != header[start:end]:
        raise ValueError("the CRC of its header does not match")
