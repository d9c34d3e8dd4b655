"""A list of coded rows, which may come from several matrices."""

import bisect
import itertools
from collections.abc import Iterable, Sequence
from typing import NamedTuple, NoReturn

import numpy as np
import torch

from latq._errors import LatqError
from latq.transformers import _heap
from latq.transformers._matrix import Matrix

# Many vectors are multiplied in batches of about so many floats, if these are enough to be fast.
_BATCH_FLOATS = 1 << 20
_LEAST_VECTORS = 48


def numbers(count: int) -> torch.Tensor:
    """From 0 on, in main memory whatever torch's default device is."""
    return torch.arange(count, device="cpu")


class ReadOnlyError(LatqError):
    """Something would have changed coded rows."""


class Run(NamedTuple):
    matrix: Matrix
    first: int
    size: int


class Rows:
    """Runs of rows of one length. Cutting, joining and reordering them moves no codes. Immutable.

    `order` picks the rows from those of the runs, where they are not simply all of them in turn.
    """

    def __init__(self, runs: Iterable[Run], order: torch.Tensor | None = None) -> None:
        self.runs, self.order = tuple(runs), order
        self._starts = [0, *itertools.accumulate(run.size for run in self.runs)]
        self.size = self._starts[-1] if order is None else len(order)
        self.name, self.columns = self.runs[0].matrix.name, self.runs[0].matrix.columns
        # A model picks an expert from its stack for every token.
        self._cuts: dict[tuple[int, int], Rows] = {}

    @staticmethod
    def joined(parts: Sequence["Rows"]) -> "Rows":
        runs = [run for part in parts for run in part.runs]
        if all(part.order is None for part in parts):
            return Rows(runs)
        starts = itertools.accumulate((part._starts[-1] for part in parts), initial=0)
        places = [
            start + p._places(numbers(p.size)) for start, p in zip(starts, parts, strict=False)
        ]
        return Rows(runs, torch.cat(places))

    def _places(self, indices: torch.Tensor) -> torch.Tensor:
        return indices if self.order is None else self.order[indices]

    def cut(self, first: int, size: int) -> "Rows":
        if self.order is not None:
            if (first, size) not in self._cuts:
                self._cuts[first, size] = self.take(first + numbers(size))
            return self._cuts[first, size]
        runs, end = [], first + size
        index = bisect.bisect_right(self._starts, first) - 1
        while first < end:
            run, skipped = self.runs[index], first - self._starts[index]
            taken = min(run.size - skipped, end - first)
            runs.append(Run(run.matrix, run.first + skipped, taken))
            first, index = first + taken, index + 1
        return Rows(runs)

    def take(self, indices: torch.Tensor) -> "Rows":
        """The rows with these indices, of which there must be one."""
        places = self._places(indices).numpy()
        owners = np.searchsorted(self._starts, places, side="right") - 1
        by_owner = np.argsort(owners, kind="stable")
        groups = np.split(by_owner, np.flatnonzero(np.diff(owners[by_owner])) + 1)
        runs, order, start = [], np.empty_like(places), 0
        for group in sorted(groups, key=lambda group: group[0]):
            owner = owners[group[0]]
            run, within = self.runs[owner], places[group] - self._starts[owner]
            first, size = int(within.min()), int(np.ptp(within)) + 1
            if size > len(group):
                # Whoever has the rows in the gaps can then share the run.
                first, size = 0, run.size
            runs.append(Run(run.matrix, run.first + first, size))
            order[group] = start + within - first
            start += size
        plain = np.array_equal(order, np.arange(start))
        return Rows(runs, None if plain else torch.from_numpy(order))

    def loaded(self) -> "Rows":
        """The same rows on the device, each run as a matrix of its own."""
        runs = [Run(run.matrix.part(run.first, run.size), 0, run.size) for run in self.runs]
        for run in runs:
            run.matrix.load()
        return Rows(runs, self.order)

    def multiply(self, vectors: torch.Tensor, bias: torch.Tensor | None = None) -> torch.Tensor:
        """vectors · Wᵀ + bias over the last axis, in the vectors' type and on their device."""
        if vectors.shape[-1] != self.columns:
            raise RuntimeError(
                f"{self.name} takes vectors of {self.columns}, but its input has "
                f"the shape {tuple(vectors.shape)}"
            )
        batch = max(_LEAST_VECTORS, _BATCH_FLOATS // max(self._starts[-1], self.columns))
        if vectors.numel() <= batch * self.columns:
            products = self._products(vectors, bias)
            # After a product the caches are cold, and even a conversion that does nothing shows.
            return products if vectors.dtype is torch.float32 else products.to(vectors.dtype)
        # In float32, all the logits of a long prompt would take more than the model saves.
        _heap.before_allocating(vectors.nbytes // self.columns * self.size)
        output = vectors.new_empty(*vectors.shape[:-1], self.size)
        parts = vectors.reshape(-1, self.columns).split(batch)
        for first, part in zip(itertools.count(0, batch), parts):
            output.view(-1, self.size)[first : first + batch] = self._products(part, bias)
        return output

    def _products(self, vectors: torch.Tensor, bias: torch.Tensor | None) -> torch.Tensor:
        floats = (vectors if vectors.is_cpu else vectors.cpu()).float().contiguous()
        try:
            output = self._multiply(floats)
        except LatqError:
            # The engine refuses NaN, which a model may well hold in padding that it masks later.
            broken = ~floats.isfinite().all(dim=-1, keepdim=True)
            if not broken.any():
                raise
            output = self._multiply(floats.masked_fill(broken, 0)).masked_fill_(broken, torch.nan)
        if not vectors.is_cpu:
            output = output.to(vectors.device)
        return output if bias is None else output.add_(bias)

    def _multiply(self, floats: torch.Tensor) -> torch.Tensor:
        if len(self.runs) == 1 and self.runs[0].size == self.runs[0].matrix.rows:
            output = self.runs[0].matrix.multiply(floats)
        else:
            parts = [m.multiply(floats).narrow(-1, first, size) for m, first, size in self.runs]
            output = torch.cat(parts, dim=-1)
        return output if self.order is None else output.index_select(-1, self.order)

    def read(self, indices: torch.Tensor) -> torch.Tensor:
        """The rows with these indices, in float32."""
        wanted = indices.to("cpu", torch.int64).flatten()
        if len(wanted) and not 0 <= wanted.min() <= wanted.max() < self.size:
            raise IndexError(
                f"index out of range: {self.name} has {self.size} rows, but the "
                f"indices go from {int(wanted.min())} to {int(wanted.max())}"
            )
        wanted = self._places(wanted)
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
