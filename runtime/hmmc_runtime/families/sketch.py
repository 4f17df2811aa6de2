"""Sums from which any smooth function of a variable can be added up later; see sketch.h.

A size or degrees of freedom has no sufficient statistic. But within a narrow bin, a smooth
function is a polynomial to ten digits, so each bin's moments serve as one.
"""

import functools

import numpy as np

from hmmc_runtime.basics.arrays import Floats

_MOMENTS, _BINS = 10, 128
SKETCH_SIZE = 1 + _BINS * _MOMENTS
_SHIFT = 8  # from here on, Stirling's series is exact
_STIRLING = 1 / 156, -691 / 360360, 1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12


@functools.cache
def _rule() -> tuple[Floats, Floats]:
    """Chebyshev's points in each bin, and the matrix from a bin's moments to their weights."""
    points = -np.cos(np.pi * np.arange(_MOMENTS) / (_MOMENTS - 1))
    octaves, halves = np.divmod(np.arange(_BINS)[:, None], 2)
    nodes = 2.0**octaves * (1 + halves / 2 + (points + 1) / 4)
    return nodes, np.linalg.inv(np.vander(points, increasing=True))


def quadrature(sums: Floats, first: int, number: int = 0) -> tuple[Floats, Floats]:
    """Points and weights that stand for the data, from one of the sketches after sums[first]."""
    sketch = sums[first + number * SKETCH_SIZE :][:SKETCH_SIZE]
    (nodes, to_weights), moments = _rule(), sketch[1:].reshape(_BINS, _MOMENTS)
    used = moments[:, 0] > 0
    return np.append(0, nodes[used]), np.append(sketch[0], moments[used] @ to_weights)


def log_rising(base: Floats, steps: Floats) -> Floats:
    """ln gamma(base + steps) - ln gamma(base), which keeps its digits if the base is huge."""
    low, high = base + _SHIFT, base + steps + _SHIFT
    shifted = np.ones_like(high)
    for i in range(_SHIFT):
        shifted *= (base + steps + i) / (base + i)
    tails = [np.polyval(_STIRLING, 1 / (x * x)) / x for x in (high, low)]
    main = (low - 0.5) * np.log1p(steps / low) + steps * (np.log(high) - 1)
    result: Floats = main + (tails[0] - tails[1]) - np.log(shifted)
    return result
