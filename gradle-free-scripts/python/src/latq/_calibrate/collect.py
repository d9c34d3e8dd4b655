"""Runs the stages of a calibration, and writes its file."""

import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import ceil
from pathlib import Path
from typing import TypeVar

import numpy as np

from latq._calibrate import calibration_file, samples
from latq._calibrate.calibration_file import Floats
from latq._calibrate.model import Model
from latq._calibrate.moments import Moments
from latq._calibrate.sensitivity import PASSES, Sensitivities
from latq._console import fail, log

_SHRINKAGE = 0.5
_SECONDS_BETWEEN_LINES = 5

_Item = TypeVar("_Item")


def write(
    model: Model, data: samples.Samples, out: Path, diagonal: bool = False, axes: bool = True
) -> str:
    """Returns a few words on what it wrote. With `axes`, the file names each input axis."""
    try:
        with tempfile.TemporaryDirectory(prefix=f".{out.name}.", dir=out.parent) as name:
            return _write(model, data, out, diagonal, axes, Path(name))
    except OSError as error:
        fail(f"{out} cannot be written: {error}. Check the disk's space and your access.")


def _write(
    model: Model, data: samples.Samples, out: Path, diagonal: bool, axes: bool, scratch: Path
) -> str:
    moments = Moments(model, diagonal, scratch)
    batches = data.batches(data.chosen, data.per_batch)
    for batch in _progress("moments", batches, ceil(len(data.chosen) / data.per_batch)):
        moments.add(batch)
    if not moments.entries:
        fail(f"no weight of {model.name} met the input. Give it the kind of input that it takes.")

    users = defaultdict(list)
    for weight in model.weights:
        users[moments.entries.get(weight.name)].append(weight)
    file = calibration_file.Writer(scratch)
    sensitivities = Sensitivities(model, scratch)
    for entry, weights in _progress("noise", users.items(), len(users)):
        values, tokens = None, moments.counts[entry or ""]
        if entry is not None:
            values = _shrunk(moments.take(entry), tokens)
            file.add(entry, values, tokens)
        for weight in weights:
            if axes and entry is not None:
                file.orient(weight.tensor, weight.is_input_first)
            sensitivities.prepare(weight, values, tokens)

    # On the samples that gave the moments, error feedback would look better than it is.
    others = data.others(PASSES * data.per_pass)
    passes = ceil(len(others) / data.per_pass)
    batches = data.batches(others, data.per_pass)
    measured = sensitivities.measure(_progress("sensitivities", batches, passes))
    file.finish(out, moments.entries, _of_stacks(model, measured) | measured)
    return (
        f"moments of {len(moments.entries)} weights in {len(moments.counts)} entries, "
        f"and {len(measured)} sensitivities, from {data.describe()}"
    )


def _of_stacks(model: Model, measured: dict[str, float]) -> dict[str, float]:
    """The sums over their matrices, for the stacks that latq codes whole."""
    sums: dict[str, float] = defaultdict(float)
    for name, tensor in {weight.name: weight.tensor for weight in model.weights}.items():
        if name != tensor and name in measured:
            sums[tensor] += measured[name]
    return sums


def _shrunk(moments: Floats, count: int) -> Floats:
    """Trusts correlations less where samples are few for the size: feedback would fit chance."""
    if moments.ndim == 2:
        squares = np.diag(moments).copy()
        moments *= count / (count + _SHRINKAGE * len(moments))
        np.fill_diagonal(moments, squares)
    return moments


def _progress(stage: str, items: Iterable[_Item], total: int) -> Iterator[_Item]:
    log(f"calibrating: {stage}, 0 of {total}")
    start = shown = time.monotonic()
    for done, item in enumerate(items, 1):
        yield item
        now = time.monotonic()
        if done < total and now - shown >= _SECONDS_BETWEEN_LINES:
            left = (now - start) / done * (total - done)
            log(f"calibrating: {stage}, {done} of {total}, {left:.0f} s left")
            shown = now
