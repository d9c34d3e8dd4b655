"""Scores a changed model against the original's outputs."""

from dataclasses import dataclass

import numpy as np
import torch

from tools.ggml import Floats
from tools.quality.model import Windows


@dataclass(frozen=True)
class Score:
    """Mean KL divergence in nats per token, or mean 1 - cosine, for each window of the text."""

    damage_by_window: list[float]
    perplexity: float | None

    @property
    def damage(self) -> float:
        return float(np.mean(self.damage_by_window))

    def ratio(self, other: "Score") -> tuple[float, float]:
        """The ratio of the damages, and its standard error over the windows."""
        ratio = self.damage / other.damage
        residuals = np.array(self.damage_by_window) - ratio * np.array(other.damage_by_window)
        return ratio, float(residuals.std(ddof=1) / np.sqrt(len(residuals)) / other.damage)


def score(original: Floats, changed: Floats, windows: Windows) -> Score:
    """Takes two results of Model.outputs."""
    if original.ndim == 2:
        a, b = (torch.tensor(values, dtype=torch.float64) for values in (original, changed))
        return Score((1 - torch.cosine_similarity(a, b)).tolist(), None)
    divergences, losses = [], []
    for before, after, tokens in zip(original, changed, windows, strict=True):
        # The last position predicts no token of the window.
        p, q = (torch.from_numpy(logits[:-1]).log_softmax(dim=1) for logits in (before, after))
        losses.append(-float(q[range(len(q)), tokens[1:].tolist()].mean()))
        divergences.append(-float(q.sub_(p).mul_(p.exp_()).sum(dim=1).mean()))
    return Score(divergences, float(np.exp(np.mean(losses))))
