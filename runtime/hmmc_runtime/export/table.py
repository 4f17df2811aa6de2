"""Rows as a table that hmmc reads again."""

from typing import Any, TextIO

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.export.tracks import write_rows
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
    for record, name in enumerate(data.names):
        for at, rows in data.rows.chunks(*data.offsets[record : record + 2].tolist()):
            columns = [
                _texts(values, c.symbols)
                for values, c in zip(rows.T, blueprint.columns, strict=True)
            ]
            if blueprint.reads_letters:
                columns.insert(
                    0, _texts(data.letters.read(at, at + len(rows)), data.alphabet.spellings)
                )
            write_rows(stream, name, "\t".join(["%s"] * len(columns)), *columns)


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def _texts(values: Floats, symbols: tuple[str, ...]) -> Any:
    """Objects whose `str` reads back exactly."""
    is_missing = np.isnan(values)
    present = np.where(is_missing, 0, values)
    if symbols:
        texts = np.array(list(map(_quoted, symbols)), dtype=object)[present.astype(np.int64)]
    else:
        is_whole = ((present % 1 == 0) & (abs(present) < 1e15)).all()
        texts = (present.astype(np.int64) if is_whole else present).astype(object)
    texts[is_missing] = "" if "NA" in symbols else "NA"
    return texts
