"""Measures each weight's sensitivity: the damage to the model per unit of a code's error.

To second order, the damage of a change d of the weights is |J d|^2 / 2, for the Jacobian J of the
outputs in the damage's own metric. A backward pass from a random direction of the outputs gives a
gradient g with E (g . d)^2 = |J d|^2, for all weights at once. The d here is noise of the shape
that latq's encoder leaves: independent from row to row, and in proportion to the row's size.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import torch

from latq._calibrate.calibration_file import Floats
from latq._calibrate.model import Batch, Model, Outputs
from latq._calibrate.weight import Weight
from latq._console import fail

PASSES = 8
_DRAWS_PER_PASS = 16
_CACHED_FLOATS = 1 << 18

# Feedback is modelled into one direction for so many tokens, since few show only the strongest.
_TOKENS_PER_DIRECTION = 4
_LEAST_DIRECTIONS = 256

# As in the planner's Evidence, and in the encoder's column scales and feedback.
_FEW_TOKENS = 64
_MIN_SCALED_ROWS = 64
_SIZE_FLOOR = 1 / 16
_DAMPING = 0.01
_FEEDBACK_BLOCK = 16


class Sensitivities:
    def __init__(self, model: Model, scratch: Path) -> None:
        self._model = model
        self._files = {w: scratch / f"noise-{k}.pt" for k, w in enumerate(model.weights)}
        self._random = torch.Generator().manual_seed(0)

    def prepare(self, weight: Weight, moments: Floats | None, tokens: int) -> None:
        """Draws the weight's noise, and sets it aside until the passes."""
        trusted = torch.from_numpy(moments) if tokens > _FEW_TOKENS else None
        directions = max(_LEAST_DIRECTIONS, tokens // _TOKENS_PER_DIRECTION)
        torch.save(noise(weight.values, trusted, directions, self._random), self._files[weight])

    def measure(self, batches: Iterable[Batch]) -> dict[str, float]:
        """Takes a batch for each pass. A weight that no gradient reaches is left out."""
        totals: dict[str, float] = defaultdict(float)
        parts = defaultdict(list)
        for weight in self._model.weights:
            parts[weight.sheet.parameter].append(weight)
        passes = 0

        def consume(weights: list[Weight], parameter: torch.nn.Parameter) -> None:
            for weight in weights:
                row_energy, draws = torch.load(self._files[weight], weights_only=True)
                effects = weight.within(parameter.grad) @ draws[:, passes % PASSES :: PASSES]
                totals[weight.name] += float(effects.square().mean(dim=1) @ row_energy) / 2
            # So only one gradient is held at a time.
            parameter.grad = None

        for batch in batches:
            hooks = [
                parameter.requires_grad_().register_post_accumulate_grad_hook(partial(consume, ws))
                for parameter, ws in parts.items()
            ]
            self._direction(self._model.run(batch)).backward()
            for hook in hooks:
                hook.remove()
            self._model.network.requires_grad_(False)
            passes += 1
        for name, total in totals.items():
            if not np.isfinite(total):
                fail(f"the gradient of {name} is not finite. Check {self._model.folder}'s weights.")
        return {name: total / passes for name, total in totals.items() if total > 0}

    def _direction(self, outputs: Outputs) -> torch.Tensor:
        """A random sum of the outputs, whose change has twice the damage as its mean square."""
        terms = []
        if outputs.logits is not None:
            chances = outputs.logits.detach().softmax(dim=-1)
            direction = chances.sqrt().mul_(_signs(chances.shape, self._random))
            direction -= chances.mul_(direction.sum(dim=-1, keepdim=True))
            logits = outputs.logits.nan_to_num(neginf=0)
            terms.append((direction * logits).sum() / chances.shape[:2].numel() ** 0.5)
        if outputs.embedding is not None:
            unit = torch.nn.functional.normalize(outputs.embedding)
            terms.append((_signs(unit.shape, self._random) * unit).sum() / len(unit) ** 0.5)
        return sum(terms)


def noise(
    values: torch.Tensor, moments: torch.Tensor | None, directions: int, random: torch.Generator
) -> tuple[torch.Tensor, torch.Tensor]:
    """Each row's mean square as it is coded, and as columns some draws of a unit row's error."""
    rows, columns = values.shape
    blocks = values.split(max(1, _CACHED_FLOATS // columns))
    scales = torch.ones(columns)
    if moments is not None and rows >= _MIN_SCALED_ROWS:
        energy = sum(_centred(block, 1).square().sum(dim=0) for block in blocks)
        scales = (_sizes(moments if moments.ndim == 1 else moments.diag()) / _sizes(energy)).sqrt()
    row_energy = torch.cat([(_centred(block, 1) * scales).square().mean(dim=1) for block in blocks])
    draws = _signs((columns, PASSES * _DRAWS_PER_PASS), random)
    if moments is not None and moments.ndim == 2:
        draws = _fed_back(draws, moments, scales, min(directions, columns), random)
    return row_energy, _centred(draws / scales[:, None], 0)


def _fed_back(
    draws: torch.Tensor,
    moments: torch.Tensor,
    scales: torch.Tensor,
    directions: int,
    random: torch.Generator,
) -> torch.Tensor:
    """What error feedback makes of white rounding errors, after a random rotation.

    Only the first `directions` of the rotated coordinates make up for others' errors.
    """
    signs = _signs(scales.shape, random)

    def rotated(rows: torch.Tensor, kept: int) -> torch.Tensor:
        blocks = rows.split(max(1, _CACHED_FLOATS // len(scales)))
        return torch.cat([_hartley(_centred(b, 1).mul_(signs / scales), kept) for b in blocks])

    head = rotated(rotated(moments, directions).T.contiguous(), len(scales))
    square = head[:, :directions]
    square.diagonal().add_(_DAMPING * square.diagonal().mean().abs() or 1)
    lower = torch.linalg.cholesky(square)
    first, rest = draws[:directions], draws[directions:]
    # A block's errors are rounded together, so only later blocks can make up for them.
    for start in range(0, directions, _FEEDBACK_BLOCK):
        block = slice(start, start + _FEEDBACK_BLOCK)
        first[block] = lower[block, block].T @ first[block]
    first -= torch.linalg.solve_triangular(lower, head[:, directions:] @ rest, upper=False)
    shaped = torch.cat([torch.linalg.solve_triangular(lower.T, first, upper=True), rest])
    return (_hartley(shaped.T, len(scales)) * signs).T


def _hartley(rows: torch.Tensor, kept: int) -> torch.Tensor:
    """The start of an orthogonal transform of any length, which is its own inverse."""
    transform = torch.fft.rfft if 2 * kept <= rows.shape[1] else torch.fft.fft
    spectrum = transform(rows, norm="ortho")[:, :kept]
    return spectrum.real - spectrum.imag


def _centred(values: torch.Tensor, axis: int) -> torch.Tensor:
    return values - values.mean(dim=axis, keepdim=True)


def _sizes(energy: torch.Tensor) -> torch.Tensor:
    sizes = energy.sqrt()
    return (sizes / sizes.mean()).clamp(min=_SIZE_FLOOR) if sizes.any() else sizes + 1


def _signs(shape: tuple[int, ...], random: torch.Generator) -> torch.Tensor:
    return torch.empty(shape).bernoulli_(0.5, generator=random).mul_(2).sub_(1)
