"""Candidates for the 4-bit cache, tried inside transformers' attention.

Each gets heads much as the runtime prepares them: rotated, and keys first centred and balanced
against the queries, with the first key left exact. Each takes the best of eight scales for a head.
"""

import math
from collections.abc import Callable
from functools import reduce

import torch
import transformers
from torch import Tensor
from transformers.integrations.sdpa_attention import sdpa_attention_forward

# From heads of root mean square 1, and a factor near 1, to their codewords at any scale.
Code = Callable[[Tensor, float], Tensor]

_LEVELS = torch.tensor([6, 18, 31, 44, 58, 75, 96, 127.0])
_FACTORS = [0.8 + 0.055 * trial for trial in range(8)]


def _checkerboard(x: Tensor) -> Tensor:
    y = x.round()
    worst = (x - y).abs().argmax(-1, keepdim=True)
    step = torch.where((x - y).gather(-1, worst) < 0, -1.0, 1.0)
    return y.scatter_add(-1, worst, step * (y.sum(-1, keepdim=True) % 2))


def _gosset(x: Tensor) -> Tensor:
    even, odd = _checkerboard(x), _checkerboard(x - 0.5) + 0.5
    return torch.where(_squares(x - even) <= _squares(x - odd), even, odd)


def _squares(x: Tensor) -> Tensor:
    return x.square().sum(-1, keepdim=True)


def _nested(nearest: Callable[[Tensor], Tensor], dimension: int, q: int, gain: float) -> Code:
    """A block that leaves the Voronoi region shrinks until it fits."""

    def code(x: Tensor, factor: float) -> Tensor:
        blocks = (x * gain * factor).reshape(-1, dimension)
        points = nearest(blocks)
        left = torch.arange(len(blocks))
        while len(left := left[nearest(points[left] / q + 1e-4).any(-1)]):
            blocks[left] *= 0.96
            points[left] = nearest(blocks[left])
        return points.view_as(x)

    return code


def _even(x: Tensor, factor: float) -> Tensor:
    return (x * 3 * factor).floor().clamp(-8, 7) + 0.5


def _lloyd_max(x: Tensor, factor: float) -> Tensor:
    edges = (_LEVELS[1:] + _LEVELS[:-1]) / 2
    return _LEVELS[torch.bucketize((x.abs() * 46 * factor).contiguous(), edges)].copysign(x)


# The bits of a number in a form that a product can read with no search, and the code. E8 takes
# half a bit more than log2(q) for that, as in a loaded matrix, and a field for each coordinate.
CANDIDATES: dict[str, tuple[float, Code]] = {
    "16 even levels": (4, _even),
    "16 Lloyd-Max levels": (4, _lloyd_max),
    "D4, q = 16": (5, _nested(_checkerboard, 4, 16, 3.4)),
    "E8, q = 16": (4.5, _nested(_gosset, 8, 16, 3.0)),
    "E8, q = 8": (3.5, _nested(_gosset, 8, 8, 1.6)),
}


def _coded(x: Tensor, code: Code) -> Tensor:
    width = x.shape[-1]
    two = torch.tensor([[1.0, 1], [1, -1]]) / math.sqrt(2)
    signs = torch.randint(2, (width, 1), generator=torch.Generator().manual_seed(0)) * 2 - 1
    rotation = signs * reduce(torch.kron, [two] * int(math.log2(width)))
    x = x @ rotation
    unit = x / (_squares(x) / width + 1e-30).sqrt()
    tried = torch.stack([code(unit, factor) for factor in _FACTORS])
    dots = (tried * x).sum(-1, keepdim=True)
    best = (dots.square() / _squares(tried)).argmax(0, keepdim=True)
    fitted = tried * _squares(x) / dots
    restored: Tensor = fitted.take_along_dim(best, 0)[0] @ rotation.T
    return restored


def _attention(code: Code) -> Callable[..., object]:
    def attend(
        module: object, q: Tensor, k: Tensor, v: Tensor, *rest: object, **named: object
    ) -> object:
        # The statistics are those of the half that is not scored.
        known = slice(1, k.shape[2] // 2)
        key_mean = k[:, :, known].mean(2, keepdim=True)
        energy = q[:, :, known].square().mean(2, keepdim=True).unflatten(1, (k.shape[1], -1)).sum(2)
        gain = (energy / k[:, :, known].var(2, keepdim=True)) ** 0.25
        keys = _coded((k - key_mean) * gain, code) / gain + key_mean
        keys[:, :, 0] = k[:, :, 0]
        return sdpa_attention_forward(module, q, keys, _coded(v, code), *rest, **named)

    return attend


def scored_logits(
    model: transformers.PreTrainedModel, windows: Tensor, code: Code | None
) -> Tensor:
    """Those of each window's second half."""
    attention = _attention(code) if code else sdpa_attention_forward
    transformers.AttentionInterface.register("candidate", attention)
    model.set_attn_implementation("candidate")
    with torch.no_grad():
        half = windows.shape[1] // 2
        return torch.cat([model(w[None], logits_to_keep=half).logits[0] for w in windows])
