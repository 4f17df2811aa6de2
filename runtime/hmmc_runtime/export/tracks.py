"""Paths as BED and as lists of states, and the matches of pairs."""

import collections
import re
from collections.abc import Iterable, Iterator
from typing import TextIO

from hmmc_runtime.basics.arrays import Bools, Floats, Ints, distinct
from hmmc_runtime.engine.routes import Routes
from hmmc_runtime.engine.runs import Runs
from hmmc_runtime.errors import warn
from hmmc_runtime.export.text import Speller, escaped, in_turn, names_of, texts_of, write_rows
from hmmc_runtime.features import Gains, features_of
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.structure.blueprint import Blueprint

_SKIPPED_NAME = re.compile("\n(?:#|>|track|browser)")


def segments(
    batches: Iterable[Routes], label_set: int, kept: Bools
) -> Iterator[tuple[list[str], Runs, Gains, list[Ints]]]:
    """The features of the kept labels, with their records' names and any paths' numbers."""
    for routes in batches:
        blueprint = routes.blueprint
        for runs, gains in features_of(routes, label_set, kept):
            paths = runs.rows // blueprint.sequences
            numbers = [] if routes.numbers is None else [routes.numbers[paths]]
            yield names_of(routes.source.data, routes.row_records[runs.rows]), runs, gains, numbers


def write_bed(
    stream: TextIO, blueprint: Blueprint, batches: Iterable[Routes], label_set: int, kept: Bools
) -> None:
    """A sampled path has its number in the fifth column."""
    labels = texts_of(blueprint.label_sets[label_set].labels)
    for names, runs, _, numbers in segments(batches, label_set, kept):
        pattern = "%s\t%d\t%d\t%s" + "\t%d" * len(numbers)
        columns = bed_names(names), runs.starts, runs.ends, labels[runs.values]
        write_rows(stream, pattern, *columns, *numbers)


def warn_of_namesakes(data: Dataset) -> None:
    """Several samples of one genome train together, but their intervals cannot be told apart."""
    if data.coordinates and len(set(names := data.names[:])) < len(data):
        name, n = collections.Counter(names).most_common(1)[0]
        warn(
            f"{n} records are named {name!r}, so their intervals overlap: give one sample at a time"
        )


def bed_names(names: list[str]) -> list[str]:
    """BED has no way to escape a name."""
    if _SKIPPED_NAME.search("\n" + "\n".join(names)):
        warn("BED readers skip records whose names begin with #, >, track or browser: rename them")
    return names


def write_states(stream: TextIO, blueprint: Blueprint, batches: Iterable[Routes]) -> None:
    """A line for each path: the record, a tab, and its states with spaces between them.

    Each letter of a gap has a dot.
    """
    names = [" " + escaped(state.name, r"[%\s]") for state in blueprint.states]
    spell = Speller([*names, "\n", " ."])  # END and GAP count from the back
    for routes in (group for batch in batches for group in batch.grouped()):
        first, *others = names_of(routes.source.data, routes.records, blueprint.sequences)
        heads = [*(f"\n{name}\t" for name in others), "\n"]
        stream.write(f"{first}\t")
        has_begun = False  # whether the open line has a state, and so needs the next one's space
        for states in filter(len, routes.state_chunks()):
            rest, *lines = spell(states).split("\n")
            stream.write(rest if has_begun else rest[1:])
            stream.write("".join(in_turn(heads[: len(lines)], [line[1:] for line in lines])))
            heads, has_begun = heads[len(lines) :], not lines or bool(lines[-1])


def write_matches(
    stream: TextIO, data: Dataset, matches: Iterable[tuple[Ints, Ints, Ints, Floats]], digits: int
) -> None:
    """For each pair, the probability that a letter of x and one of y are aligned."""
    stream.write("name\tx\ty\tprobability\n")
    for pairs, *columns in matches:
        names = texts_of(names_of(data, 2 * (own := distinct(pairs)), 2))[own.searchsorted(pairs)]
        write_rows(stream, f"%s\t%d\t%d\t%.{digits}f", names, *columns)
