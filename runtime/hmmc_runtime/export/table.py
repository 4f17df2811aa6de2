"""Rows as a table that hmmc reads again."""

from typing import Any, TextIO

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.engine.runs import rows_at
from hmmc_runtime.export.text import names_of, write_rows
from hmmc_runtime.io.batches import ROLES, find_header
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.structure.blueprint import LETTER_COLUMN, Blueprint


def write_header(stream: TextIO, blueprint: Blueprint) -> None:
    names = [LETTER_COLUMN] * blueprint.reads_letters + [c.name for c in blueprint.columns]
    record = next((name for name in ROLES["chrom"] if not find_header(names, name)), "chrom")
    print(record, *map(_quoted, names), sep="\t", file=stream)


def write_table(stream: TextIO, blueprint: Blueprint, data: Dataset) -> None:
    """Without the header. Positions count from each record's first row, as they do unsaid."""
    assert data.rows is not None
    for at, rows in data.rows.chunks(0, len(data.rows)):
        columns = [_texts(own, c.symbols) for own, c in zip(rows.T, blueprint.columns, strict=True)]
        if blueprint.reads_letters:
            columns.insert(
                0, _texts(data.letters.read(at, at + len(rows)), data.alphabet.spellings)
            )
        names = names_of(data, rows_at(data.offsets, at, at + len(rows)))
        write_rows(stream, "%s" + "\t%s" * len(columns), names, *columns)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _texts(values: Floats, symbols: tuple[str, ...]) -> Any:
    """Objects whose `str` reads back exactly."""
    is_missing = np.isnan(values)
    present = np.where(is_missing, 0, values)
    if symbols:
        texts = np.array(list(map(_quoted, symbols)), dtype=object)[present.astype(np.int64)]
    else:
        is_whole = (present == np.rint(present)) & (abs(present) < 1e15)
        texts = np.empty(len(present), object)
        texts[is_whole], texts[~is_whole] = present[is_whole].astype(np.int64), present[~is_whole]
    texts[is_missing] = "" if "NA" in symbols else "NA"
    return texts
