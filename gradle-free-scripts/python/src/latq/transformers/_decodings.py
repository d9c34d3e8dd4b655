"""Tells the user of the weights that have to be decoded."""

import torch

from latq.transformers._jvm import log
from latq.transformers._rows import Rows


class Decodings:
    """Adds up what is decoded while a model loads, and afterwards warns once for each operation."""

    def __init__(self) -> None:
        self.loading = True
        self.reasons: set[str] = set()
        self._weights: dict[str, int] = {}

    def note(self, reason: str, rows: Rows, for_good: bool = False) -> None:
        if self.loading:
            for matrix, _, _ in rows.runs:
                self._weights[matrix.name] = matrix.rows * matrix.columns
        # A gradient runs against the coded rows, so a backward pass always decodes.
        elif reason not in self.reasons and torch._C._current_graph_task_id() < 0:
            self.reasons.add(reason)
            if for_good:
                log.warning("latq turns %r and its like into floats, for %s.", rows.name, reason)
            else:
                log.warning(
                    "latq has no way from codes for %r, and decodes %r and its like each time. If "
                    "that is too slow, call model.dequantize(), or quantize with --keep for them.",
                    reason,
                    rows.name,
                )

    def end_loading(self, dtype: torch.dtype) -> None:
        self.loading = False
        if self._weights:
            first, *others = self._weights
            log.warning(
                "latq decoded %.2f MB of weights that cannot run from codes: %r%s",
                sum(self._weights.values()) * dtype.itemsize / 1e6,
                first,
                f" and {len(others)} more" if others else "",
            )
