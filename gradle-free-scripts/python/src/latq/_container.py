"""The checksummed safetensors container of docs/format.md. Damage is a ValueError."""

import itertools
import math
import os
import re
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from latq import _safetensors
from latq._errors import LatqError, TooNewError
from latq._parameters import Matrix

_VERSION = 3
_LONGEST_HEADER = 100_000_000
_LINKS_VERSION = 3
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
    """An open latq file whose header has passed every check.

    `twins` gives the stored name for each further name of a coded tensor, and `stacks` the names
    of the matrices of each stack that is coded in parts.
    """

    def __init__(self, path: Path, stream: BinaryIO) -> None:
        self._stream = stream
        header = _read_header(path, stream)
        self._data_start = len(header)
        self.entries, metadata = _safetensors.parse(header[8:])
        size = stream.seek(0, os.SEEK_END)
        needed = len(header) + max((entry.end for entry in self.entries.values()), default=0)
        if size != needed:
            raise ValueError(f"it has {size} bytes, but needs {needed}")
        version = _version(path, metadata)
        _check_header_crc(header, metadata)

        filled = [name for name, entry in self.entries.items() if entry.start < entry.end]
        crcs = metadata["latq.crc32"]
        if len(crcs) != 8 * len(filled) or not re.fullmatch("[0-9a-f]*", crcs):
            raise ValueError(f"it does not hold a CRC for each of its {len(filled)} tensors")
        self._crcs = {name: int(crcs[8 * k : 8 * k + 8], 16) for k, name in enumerate(filled)}

        self.coded: dict[str, Matrix] = {}
        taken: set[str] = set()
        for name, text in _under("latq.tensor.", metadata).items():
            matrix = Matrix.parse(text, metadata, f"{name}:columns" in self.entries)
            for section, (dtype, shape) in matrix.sections.items():
                self._check_section(f"{name}:{section}", dtype, shape)
                taken.add(f"{name}:{section}")
            self.coded[name] = matrix
        self.copied = [name for name in self.entries if name not in taken]
        self.twins = _under("latq.same.", metadata)
        self.stacks = {
            name: _parts(name, count) for name, count in _under("latq.stack.", metadata).items()
        }
        self._check_links()
        least = max((matrix.version for matrix in self.coded.values()), default=1)
        if version < (_LINKS_VERSION if self.twins or self.stacks else least):
            raise ValueError("its tensors need a later format version than it states")

    def array(self, name: str) -> NDArray[Any]:
        """Reads one stored tensor, and checks its CRC."""
        start, end, dtype, shape = self.entries[name]
        self._stream.seek(self._data_start + start)
        raw = np.fromfile(self._stream, np.uint8, end - start)
        if zlib.crc32(raw.data) != self._crcs.get(name, 0):
            raise ValueError(f"the CRC of {name!r} does not match")
        if dtype == "BF16":
            return (raw.view("<u2").astype(np.uint32) << 16).view(np.float32).reshape(shape)
        if dtype in _NUMPY_TYPES:
            return raw.view(_NUMPY_TYPES[dtype]).reshape(shape)
        return raw.reshape(shape) if raw.size == math.prod(shape) else raw

    def _check_section(self, name: str, dtype: str, shape: list[int] | None) -> None:
        if name not in self.entries:
            raise ValueError(f"{name!r} is missing")
        entry = self.entries[name]
        if entry.dtype != dtype or entry.shape != (shape or [entry.end - entry.start]):
            raise ValueError(
                f"{name!r} is {entry.dtype!r} {entry.shape}, but must be {dtype} {shape}"
            )

    def _check_links(self) -> None:
        names = [*self.entries, *self.coded, *self.twins, *self.stacks]
        if len(set(names)) != len(names):
            raise ValueError("two of its tensors have one name")
        for name in itertools.chain(self.twins.values(), *self.stacks.values()):
            if name not in self.coded:
                raise ValueError(f"it refers to {name!r}, which is no coded tensor of the file")
        for name, parts in self.stacks.items():
            kinds = {(self.coded[part].dtype, *self.coded[part].shape) for part in parts}
            if len(kinds) > 1 or len(self.coded[parts[0]].shape) != 2:
                raise ValueError(f"the matrices of {name!r} are not of one shape and type")


def _under(prefix: str, metadata: dict[str, str]) -> dict[str, str]:
    return {key[len(prefix) :]: text for key, text in metadata.items() if key.startswith(prefix)}


def _parts(stack: str, count: str) -> list[str]:
    if not re.fullmatch("[1-9][0-9]{0,5}", count):
        raise ValueError(f"the stack {stack!r} has {count!r} matrices")
    return [f"{stack}[{index}]" for index in range(int(count))]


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


def _version(path: Path, metadata: dict[str, str]) -> int:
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
    return int(version)


def _check_header_crc(header: bytes, metadata: dict[str, str]) -> None:
    match = re.search(rb'(?<!\\)"latq\.checksum":"', header)
    if match is None:
        raise ValueError("its header has no CRC")
    start, end = match.end(), match.end() + 8
    crc = zlib.crc32(header[:start] + b"00000000" + header[end:])
    if f"{crc:08x}" != metadata["latq.checksum"]:
        raise ValueError("the CRC of its header does not match")
