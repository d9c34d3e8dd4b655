"""A coded tensor's parameters, their limits, and the sizes that they imply."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from latq._lattices import LATTICES, Lattice
from latq._safetensors import integer, integers, json_object, sizes

_WORD_BITS = 56
_LONGEST_TEXT = 4096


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
        dimension, limit = len(lattice.basis), integer("limit", fields["limit"], 127, 4095)
        _require(limit in (127, 4095), f"limit is {limit}, but must be 127 or 4095")
        q = integer("q", fields["q"], 2, 256)
        blocks = integer("groupBlocks", fields["groupBlocks"], 1, 32 // dimension)
        multipliers = integers("a multiplier", fields["multipliers"], -limit, limit)
        integer("the number of multipliers", len(multipliers), 2, 16)
        _require(_rises([2, *map(abs, multipliers)]), "its multipliers must rise in size from 2")
        reach = 256 * int(lattice.basis[-1, -1])  # The last diagonal entry is the period.
        centre = integers(
            "centre", fields["centre"], *(-255, 0) if limit == 127 else (-reach, reach)
        )
        integer("the length of centre", len(centre), dimension, dimension)
        _require(
            limit == 4095 or (fields["lattice"] == "e8" and blocks == 2 and q <= 16),
            "the limit 127 is for pairs of E8 blocks up to q = 16",
        )
        return Code(lattice, q, blocks * dimension, multipliers, centre, limit)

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
        states = integer("states", fields["states"], 256, 4096)
        _require(states in (256, 1024, 4096), f"states is {states}, but must be 256, 1024 or 4096")
        generators = integers("a generator", fields["generators"], 0, 2 * states - 1)
        _require(
            [generator & (states | 1) for generator in generators] == [states | 1] + [0] * 7,
            "of 8 generators, the first must have both ends of the window, and the others neither",
        )
        levels = integers("a level", fields["levels"], 0, 127)
        _require(len(levels) == 128 and _rises(levels), "it must have 128 levels that rise")
        return Trellis(integer("quarters", fields["quarters"], 4, 24), states, generators, levels)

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

    dtype: str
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
        dtype, seed = fields["dtype"], fields["seed"]
        _require(dtype in ("F16", "BF16", "F32", "F64"), f"{dtype!r} is no type of a coded tensor")
        transposed, entropy = fields["transposed"], fields["entropy"]
        _require(type(transposed) is type(entropy) is bool, "a flag is neither true nor false")
        shape, columns = sizes(fields["shape"]), integer("columns", fields["columns"], 1, 2**20)
        turns = len(shape) in (2, 3) and shape[-2] == columns
        if math.prod(shape) % columns or (transposed and not turns):
            raise ValueError(f"the shape {shape} has no rows of {columns}")
        integer("the number of rows", math.prod(shape) // columns, 1, 2**31 - 1)
        _require(bool(re.fullmatch("-?[0-9]+", seed)), f"the seed {seed!r} is no decimal number")
        steps = integers("a step", fields["steps"], 2**24, 2**44)
        integer("the number of steps", len(steps), 3, 3)
        number = integer("code", fields["code"], 0, 2**31 - 1)
        code = metadata[f"latq.code.{number}"]
        trellis = json_object(code)["lattice"] == "trellis"
        _require(not (trellis and entropy), "a trellis has no indices to entropy-code")
        return Matrix(
            dtype,
            shape,
            transposed,
            columns,
            integer("kept", fields["kept"], 1, columns),
            integer("seed", int(seed), -(2**63), 2**63 - 1),
            Trellis.parse(code) if trellis else Code.parse(code),
            entropy,
            steps[0],
            column_scales,
        )

    @property
    def version(self) -> int:
        """The first version of the format that can hold it."""
        turned_stack = self.transposed and len(self.shape) == 3
        return 2 if isinstance(self.code, Trellis) or turned_stack else 1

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
    integer("the length of its parameters", len(text), 0, _LONGEST_TEXT)
    fields = json_object(text)
    if sorted(fields) != sorted(names.split()):
        raise ValueError(f"parameters have the fields {sorted(fields)}, but need {names}")
    return fields


def _rises(values: list[int]) -> bool:
    return values == sorted(values)


def _require(condition: bool, rule: str) -> None:
    if not condition:
        raise ValueError(rule)
