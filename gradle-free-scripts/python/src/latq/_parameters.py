"""A coded tensor's parameters, their limits, and the sizes that they imply."""

import json
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from latq._lattices import LATTICES, Lattice

_WORD_BITS = 56


@dataclass(frozen=True)
class Code:
    """A nested-lattice code with its scale bank."""

    lattice: Lattice
    q: int
    group_size: int
    multipliers: list[int]
    centre: list[int]
    limit: int

    @staticmethod
    def parse(text: str) -> "Code":
        fields = _object(text, "lattice q groupBlocks multipliers centre limit")
        if fields["lattice"] not in LATTICES:
            raise ValueError(f"{fields['lattice']!r} is no lattice")
        lattice = LATTICES[fields["lattice"]]
        dimension, limit = len(lattice.basis), fields["limit"]
        if limit not in (127, 4095):
            raise ValueError(f"limit is {limit!r}, but must be 127 or 4095")
        _integer("the number of multipliers", len(fields["multipliers"]), 2, 16)
        _integer("the length of centre", len(fields["centre"]), dimension, dimension)
        return Code(
            lattice,
            _integer("q", fields["q"], 2, 256),
            _integer("groupBlocks", fields["groupBlocks"], 1, 32 // dimension) * dimension,
            [_integer("a multiplier", value, -limit, limit) for value in fields["multipliers"]],
            [_integer("centre", value, -(2**31), 2**31 - 1) for value in fields["centre"]],
            limit,
        )

    @property
    def index_bits(self) -> int:
        return (len(self.multipliers) - 1).bit_length()

    def groups(self, kept: int) -> int:
        return -(-kept // self.group_size)

    def bits(self, digits: int) -> int:
        """The width of a word of so many digits."""
        return int(self.q**digits - 1).bit_length()

    @cached_property
    def word_digits(self) -> int:
        fitting = [count for count in range(_WORD_BITS, 0, -1) if self.bits(count) <= _WORD_BITS]
        return min(fitting, key=lambda count: self.bits(count) / count)


@dataclass(frozen=True)
class Trellis:
    """A trellis code."""

    quarters: int
    states: int
    generators: list[int]
    levels: list[int]
    limit: int = 127

    @staticmethod
    def parse(text: str) -> "Trellis":
        fields = _object(text, "lattice quarters states generators levels")
        states = _integer("states", fields["states"], 256, 4096)
        if states not in (256, 1024, 4096):
            raise ValueError(f"states is {states}, but must be 256, 1024 or 4096")
        _integer("the number of generators", len(fields["generators"]), 8, 8)
        _integer("the number of levels", len(fields["levels"]), 128, 128)
        return Trellis(
            _integer("quarters", fields["quarters"], 4, 24),
            states,
            [_integer("a generator", value, 0, 2 * states - 1) for value in fields["generators"]],
            [_integer("a level", value, 0, 127) for value in fields["levels"]],
        )

    def bits(self, row: int) -> int:
        """The bits of each weight of a row."""
        return (row + 1) * self.quarters // 4 - row * self.quarters // 4

    def row_start(self, row: int, kept: int) -> int:
        """The bytes of the rows before this one."""
        bits, rich = self.quarters // 4, row * (self.quarters % 4) // 4
        plain = (row - rich) * -(-kept * (bits - 1) // 8) + rich * -(-kept * bits // 8)
        return row * 2 * -(-kept // 16) + plain


@dataclass(frozen=True)
class Matrix:
    """The parameters of one coded tensor."""

    shape: list[int]
    transposed: bool
    columns: int
    kept: int
    seed: int
    code: Code | Trellis
    entropy: bool
    step: int
    column_scales: bool

    @staticmethod
    def parse(text: str, metadata: dict[str, str], column_scales: bool) -> "Matrix":
        fields = _object(text, "dtype shape transposed columns kept seed code entropy steps")
        shape = [_integer("a size", size, 0, 2**63 - 1) for size in fields["shape"]]
        columns = _integer("columns", fields["columns"], 1, 2**20)
        if math.prod(shape) % columns or (fields["transposed"] and shape[-2] != columns):
            raise ValueError(f"the shape {shape} has no rows of {columns}")
        code = metadata[f"latq.code.{fields['code']}"]
        return Matrix(
            shape,
            fields["transposed"],
            columns,
            _integer("kept", fields["kept"], 1, columns),
            int(fields["seed"]),
            (Trellis if json.loads(code)["lattice"] == "trellis" else Code).parse(code),
            fields["entropy"],
            _integer("a step", fields["steps"][0], 2**24, 2**44),
            column_scales,
        )

    @property
    def rows(self) -> int:
        return math.prod(self.shape) // self.columns

    @property
    def sections(self) -> dict[str, tuple[str, list[int] | None]]:
        """The dtype and shape of each stored tensor. A shape of None is any one-dimensional one."""
        code = self.code
        sections: dict[str, tuple[str, list[int] | None]] = {
            "means": ("F32", [self.rows]),
            "scales": ("U16", [self.rows]),
        }
        if self.column_scales:
            sections["columns"] = ("U8", [self.columns])
        if isinstance(code, Trellis):
            return sections | {"digits": ("U8", [code.row_start(self.rows, self.kept)])}
        groups = code.groups(self.kept)
        words, rest = divmod(groups * code.group_size, code.word_digits)
        digit_bits = words * code.bits(code.word_digits) + code.bits(rest)
        index_bytes = (groups * code.index_bits + 7) // 8
        sections["digits"] = ("U8", [self.rows, (digit_bits + 7) // 8])
        sections["indices"] = ("U8", None if self.entropy else [self.rows, index_bytes])
        return sections


def _object(text: str, names: str) -> dict[str, Any]:
    fields: dict[str, Any] = json.loads(text)
    if sorted(fields) != sorted(names.split()):
        raise ValueError(f"parameters have the fields {sorted(fields)}, but need {names}")
    return fields


def _integer(name: str, value: object, least: int, most: int) -> int:
    if type(value) is not int or not least <= value <= most:
        raise ValueError(f"{name} is {value!r}, but must be an integer from {least} to {most}")
    return value
