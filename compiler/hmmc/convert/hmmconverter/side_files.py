"""Reading the emission file and the file of transition parameters."""

import itertools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from hmmc.convert.hmmconverter.dialect import UNNAMED, Family, Parameter, Table
from hmmc.convert.hmmconverter.numbers import WordBudget, check_sum
from hmmc.language.attributes import parse_amount, parse_count
from hmmc.language.faults import BadTextError, Faults, Place
from hmmc.language.formula import parse_number
from hmmc.language.tables import word_index
from hmmc_runtime.structure.alphabet import Alphabet
from hmmc_runtime.toolkit.parts import read_lines

Line = tuple[Place, list[str]]

_NUMBER = re.compile(r"[-+]?(?:[0-9]++[.,]?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")


def fields_by_line(path: Path) -> Iterator[Line]:
    return ((Place(str(path), number), line.split()) for number, line in read_lines(path))


@contextmanager
def faults_at(place: Place, faults: Faults) -> Iterator[None]:
    try:
        yield
    except BadTextError as error:
        faults.add(place, error.cause, error.fix)


def read_tables(
    path: Path, ids: Family, alphabet: Alphabet, budget: WordBudget, faults: Faults
) -> tuple[Table, ...]:
    header = re.compile(rf"{re.escape(ids.id)}\.[0-9]+")
    blocks: list[list[Line]] = []
    after_gap = True
    for place, fields in fields_by_line(path):
        if fields:
            # After an empty line, anything shaped like an id opens a table, even a wrong id.
            is_id = after_gap and "." in fields[0] and "." not in alphabet.codes
            if not blocks or is_id or header.fullmatch(fields[0]):
                blocks.append([])
            blocks[-1].append((place, fields))
        after_gap = not fields
    _check_count(path, [block[0] for block in blocks], ids, "tables", faults)
    return tuple(
        _table(block, ids.name(k), alphabet, budget, faults)
        for k, block in enumerate(blocks[: ids.size])
    )


def read_parameters(path: Path, ids: Family, faults: Faults) -> tuple[Parameter, ...]:
    rest = itertools.dropwhile(lambda line: not line[1], fields_by_line(path))
    lines = list(itertools.takewhile(lambda line: line[1], rest))
    _check_count(path, lines, ids, "parameters before the first empty line", faults)
    parameters = []
    for k, (place, fields) in enumerate(lines[: ids.size]):
        parameter = Parameter(place, UNNAMED, math.nan)
        with faults_at(place, faults):
            parameter = _parameter(place, _after_id(fields, ids.name(k), "[name] value [pseudo]"))
        parameters.append(parameter)
    return tuple(parameters)


def _check_count(path: Path, lines: list[Line], ids: Family, what: str, faults: Faults) -> None:
    if len(lines) != ids.size:
        place = lines[min(ids.size, len(lines) - 1)][0] if lines else Place(str(path), 1)
        cause = f'there are {len(lines)} {what}, but the model says size="{ids.size}"'
        faults.add(place, cause, "make the two agree")


def _after_id(fields: list[str], expected: str, form: str) -> list[str]:
    """The other fields. The name that HMMConverter writes for a nameless thing has a space."""
    if fields[0] != expected:
        raise BadTextError(
            f"expected {expected}, found {fields[0][:40]!r}",
            f"write `{expected} {form}`, and keep the ids in order",
        )
    return [UNNAMED, *fields[3:]] if fields[1:3] == UNNAMED.split() else fields[1:]


def _parameter(place: Place, fields: list[str]) -> Parameter:
    if len(fields) == 1 or (len(fields) == 2 and _NUMBER.fullmatch(fields[0])):
        fields = [UNNAMED, *fields]
    if len(fields) not in (2, 3):
        raise BadTextError(
            "this is not the line of a parameter",
            "write `id [name] value [pseudo]`, with no blank in the name",
        )
    return Parameter(place, fields[0], *map(parse_number, fields[1:]))


def _header(fields: list[str]) -> tuple[str | None, int, bool]:
    marked = bool(fields) and fields[-1].lower() == "train"
    fields = fields[:-1] if marked else fields
    if len(fields) not in (1, 2) or not (dim := parse_count(fields[-1])):
        raise BadTextError(
            "this is not the header of a table",
            "write `id [name] dim [train]`, with no blank in the name and a dim of at least 1",
        )
    return fields[0] if len(fields) == 2 else None if marked else UNNAMED, dim, marked


def _table(
    lines: list[Line], table_id: str, alphabet: Alphabet, budget: WordBudget, faults: Faults
) -> Table:
    (place, header), *entries = lines
    table = Table(place, None, 0, False, np.zeros(0), np.zeros(0))
    with faults_at(place, faults):
        name, dim, marked = _header(_after_id(header, table_id, "[name] dim [train]"))
        size = budget.reserve(dim)
        table = Table(place, name, dim, marked, np.zeros(size), np.zeros(size))
    n_faults, given = len(faults), set[int]()
    for at, (word, *numbers) in entries if table.dim else ():
        with faults_at(at, faults):
            if len(numbers) not in (1, 2):
                raise BadTextError(
                    f"the line has {len(numbers) + 1} fields",
                    "write `word probability [pseudo-probability]`, with blanks between them",
                )
            if len(word) != table.dim:
                raise BadTextError(
                    f"the word {word[:40]!r} has {len(word)} letters",
                    f"write {table.dim}, which is the dim of {table_id}",
                )
            if (index := word_index(word, alphabet, table.dim)) in given:
                raise BadTextError(f"{table_id} has the word {word!r} twice", "keep one of them")
            given.add(index)
            table.values[index], table.pseudo[index] = map(parse_amount, [*numbers, "0"][:2])
    if table.dim and len(faults) == n_faults:
        check_sum(table.values, f"the probabilities of {table_id}", place, faults)
    return table
