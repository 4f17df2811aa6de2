"""The score of each record, as TSV."""

from typing import TextIO

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.export.text import ROWS_AT_ONCE, formatted, in_turn, many_reprs, names_of
from hmmc_runtime.io.dataset import Dataset

_MANY = 100_000  # scores, which repay the loading of Arrow


def write_scores(stream: TextIO, data: Dataset, scores: Floats) -> None:
    stream.write("name\tlength\tlog_likelihood\n")
    size = len(data) // max(len(scores), 1)  # the sequences of a record
    for at in range(0, len(scores), ROWS_AT_ONCE):
        own = scores[at : at + ROWS_AT_ONCE]
        first, stop = size * at, size * (at + len(own))
        columns = (
            data.names[first:stop]
            if size == 1
            else names_of(data, np.arange(first, stop, size), size),
            formatted("\t%d\t", np.diff(data.offsets[first : stop + 1 : size])),
            many_reprs(own) if len(scores) >= _MANY else [*map(repr, own.tolist())],
            ["\n"] * len(own),
        )
        stream.write("".join(in_turn(*columns)))
