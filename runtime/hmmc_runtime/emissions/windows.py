"""Finding the windows of letters that need rows of their own: those that hold an ambiguous
letter, or reach before their record or stretch."""

import numpy as np

from hmmc_runtime.basics.arrays import Ints, distinct, indices
from hmmc_runtime.io.dataset import Dataset

_CHUNK = 1 << 17


def special_windows(data: Dataset, width: int, starts: Ints) -> Ints:
    """As ascending numbers in base n_codes."""
    if not len(starts) or starts[0]:
        starts = np.append(0, starts)
    return special_windows_in(data, width, starts, data.letters.length, heads=True)


def special_windows_in(data: Dataset, width: int, starts: Ints, total: int, heads: bool) -> Ints:
    """From the first start to letter `total`. `heads` are those that reach before a start."""
    alphabet, found = data.alphabet, [indices([])]
    for at in range(starts[0], total, _CHUNK):
        base, stop = max(at - width + 1, int(starts[0])), min(at + _CHUNK, total)
        firsts = starts[slice(*np.searchsorted(starts, [base, stop]))]
        if not (len(firsts) or data.ambiguous):
            continue
        codes = data.letters.read(base, stop)
        unusual = np.flatnonzero(codes >= len(alphabet.symbols))
        if len(unusual) == len(codes) and codes.min() == codes.max() and not len(firsts):
            unusual = unusual[-1:]  # within a run of N, all windows are alike
        special = np.zeros(len(codes) + width, dtype=bool)
        for step in range(width):
            special[unusual + step] = True
        for step in range(width - 1):
            special[firsts - base + step] = heads
        ends = at + np.flatnonzero(special[at - base : stop - base])
        room = ends - starts[np.searchsorted(starts, ends, side="right") - 1]
        keys = np.zeros_like(ends)
        for back in reversed(range(width)):
            letters = codes[(ends - base - back).clip(0)]
            keys = keys * alphabet.n_codes + np.where(back <= room, letters, alphabet.any_code)
        found.append(distinct(keys))
        if sum(map(len, found)) > 2 * len(found[0]):  # merging every time would be quadratic
            found = [distinct(np.concatenate(found))]
    return distinct(np.concatenate(found))
