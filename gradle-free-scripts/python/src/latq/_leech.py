"""Finds which of the Leech lattice's 8192 cosets of 4 * D24 holds the point nearest to a target.

A point is h + 2c + 4k, with c a Golay word and the sum of k as odd as h. Cut it into six tetrads.
Complementing any even number of tetrads of a Golay word gives another, so the 4096 words fall into
128 families. Within one, each tetrad chooses a two-bit label: whether it is complemented, and the
parity of its share of k. The only condition is that the six labels XOR to h. So the best point of a
family is a min-plus convolution of six tables of four costs, and the search is exact.
"""

import numpy as np
from numpy.typing import NDArray

Costs = NDArray[np.int32]

_FIGURES = """
    111111111111111111111115 020000020002020002002220 002000020002002000022202
    000200020002000202222000 000020020000022000222020 000002020000020202200022
    000000220000002202020220 000000040000000000000004 000000002002022002202002
    000000000202020202020202 000000000022002200220022 000000000004000000000004
    000000000000222200002222 000000000000040000000004 000000000000004000000004
    000000000000000400000004 000000000000000022222222 000000000000000004000004
    000000000000000000400004 000000000000000000040004 000000000000000000004004
    000000000000000000000404 000000000000000000000044 000000000000000000000008
"""
LEECH_BASIS = np.array([[int(figure) for figure in row] for row in _FIGURES.split()], np.int64)

# So many targets at a time keep the tables in the processor's cache.
_BATCH = 256


def _families() -> NDArray[np.int64]:
    """One word of each family, as six 4-bit patterns, lowest bit first."""
    words = np.zeros((1, 24), np.int64)
    for generator in [np.ones(24, np.int64), *LEECH_BASIS[LEECH_BASIS.diagonal() == 2] // 2]:
        words = np.concatenate([words, words ^ generator])
    patterns: NDArray[np.int64] = words.reshape(-1, 6, 4) @ (1 << np.arange(4))
    chosen: NDArray[np.int64] = patterns[(patterns[:, :5] < 8).all(axis=1)]
    return chosen


_FAMILIES = _families()
_LABELS = np.arange(4)
# The families share their octads: each pair of tetrads has only 32 distinct patterns.
_OCTADS = [np.unique(_FAMILIES[:, t : t + 2], axis=0, return_inverse=True) for t in (0, 2, 4)]


def nearest_coset(targets: NDArray[np.int64], unit: int) -> NDArray[np.int64]:
    """Gives h + 2c for each column of targets / unit. The unit is at most 2^16."""
    # The lattice has a period of 8, and within one every cost fits 32 bits.
    reduced = (targets % (8 * unit)).astype(np.int32)
    starts = range(0, targets.shape[1], _BATCH)
    return np.hstack([_search(reduced[:, start : start + _BATCH], unit) for start in starts])


def _search(targets: Costs, unit: int) -> NDArray[np.int64]:
    count = targets.shape[1]
    tetrads = _tetrad_costs(targets, unit)
    first, second, third = (
        _convolve(tetrads[:, 2 * k, pairs[:, 0]], tetrads[:, 2 * k + 1, pairs[:, 1]])[
            :, of_family.ravel()
        ]
        for k, (pairs, of_family) in enumerate(_OCTADS)
    )
    totals = (_convolve(first, second) + third).min(axis=0)
    family, half = np.divmod(totals.reshape(256, count).argmin(axis=0), 2)

    # Only the winning family is walked back, to learn which of its tetrads are complemented.
    each = np.arange(count)
    patterns = _FAMILIES[family].T.copy()
    costs = [tetrads[:, t, patterns[t], half, each] for t in range(6)]
    prefixes = costs[:1]
    for cost in costs[1:5]:
        prefixes.append(_convolve(prefixes[-1], cost))
    owed = np.zeros(count, np.int64)
    for t in range(5, 0, -1):
        label = (prefixes[t - 1][owed ^ _LABELS[:, None], each] + costs[t]).argmin(axis=0)
        patterns[t] ^= 15 * (label >> 1)
        owed ^= label
    patterns[0] ^= 15 * (owed >> 1)
    word = (patterns[:, None] >> np.arange(4)[:, None] & 1).reshape(24, count)
    coset: NDArray[np.int64] = half + 2 * word
    return coset


def _tetrad_costs(targets: Costs, unit: int) -> Costs:
    """The least costs by [label, tetrad, pattern, h, target]. A label is 2 * complement + parity.

    For h = 1 the first tetrad's parity is inverted, so that the labels always XOR to 0.
    """
    residues = np.arange(8, dtype=np.int32).reshape(2, 1, 1, 2, 2, 1)
    spread = targets.reshape(6, 4, 1, 1, -1)
    values = residues + 8 * ((spread - (residues - 4) * unit) // (8 * unit))
    # (Squared distance - target^2) / unit, by [parity, tetrad, place, c, h].
    single = (values * (unit * values - 2 * spread)).astype(np.int32, copy=False)
    costs = single[:, :, 0]
    for place in range(1, 4):
        costs = _convolve(single[:, :, place, :, None], costs[:, :, None])
        costs = costs.reshape(2, 6, 2 << place, 2, -1)
    costs[:, 0, :, 1] = costs[::-1, 0, :, 1].copy()
    return np.concatenate([costs, costs[:, :, ::-1]])


def _convolve(left: Costs, right: Costs) -> Costs:
    """Entry k along the first axis is the least left[i] + right[i ^ k]."""
    result: Costs = left[0] + right
    for i in range(1, len(left)):
        for k in range(len(left)):
            np.minimum(result[k], left[i] + right[i ^ k], out=result[k])
    return result
