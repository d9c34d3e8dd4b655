"""Writes test-data/invalid: latq files with right CRCs, each of which breaks one rule of
docs/format.md. Both readers must refuse them all, and must take those in its folder `valid`.

    python -m tools.invalid_files
"""

import json
import struct
import zlib
from collections.abc import Iterator
from copy import deepcopy
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).resolve().parents[3] / "test-data" / "invalid"

# A file, as its metadata and, under the keys without "latq.", each dtype, shape and data.
_File = dict[str, Any]

_STEPS = [2**35] * 3
_TENSOR = {"dtype": "F32", "shape": [1, 16], "transposed": False, "columns": 16, "kept": 16}
_TENSOR |= {"seed": "0", "code": 0, "entropy": False, "steps": _STEPS}
_E8 = {"lattice": "e8", "q": 16, "groupBlocks": 2, "multipliers": [4, -5]}
_E8 |= {"centre": [0, -1, -2, -3, -4, -5, -6, -8], "limit": 127}
_GENERATORS = [453, 252, 42, 112, 106, 40, 28, 154]
_TRELLIS = {"lattice": "trellis", "quarters": 16, "states": 256, "generators": _GENERATORS}
_TRELLIS |= {"levels": [0] * 127 + [9]}


def _bytes(data: bytes, *shape: int) -> tuple[str, list[int], bytes]:
    return "U8", list(shape or [len(data)]), data


def _mean(value: float) -> tuple[str, list[int], bytes]:
    return "F32", [1], struct.pack("<f", value)


def _segment(frequencies: tuple[int, int], state: int, stream: bytes = b"") -> _File:
    return {
        "w:indices": _bytes(struct.pack("<I2HI", 8 + len(stream), *frequencies, state) + stream)
    }


def _matrix(name: str) -> _File:
    return {
        f"latq.tensor.{name}": dict(_TENSOR),
        f"{name}:means": _mean(0.5),
        f"{name}:scales": ("U16", [1], struct.pack("<H", 185 << 7)),
        f"{name}:digits": _bytes(bytes(8), 1, 8),
        f"{name}:indices": _bytes(bytes(1), 1, 1),
    }


def _changed(file: _File, changes: _File) -> _File:
    """An object is merged into the one that is there, and None takes a member away."""
    result = deepcopy(file)
    for key, value in changes.items():
        if isinstance(value, dict):
            value = _changed(result.get(key, {}), value)
        result[key] = value
    return {key: value for key, value in result.items() if value is not None}


def _code(**fields: object) -> _File:
    return {"latq.code.0": fields}


def _tensor(**fields: object) -> _File:
    return {"latq.tensor.w": fields}


_LATTICE = {"latq.version": "1", "latq.code.0": _E8, **_matrix("w"), "b": _mean(1)}
_VALID = {
    "lattice": _LATTICE,
    "wide": _changed(_LATTICE, _code(limit=4095, centre=[1024] * 8)),
    "entropy": _changed(_LATTICE, _tensor(entropy=True) | _segment((32768, 0), 2**23)),
    "trellis": _changed(
        _LATTICE | {"latq.code.0": _TRELLIS},
        {"latq.version": "2", "w:digits": _bytes(bytes(8)), "w:indices": None},
    ),
    "links": _LATTICE
    | {"latq.version": "3", "latq.same.v": "w", "latq.stack.s": "2"}
    | _matrix("s[0]")
    | _matrix("s[1]"),
}

# For each valid file, the changes that spoil it.
_FAULTS: dict[str, dict[str, _File]] = {
    "lattice": {
        "mean-nan": {"w:means": _mean(float("nan"))},
        "mean-infinite": {"w:means": _mean(float("-inf"))},
        "column-scale": {"w:columns": _bytes(bytes([65] * 16))},
        "no-column-scales": {"w:columns": _bytes(b"")},
        "version-0": {"latq.version": "0"},
        "version-01": {"latq.version": "01"},
        "version-for-stack": _tensor(shape=[1, 16, 1], transposed=True),
        "multiplier-1": _code(multipliers=[1, 5]),
        "multipliers-fall": _code(multipliers=[5, -4]),
        "centre-above-0": _code(centre=[1] * 8),
        "centre-below-255": _code(centre=[-256] * 8),
        "limit-for-d4": _code(lattice="d4", groupBlocks=4, centre=[0] * 4),
        "limit-for-one-block": _code(groupBlocks=1),
        "limit-for-q": _code(q=32) | {"w:digits": _bytes(bytes(10), 1, 10)},
        "dtype": _tensor(dtype="I32"),
        "no-rows": _tensor(shape=[0, 16])
        | {"w:means": ("F32", [0], b""), "w:scales": ("U16", [0], b"")}
        | {"w:digits": _bytes(b"", 0, 8), "w:indices": _bytes(b"", 0, 1)},
        "transposed-4d": _tensor(shape=[1, 1, 16, 1], transposed=True) | {"latq.version": "2"},
        "transposed-0": _tensor(transposed=0),
        "entropy-0": _tensor(entropy=0),
        "code-text": _tensor(code="0"),
        "seed-number": _tensor(seed=0),
        "seed-plus": _tensor(seed="+1"),
        "seed-large": _tensor(seed=str(2**63)),
        "steps-two": _tensor(steps=_STEPS[:2]),
        "steps-last": _tensor(steps=[*_STEPS[:2], 1]),
        "field-twice": {"latq.tensor.w": json.dumps(_TENSOR).replace("{", '{"kept":16,')},
        "name-stored": {"w": _mean(1)},
        "copied-dtype": {"b": ("F31", [1], bytes(4))},
        "copied-size": {"b": ("F8_E4M3", [3], bytes(4))},
        "metadata-number": {"latq.note": 1},
        "crc-tail": {"latq.crc32": "{}0"},
    },
    "wide": {"centre-far": _code(centre=[1025] * 8)},
    "entropy": {
        "frequencies": _segment((32767, 0), 2**23),
        "state-low": _segment((32768, 0), 2**15, bytes(1)),
        "stream-left": _segment((32768, 0), 2**23, bytes(1)),
    },
    "trellis": {
        "version": {"latq.version": "1"},
        "generator-first": _code(generators=[452, *_GENERATORS[1:]]),
        "generator-other": _code(generators=[*_GENERATORS[:7], 256]),
        "levels-fall": _code(levels=[9] + [0] * 127),
        "entropy": _tensor(entropy=True),
    },
    "links": {
        "version": {"latq.version": "2"},
        "same-absent": {"latq.same.v": "x"},
        "same-copied": {"latq.same.v": "b"},
        "same-chain": {"latq.same.u": "v"},
        "same-taken": {"latq.same.w:means": "w"},
        "same-as-stack": {"latq.same.s": "w"},
        "stack-count": {"latq.stack.s": "0"},
        "stack-short": {"latq.stack.s": "3"},
        "stack-types": {"latq.tensor.s[1]": {"dtype": "F16"}},
    },
}


def _written(file: _File) -> bytes:
    metadata: dict[str, Any] = {"latq.checksum": "00000000"}
    entries, data, crcs = {}, b"", ""
    for key, value in file.items():
        if key.startswith("latq."):
            metadata[key] = _compact(value) if isinstance(value, dict) else value
        else:
            dtype, shape, content = value
            offsets = [len(data), len(data) + len(content)]
            entries[key] = {"dtype": dtype, "shape": shape, "data_offsets": offsets}
            data += content
            crcs += f"{zlib.crc32(content):08x}" if content else ""
    metadata["latq.crc32"] = metadata.get("latq.crc32", "{}").format(crcs)
    text = _compact({"__metadata__": metadata, **entries}).encode()
    header = len(text).to_bytes(8, "little") + text
    return header.replace(b'"00000000"', b'"%08x"' % zlib.crc32(header), 1) + data


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def files() -> Iterator[tuple[Path, bytes]]:
    for base, file in _VALID.items():
        yield FOLDER / "valid" / f"{base}.latq", _written(file)
        for fault, changes in _FAULTS[base].items():
            yield FOLDER / f"{base}-{fault}.latq", _written(_changed(file, changes))


if __name__ == "__main__":
    for path, content in files():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
