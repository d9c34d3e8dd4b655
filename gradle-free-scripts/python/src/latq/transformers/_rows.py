"""A list of coded rows, which may come from several matrices."""

import bisect
import itertools
from collections.abc import Iterable
from typing import NamedTuple, NoReturn

import torch

from latq._errors import LatqError
from latq.transformers._matrix import Matrix


class ReadOnlyError(LatqError):
    """Something would have changed coded rows."""


class Run(NamedTuple):
    matrix: Matrix
    first: int
    size: int


class Rows:
    """Runs of rows of one length. Cutting and joining them moves no data. Immutable."""

    def __init__(self, runs: Iterable[Run]) -> None:
        self.runs = tuple(runs)
        self._starts = [0, *itertools.accumulate(run.size for run in self.runs)]
        self.size = self._starts[-1]
        self.name, self.columns = self.runs[0].matrix.name, self.runs[0].matrix.columns

    @staticmethod
    def joined(parts: Iterable["Rows"]) -> "Rows":
        return Rows(run for part in parts for run in part.runs)

    def cut(self, first: int, size: int) -> "Rows":
        runs, end = [], first + size
        index = bisect.bisect_right(self._starts, first) - 1
        while first < end:
            run, skipped = self.runs[index], first - self._starts[index]
            taken = min(run.size - skipped, end - first)
            runs.append(Run(run.matrix, run.first + skipped, taken))
            first, index = first + taken, index + 1
        return Rows(runs)

    def loaded(self) -> "Rows":
        """The same rows on the device, each run as a matrix of its own."""
        runs = [Run(run.matrix.part(run.first, run.size), 0, run.size) for run in self.runs]
        for run in runs:
            run.matrix.load()
        return Rows(runs)

    def multiply(self, vectors: torch.Tensor) -> torch.Tensor:
        """vectors · Wᵀ in float32, over the last axis."""
        if vectors.shape[-1] != self.columns:
            raise RuntimeError(
                f"{self.name} takes vectors of {self.columns}, but its input has "
                f"the shape {tuple(vectors.shape)}"
            )
        floats = (vectors if vectors.is_cpu else vectors.cpu()).float().contiguous()
        try:
            return self._multiply(floats)
        except LatqError:
            # The engine refuses NaN, which a model may well hold in padding that it masks later.
            broken = ~floats.isfinite().all(dim=-1, keepdim=True)
            if not broken.any():
                raise
            return self._multiply(floats.masked_fill(broken, 0)).masked_fill_(broken, torch.nan)

    def _multiply(self, floats: torch.Tensor) -> torch.Tensor:
        if len(self.runs) == 1 and self.size == self.runs[0].matrix.rows:
            return self.runs[0].matrix.multiply(floats)
        parts = [m.multiply(floats).narrow(-1, first, size) for m, first, size in self.runs]
        return torch.cat(parts, dim=-1)

    def read(self, indices: torch.Tensor) -> torch.Tensor:
        """The rows with these indices, in float32."""
        wanted = indices.to("cpu", torch.int64).flatten()
        if len(wanted) and not 0 <= wanted.min() <= wanted.max() < self.size:
            raise IndexError(
                f"index out of range: {self.name} has {self.size} rows, but the "
                f"indices go from {int(wanted.min())} to {int(wanted.max())}"
            )
        if len(self.runs) == 1:
            return self.runs[0].matrix.read(wanted + self.runs[0].first)
        output = torch.empty(len(wanted), self.columns, dtype=torch.float32, device="cpu")
        for run, start in zip(self.runs, self._starts, strict=False):
            within = (wanted >= start) & (wanted < start + run.size)
            output[within] = run.matrix.read(wanted[within] - start + run.first)
        return output

    def refuse(self, action: str) -> NoReturn:
        raise ReadOnlyError(
            f"{self.name!r} is held as latq codes, which cannot be {action}. model.dequantize() "
            "turns all weights into floats. To train other parameters only, first call "
            "model.requires_grad_(False)."
        )
