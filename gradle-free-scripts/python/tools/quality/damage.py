"""Scores a changed model against the original's outputs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import torch

from latq._calibrate.model import Batch, Model
from tools.command import fail


@dataclass(frozen=True)
class Score:
    """Mean KL divergence in nats per position, or 1 - cosine, for each sample."""

    damage_by_sample: list[float]
    perplexity: float | None
    same_choice: float | None

    @property
    def damage(self) -> float:
        return float(np.mean(self.damage_by_sample))

    @property
    def standard_error(self) -> float:
        return _standard_error(np.array(self.damage_by_sample))

    def ratio(self, other: "Score") -> tuple[float, float]:
        """The ratio of the damages, and its standard error over the samples."""
        ratio = self.damage / other.damage
        residuals = np.array(self.damage_by_sample) - ratio * np.array(other.damage_by_sample)
        return ratio, _standard_error(residuals) / other.damage


class Reference:
    """The original's outputs for some batches: log-probabilities, or else embeddings."""

    def __init__(self, model: Model, batches: list[Batch]) -> None:
        self._batches = batches
        self._causal = model.causal
        self._outputs = list(_outputs(model, batches))
        self.measure = "KL" if self._outputs[0].ndim == 2 else "1 - cosine"

    def own_score(self) -> Score:
        return self._score(iter(self._outputs))

    def score(self, model: Model) -> Score:
        return self._score(_outputs(model, self._batches), model.name)

    def _score(self, outputs: Iterator[torch.Tensor], name: str = "") -> Score:
        windows = [ids for batch in self._batches for ids in batch.get("input_ids", [])]
        damages, losses, same = [], [], []
        for k, (p, q) in enumerate(zip(self._outputs, outputs, strict=True)):
            if p.shape != q.shape:
                fail(f"{name} is another model. Name one that was quantized from the original.")
            if p.ndim == 1:
                damages.append(1 - float(torch.cosine_similarity(p.double(), q.double(), dim=0)))
                continue
            if self._causal:
                # The last position predicts no token of the window.
                p, q = p[:-1], q[:-1]
                losses.append(-float(q[range(len(q)), windows[k][1:]].mean()))
            same.append(float((p.argmax(dim=1) == q.argmax(dim=1)).float().mean()))
            damages.append(float((p - q).mul_(p.exp()).nansum(dim=1).mean()))
        perplexity = float(np.exp(np.mean(losses))) if losses else None
        return Score(damages, perplexity, float(np.mean(same)) if same else None)


def _outputs(model: Model, batches: list[Batch]) -> Iterator[torch.Tensor]:
    for batch in batches:
        outputs = model.run(batch)
        if outputs.logits is not None and not model.masked:
            yield from outputs.logits.log_softmax(dim=-1)
        elif outputs.embedding is not None:
            yield from outputs.embedding


def _standard_error(values: np.ndarray) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))
