"""A matrix of a model's files, as it lies in the loaded model."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import torch


class Sheet(NamedTuple):
    """A parameter, or one matrix of a stack, as a list of vectors: its rows, or else its columns.

    The rows of a convolution's kernel run along all its axes but the first.
    """

    parameter: torch.nn.Parameter
    part: int | None = None
    by_columns: bool = False

    def within(self, whole: torch.Tensor) -> torch.Tensor:
        """Of the parameter's values, or of its gradient."""
        matrix = (whole if self.part is None else whole[self.part]).flatten(1)
        return matrix.T if self.by_columns else matrix

    @property
    def vectors(self) -> torch.Tensor:
        return self.within(self.parameter.data)


@dataclass(eq=False)
class Weight:
    """Those vectors of a stored matrix that came to lie in one sheet.

    `name` is that of the stored `tensor`, or of one matrix of it if it is a stack. `picked` is a
    slice if the whole matrix lies there in its order. The vectors were the stored rows, or else
    the stored columns. Only a product shows whether the inputs run `across` the vectors.
    """

    name: str
    tensor: str
    sheet: Sheet
    picked: slice | torch.Tensor
    stored_columns: bool = False
    across: bool | None = None

    @cached_property
    def addresses(self) -> range:
        picked = self.picked
        if not isinstance(picked, slice):
            picked = slice(int(picked.min()), int(picked.max()) + 1)
        return addresses(self.sheet.vectors[picked])

    def meets(self, inputs: int, along_rows: bool) -> bool:
        """Notes a product along the parameter's rows or columns, if latq can code it that way.

        A weight that is multiplied both ways keeps to the first.
        """
        across = along_rows == self.sheet.by_columns
        if not across:
            fits = inputs == self.sheet.vectors.shape[1]
        else:
            fits = isinstance(self.picked, slice) and inputs == len(self.sheet.vectors[self.picked])
        if fits and self.across is None:
            self.across = across
        return bool(fits) and self.across == across

    @property
    def is_input_first(self) -> bool:
        """Whether the file has it as input by output."""
        return self.stored_columns != bool(self.across)

    def within(self, whole: torch.Tensor) -> torch.Tensor:
        """Its part of the parameter or of its gradient, as output by input."""
        vectors = self.sheet.within(whole)[self.picked]
        return vectors.T if self.across else vectors

    @property
    def values(self) -> torch.Tensor:
        return self.within(self.sheet.parameter.data)


def addresses(view: torch.Tensor) -> range:
    """From its first element to its last."""
    last = sum((size - 1) * stride for size, stride in zip(view.shape, view.stride(), strict=True))
    return range(view.data_ptr(), view.data_ptr() + (last + 1) * view.element_size())
