"""Finds a matrix among a model's parameters by its values, however it was rearranged."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import torch
from numpy.typing import NDArray

from latq._calibrate.weight import Sheet, Weight

_HASHED_VALUES = 32
_FACTORS = np.random.default_rng(0).integers(1 << 62, size=_HASHED_VALUES) | 1


class Search:
    """Loading may join, cut, reorder and turn matrices, but keeps their rows or columns whole."""

    def __init__(self, parameters: Sequence[torch.nn.Parameter], taken: Collection[int]) -> None:
        """`taken` has the ids of the parameters whose tensors are known already."""
        self._parameters, self._taken = parameters, taken
        self._indexes: dict[tuple[int, bool], _Index] = {}

    def find(self, name: str, tensor: str, matrix: torch.Tensor) -> list[Weight]:
        for by_columns in False, True:
            for stored_columns in False, True:
                vectors = matrix.T if stored_columns else matrix
                places = list(self._index(vectors.shape[1], by_columns).places(vectors))
                if places:
                    return [Weight(name, tensor, *place, stored_columns) for place in places]
        return []

    def _index(self, length: int, by_columns: bool) -> "_Index":
        if (length, by_columns) not in self._indexes:
            sheets = [
                Sheet(parameter, part, by_columns)
                for parameter in self._parameters
                for part in [None, *range(len(parameter) if parameter.ndim == 3 else 0)]
            ]
            fitting = [sheet for sheet in sheets if sheet.vectors.shape[1] == length]
            self._indexes[length, by_columns] = _Index(fitting, self._taken)
        return self._indexes[length, by_columns]


class _Index:
    """The vectors of some sheets, in the order of their hashes."""

    def __init__(self, sheets: list[Sheet], taken: Collection[int]) -> None:
        self._sheets = sheets
        columns = [np.empty((4, 0), np.int64)]
        for owner, sheet in enumerate(sheets):
            hashes, rows = np.unique(_hashes(sheet.vectors), return_index=True)
            facts = np.broadcast_arrays(hashes, owner, rows, id(sheet.parameter) in taken)
            columns.append(np.stack(facts)[:, hashes != 0])
        table = np.concatenate(columns, axis=1)
        self._hashes, self._owners, self._rows, self._taken = table[:, table[0].argsort()]

    def places(self, vectors: torch.Tensor) -> Iterator[tuple[Sheet, slice | torch.Tensor]]:
        """Each sheet that has some of the vectors, and where."""
        hashes = _hashes(vectors)
        starts, ends = (self._hashes.searchsorted(hashes, side) for side in ("left", "right"))
        sources = np.repeat(np.arange(len(hashes)), ends - starts)
        hits = starts[sources] + np.arange(len(sources)) - sources.searchsorted(sources)
        while len(hits):
            # Equal matrices, such as experts cloned from one layer, each get a place of their own.
            owner = int(np.bincount(self._owners[hits], 1 - self._taken[hits] / 4).argmax())
            sheet, here = self._sheets[owner], self._owners[hits] == owner
            rows, found = self._rows[hits[here]], sources[here]
            if not sheet.vectors[rows[0]].equal(vectors[found[0]].float()):
                return
            self._taken[hits[here]] = 1
            first = max(0, int(rows[0] - found[0]))
            whole = slice(first, first + len(vectors))
            if np.array_equal(_hashes(sheet.vectors[whole]), hashes):
                yield sheet, whole
                return
            yield sheet, torch.from_numpy(rows)
            left = ~np.isin(sources, found)
            hits, sources = hits[left], sources[left]


def _hashes(vectors: torch.Tensor) -> NDArray[np.int64]:
    """Of some values of each vector. Zeros give 0, and such a vector is not looked for."""
    places = torch.linspace(0, vectors.shape[1] - 1, _HASHED_VALUES).long()
    hashes: NDArray[np.int64] = vectors[:, places].float().numpy().view(np.int32) @ _FACTORS
    return hashes
