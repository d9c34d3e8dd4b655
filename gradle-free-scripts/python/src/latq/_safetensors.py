"""The rules of a safetensors header. Breaking one is a ValueError."""

import json
import math
from typing import Any, NamedTuple, NoReturn

_MOST_DIMENSIONS = 16
_LONGEST_NAME = 4096
_BITS = {
    **{f"{kind}{bits}": bits for kind in "UI" for bits in (8, 16, 32, 64)},
    **{f"F8_{kind}": 8 for kind in ("E5M2", "E4M3", "E8M0", "E4M3FNUZ", "E5M2FNUZ")},
    **{"BOOL": 8, "F4": 4, "F6_E2M3": 6, "F6_E3M2": 6},
    **{"F16": 16, "BF16": 16, "F32": 32, "F64": 64, "C64": 64},
}


class Entry(NamedTuple):
    """A stored tensor. Entries sort by their place in the data."""

    start: int
    end: int
    dtype: str
    shape: list[int]


def parse(text: bytes) -> tuple[dict[str, Entry], dict[str, str]]:
    """The tensors in the order of their data, which has no hole, and the metadata."""
    members = json_object(text.decode("utf-8"))
    metadata = members.pop("__metadata__", None)
    metadata = {} if metadata is None else metadata
    if not all(isinstance(value, str) for value in metadata.values()):
        raise ValueError("a value of its metadata is no string")
    entries = {name: _entry(name, fields) for name, fields in members.items()}
    entries = dict(sorted(entries.items(), key=lambda item: item[1]))
    position = 0
    for name, (start, end, _, _) in entries.items():
        if start != position:
            raise ValueError(f"{name!r} lies at {start} to {end}, but must start at {position}")
        position = end
    return entries, metadata


def _entry(name: str, fields: dict[str, Any]) -> Entry:
    start, end = integers("an offset", fields["data_offsets"], 0, 2**63 - 1)
    dtype, shape = fields["dtype"], sizes(fields["shape"])
    if len(name) > _LONGEST_NAME or dtype not in _BITS:
        raise ValueError(f"{name[:100]!r} has too long a name, or an unknown dtype")
    if 8 * (end - start) != _BITS[dtype] * math.prod(shape):
        raise ValueError(f"{name!r} is {dtype} {shape}, which does not fill {start} to {end}")
    return Entry(start, end, dtype, shape)


def json_object(text: str) -> dict[str, Any]:
    """Python's own parser would take NaN, and a key that occurs twice."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) != len(pairs):
            raise ValueError("a key occurs twice in its header")
        return members

    def refuse(word: str) -> NoReturn:
        raise ValueError(f"its header holds {word}, which is no JSON")

    value = json.loads(text, object_pairs_hook=unique, parse_constant=refuse)
    if not isinstance(value, dict):
        raise ValueError("its header holds another value in place of a JSON object")
    return value


def sizes(shape: object) -> list[int]:
    found = integers("a size", shape, 0, 2**63 - 1)
    integer("the number of dimensions", len(found), 0, _MOST_DIMENSIONS)
    return found


def integers(name: str, values: object, least: int, most: int) -> list[int]:
    if not isinstance(values, list):
        raise ValueError(f"{name} must be in an array, but the value is {values!r}")
    return [integer(name, value, least, most) for value in values]


def integer(name: str, value: object, least: int, most: int) -> int:
    if type(value) is not int or not least <= value <= most:
        raise ValueError(f"{name} is {value!r}, but must be an integer from {least} to {most}")
    return value
