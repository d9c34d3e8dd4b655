"""Measures error against true bits on a Gaussian matrix, for latq and for ggml's types.

Prints the table, and draws it with the bound 2^(-2R). latq's rate is its whole file's size, or
the memory that its loaded matrix takes.
"""

import argparse
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from tools import ggml
from tools.command import ROOT, latq, latq_json, log, table, work_folder
from tools.ggml import Floats

_SIZE = 4096
# ggml codes each block by itself, so a million weights will do. Some of its encoders are slow.
_GGML_ROWS = 256
_GGML_TYPES = "IQ2_XXS IQ2_XS IQ2_S Q2_K IQ3_XXS IQ3_S Q3_K IQ4_XS Q4_0 Q4_K Q5_K Q6_K"
_RATES = {
    "Trellis": (1.75, 2, 2.5, 3, 3.5, 4, 4.5, 5, 5.5, 6),
    "E8": (1.75, 2.125, 2.625, 3.125, 3.625, 4.125, 4.625, 5.125, 6.125, 6.625),
    "Leech": (2.125, 3.125, 4.125, 5.125, 6.125),
}
_COLOURS = {
    "latq Trellis": "#7a1fa2",
    "latq E8": "#0b62c4",
    "latq Leech": "#0f8a5f",
    "ggml": "#c8500a",
}


@dataclass(frozen=True)
class Point:
    family: str
    name: str
    bits: float
    memory_bits: float
    error: float

    def gap_db(self, bits: float) -> float:
        return 10 * math.log10(self.error * 4**bits)


def _error(original: Floats, restored: Floats) -> float:
    noise, energy = (np.square(a).sum(dtype=np.float64) for a in (restored - original, original))
    return float(noise / energy)


def _measure() -> list[Point]:
    weights = np.random.default_rng(1).standard_normal((_SIZE, _SIZE), np.float32)
    points = []
    with work_folder() as folder:
        source, coded, restored = (folder / name for name in ("in.npy", "in.latq", "out.npy"))
        np.save(source, weights)
        for lattice, rates in _RATES.items():
            for rate in rates:
                log(f"{lattice} at {rate} bits")
                scheme = ("--lattice", lattice.lower(), "--bits", rate)
                latq("quantize", source, coded, "--force", *scheme)
                latq("dequantize", coded, restored, "--force")
                bits = 8 * coded.stat().st_size / weights.size
                error = _error(weights, np.load(restored))
                memory = 8 * latq_json("inspect", coded)["residentBytes"] / weights.size
                points.append(Point(f"latq {lattice}", f"--bits {rate}", bits, memory, error))
    for name in _GGML_TYPES.split():
        log(name)
        kind, rows = ggml.Type(name), weights[:_GGML_ROWS]
        # Some types search harder when they have an imatrix. Each gets the better of its two ways.
        ways = [np.ones(_SIZE, np.float32)] + ([] if kind.needs_imatrix else [None])
        error = min(_error(rows, kind.dequantize(kind.quantize(rows, way))) for way in ways)
        points.append(Point("ggml", name, kind.bits, kind.bits, error))
    return points


def _draw(points: list[Point], paths: list[Path]) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    style = {"font.size": 9, "svg.fonttype": "none", "svg.hashsalt": "latq"}
    matplotlib.rcParams.update({**style, "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"]})
    figure = Figure(figsize=(11, 3.7), layout="constrained")
    errors, gaps, in_memory = figure.subplots(1, 3)
    ends = np.array([1.6, 7.0])
    errors.semilogy(ends, 4.0**-ends, "--", color="0.3", linewidth=1, label="The bound")
    for family, colour in _COLOURS.items():
        own = [point for point in points if point.family == family]
        shape = "s" if family == "ggml" else "o-"
        look = {"color": colour, "markersize": 3.5, "linewidth": 1.2}
        errors.plot([p.bits for p in own], [p.error for p in own], shape, label=family, **look)
        gaps.plot([p.bits for p in own], [p.gap_db(p.bits) for p in own], shape, **look)
        held = [(p.memory_bits, p.gap_db(p.memory_bits)) for p in own if p.memory_bits < ends[1]]
        in_memory.plot([bits for bits, _ in held], [gap for _, gap in held], shape[0], **look)
    for p in points:
        if p.family == "ggml":
            # IQ2_S lies where the name of IQ2_XS would go.
            offset = (-12, 5) if p.name == "IQ2_XS" else (4, -2)
            place = {"xytext": offset, "textcoords": "offset points", "fontsize": 7}
            gaps.annotate(p.name, (p.bits, p.gap_db(p.bits)), color=_COLOURS["ggml"], **place)
    errors.legend(frameon=False)
    errors.set_title("Relative squared error on Gaussian weights", loc="left")
    gaps.set_title("Gap to the bound in dB (lower is better)", loc="left")
    in_memory.set_title("The same in memory (Leech takes 16 bits)", loc="left")
    for axes in (gaps, in_memory):
        axes.plot(ends, [0, 0], "--", color="0.3", linewidth=1)
    for axes, where in (errors, "on disk"), (gaps, "on disk"), (in_memory, "in memory"):
        axes.set(xlabel=f"Bits per weight {where}", xlim=ends)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(color="0.92")
        axes.minorticks_off()
    for path in paths:
        bare = {"Date": None, "Creator": None} if path.suffix == ".svg" else None
        figure.savefig(path, dpi=130, metadata=bare)


def main() -> None:
    parser = argparse.ArgumentParser(prog="plot-error", description=__doc__)
    parser.add_argument(
        "out",
        metavar="OUT",
        nargs="*",
        type=Path,
        default=[ROOT / "docs" / "error-vs-bits.svg"],
        help="pictures to write, .svg or .png; docs/error-vs-bits.svg by default",
    )
    paths = parser.parse_args().out
    if any(path.suffix not in (".svg", ".png") or not path.parent.is_dir() for path in paths):
        parser.error("each OUT must end in .svg or .png, and lie in a folder that exists")
    points = _measure()
    rows = [
        [p.family, p.name, f"{p.error:#.3g}"]
        + [cell for b in (p.bits, p.memory_bits) for cell in (f"{b:.3f}", f"{p.gap_db(b):.2f}")]
        for p in points
    ]
    heads = ("Code", "Setting", "Error", "Bits on disk", "Gap in dB", "In memory", "Gap in dB")
    print(table(heads, rows), end="")
    _draw(points, paths)


if __name__ == "__main__":
    main()
