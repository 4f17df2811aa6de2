"""Paths as GFF3: plainly by their labels, or as features of the types that the user names."""

import re
from collections.abc import Iterable, Mapping
from typing import TextIO
from urllib.parse import quote

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Ints
from hmmc_runtime.engine.routes import Routes
from hmmc_runtime.engine.runs import Runs
from hmmc_runtime.errors import listing, warn
from hmmc_runtime.export.frames import frames_of
from hmmc_runtime.export.text import ROWS_AT_ONCE, escaped, texts_of, write_rows
from hmmc_runtime.export.tracks import segments
from hmmc_runtime.features import Gains
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.structure.blueprint import Blueprint
from hmmc_runtime.structure.bounds import bounds_of
from hmmc_runtime.structure.labels import ENDING_OF_STRAND, LabelIndex, stem_of

CODING = "CDS"
_IN_TYPE, _IN_ATTRIBUTE = r"[%\s]", "[%;=&,]"
_IN_SEQID = re.compile(r"[^a-zA-Z0-9.:^*$@!+_?|-]")
_STRANDS = ".+-"  # for 0, 1 and -1


def types_of(blueprint: Blueprint, label_set: int, mapping: Mapping[str, str]) -> dict[int, str]:
    """For the set's labels that the map names, with either strand: the first type it gives."""
    index, types = LabelIndex(blueprint), dict[int, str]()
    prefix = f"{blueprint.label_sets[label_set].name}:"
    for kind, label in mapping.items():
        forms = [label + ending for ending in ENDING_OF_STRAND]
        if not any(map(index.knows, forms)):
            index.find(label, "--map: ")
        for form in forms if kind != "*" else ():
            name = form if form.startswith(prefix) and index.knows(form) else prefix + form
            if index.knows(name) and (found := index.find(name))[0] == label_set:
                types.setdefault(found[1], CODING if kind.upper() == CODING else kind)
    return types


class Gff3Writer:
    """With `types`, for which only their labels may be `kept`, features get IDs and phases."""

    def __init__(
        self, blueprint: Blueprint, label_set: int, kept: Bools, types: Mapping[int, str]
    ) -> None:
        self._label_set, self._kept, self._n_features = label_set, kept, 0
        labels = blueprint.label_sets[label_set].labels
        kinds = [types.get(number, label) for number, label in enumerate(labels)]
        self._is_coding = np.array([types.get(n) == CODING for n in range(len(labels))])
        # A label without a strand is read from left to right, so its codons lie on +.
        self._strands = np.array([stem_of(label)[1] for label in labels])
        self._strands[self._is_coding & (self._strands == 0)] = 1
        self._kinds = texts_of(escaped(kind, _IN_TYPE) for kind in kinds)
        self._prefixes = texts_of(escaped(kind, _IN_ATTRIBUTE) for kind in kinds)
        self._names = texts_of(escaped(label, _IN_ATTRIBUTE) for label in labels)
        self._has_types = bool(types)
        if (coding := self._is_coding & kept).any():
            self._frames = frames_of(blueprint, label_set)
            self._bounds = bounds_of(blueprint, label_set)
            cell_labels = blueprint.cell_labels[label_set]
            self._keeps_frame = np.ones(len(labels), bool)
            self._keeps_frame[cell_labels[self._frames.places.sum(axis=1) > 1]] = False
            if unsure := [labels[n] for n in np.flatnonzero(coding & ~self._keeps_frame)]:
                warn(
                    f"the states of {listing(unsure)} do not keep to one reading frame, so each "
                    "CDS is written with phase 0"
                )

    def write(self, stream: TextIO, data: Dataset, batches: Iterable[Routes]) -> None:
        _write_header(stream, data)
        for names, runs, gains, numbers in segments(batches, self._label_set, self._kept):
            if self._has_types:
                self._write_features(stream, _seqids(names), runs, gains, numbers)
                continue
            pattern = "%s\thmmc\t%s\t%d\t%d\t.\t%s\t.\tName=%s" + ";path=%d" * len(numbers)
            labels, strands = runs.values, texts_of(_STRANDS)[self._strands[runs.values]]
            columns = self._kinds[labels], runs.starts + 1, runs.ends, strands, self._names[labels]
            write_rows(stream, pattern, _seqids(names), *columns, *numbers)

    def _write_features(
        self, stream: TextIO, seqids: list[str], runs: Runs, gains: Gains, numbers: list[Ints]
    ) -> None:
        """A CDS follows its gene, as in RefSeq's bacteria, unless it holds no whole codon."""
        labels, starts, ends = runs.values, runs.starts + 1, runs.ends
        is_coding = self._is_coding[labels]
        phases = self._phases(runs, gains) if is_coding.any() else np.zeros_like(starts)
        notes = "Name=" + self._names[labels]
        for own in numbers:
            notes += texts_of(map(";path={}".format, own.tolist()))
        if is_coding.any():
            before, after = gains  # fewer than the bounds ask for, at a gap or a record's end
            opens = self._frames.opens[runs.firsts] & (before == self._bounds.before[runs.firsts])
            closes = self._frames.closes[runs.lasts] & (after == self._bounds.after[runs.lasts])
            left, right = is_coding & ~opens, is_coding & ~closes
            notes[left | right] += ";partial=true"
            notes[left] += texts_of(map(";start_range=.,{}".format, starts[left].tolist()))
            notes[right] += texts_of(map(";end_range={},.".format, ends[right].tolist()))
        ids = self._n_features + 1 + np.arange(len(labels))
        self._n_features += len(labels)
        # Two lines for each run: the feature or its gene, and the CDS.
        is_written = np.column_stack([ids > 0, is_coding & (ends - runs.starts - phases >= 3)])
        rows, is_child = np.nonzero(is_written)
        is_gene, children = is_coding[rows] & (is_child == 0), np.flatnonzero(is_child)
        notes = notes[rows]
        notes[children] = (
            texts_of(map("Parent=gene-{};".format, ids[rows[children]].tolist())) + notes[children]
        )
        write_rows(
            stream,
            "%s\thmmc\t%s\t%d\t%d\t.\t%s\t%s\tID=%s-%d;%s",
            texts_of(seqids)[rows],
            np.where(is_gene, "gene", self._kinds[labels[rows]]),
            starts[rows],
            ends[rows],
            texts_of(_STRANDS)[self._strands[labels[rows]]],
            texts_of("012.")[np.where(is_child, phases[rows], -1)],
            np.where(is_gene, "gene", self._prefixes[labels[rows]]),
            ids[rows],
            notes,
        )

    def _phases(self, runs: Runs, gains: Gains) -> Ints:
        """The letters before the first whole codon, in the direction of the strand."""
        places, (before, after) = self._frames.places.argmax(axis=1), gains
        forward, reverse = (before - places[runs.firsts]) % 3, (places[runs.lasts] + after + 1) % 3
        phases = np.where(self._strands[runs.values] < 0, reverse, forward)
        return np.where(self._keeps_frame[runs.values], phases, 0)


def _write_header(stream: TextIO, data: Dataset) -> None:
    stream.write("##gff-version 3\n")
    names, extents = list(data.names[:]), data.extents
    if len(set(names)) < len(names):  # namesakes share a line, with the longest's length
        places = {name: place for place, name in enumerate(dict.fromkeys(names))}
        longest = np.zeros(len(places), np.int64)
        np.maximum.at(longest, [places[name] for name in names], extents)
        names, extents = list(places), longest
    for at in range(0, len(names), ROWS_AT_ONCE):
        seqids, own = (
            texts_of(_seqids(names[at : at + ROWS_AT_ONCE])),
            extents[at : at + ROWS_AT_ONCE],
        )
        write_rows(stream, "##sequence-region %s 1 %d", seqids[own > 0], own[own > 0])


def _seqids(names: list[str]) -> list[str]:
    special = set(_IN_SEQID.findall("".join(names)))
    table = {ord(sign): quote(sign, safe="").replace("~", "%7E") for sign in special}
    return [name.translate(table) for name in names] if table else names
