"""Reading <sequence_analysis>: what to train, what to decode, and with which files."""

from collections.abc import Sequence
from functools import partial
from typing import TypeVar

from hmmc.convert.hmmconverter.dialect import (
    Blast,
    Decoding,
    Family,
    FileName,
    FreeParameters,
    Group,
    Inputs,
    Job,
    Model,
    Training,
)
from hmmc.convert.hmmconverter.elements import Elements, index_in, parse_exp, parse_id
from hmmc.convert.hmmconverter.numbers import rows_of
from hmmc.convert.hmmconverter.transitions import names_all
from hmmc.language.attributes import parse_amount, parse_count
from hmmc.language.faults import BadTextError
from hmmc.language.formula import parse_number
from hmmc.language.tree import Element
from hmmc_runtime.settings import Method
from hmmc_runtime.structure.formulas import Program
from hmmc_runtime.toolkit.parts import BlastProgram

Choice = TypeVar("Choice")

_METHODS: tuple[Method, ...] = ("baum-welch", "stochastic-em", "viterbi")
_DECODERS = ("Viterbi", "blastn", "tblastx", "TubeFile")
_BLAST: dict[str, BlastProgram] = {"blastn": "blastn", "tblastx": "tblastx"}


def _parse_alg(choices: Sequence[Choice], text: str) -> Choice:
    if (number := parse_count(text)) >= len(choices):
        known = ", ".join(f"{k} ({name})" for k, name in enumerate(choices))
        raise BadTextError(f"there is no algorithm {number}", f"choose from {known}")
    return choices[number]


def _parse_paths(text: str) -> int:
    if not 0 < (paths := parse_count(text)) < 1 << 31:
        raise BadTextError(f"{paths} paths cannot be drawn", "write 1, 2, 3 or the like")
    return paths


class AnalysisReader:
    def __init__(self, read: Elements, model: Model) -> None:
        self._read, self._model = read, model
        self._state_ids = Family("S", len(model.states))
        self._rows = rows_of(model.edges)

    def job(self, analysis: Element | None) -> Job:
        training, decoding = (
            self._block(analysis, tag) for tag in ("parameter_training", "sequence_decoding")
        )
        free = self._free(self._read.child(training and training[0], "train_free_parameters"))
        return Job(
            self._model,
            free,
            training and self._training(*training),
            decoding and self._decoding(*decoding),
        )

    def _block(self, analysis: Element | None, tag: str) -> tuple[Element, Element] | None:
        """The block and its <algorithm>."""
        if (block := self._read.child(analysis, tag)) is None:
            return None
        if (algorithm := self._read.child(block, "algorithm")) is None:
            self._read.skip(block, "it has no <algorithm>")
            return None
        self._read.need(algorithm, "MaxVolume", parse_amount, 0)
        return block, algorithm

    def _inputs(self, files: Element | None, tube: FileName | Blast | None) -> Inputs | None:
        read = self._read
        sequences, priors = read.file_name(files, "SeqFile", True), read.file_name(files, "AnnFile")
        if priors and not self._model.takes_priors:
            read.faults.warn(priors.place, 'AnnFile is ignored without SpecialEmission="1"')
            priors = None
        return sequences and Inputs(sequences, priors, tube)

    def _blast(self, name: str, algorithm: Element) -> Blast | None:
        program = _BLAST.get(name.lower())
        return program and Blast(program, self._read.need(algorithm, "radius", parse_count, 0))

    def _decoding(self, block: Element, algorithm: Element) -> Decoding | None:
        read = self._read
        files = read.needed_child(block, "input_files")
        decoder = read.need(algorithm, "alg", partial(_parse_alg, _DECODERS), "Viterbi")
        if decoder != "Viterbi" and not self._model.pair:
            read.fault(algorithm, "a tube needs a pair-HMM", 'write alg="0"')
        tube = read.file_name(files, "TubeFile", decoder == "TubeFile")
        if tube and decoder != "TubeFile":
            read.faults.warn(tube.place, 'TubeFile is ignored without alg="3"')
            tube = None
        inputs = self._inputs(files, tube or self._blast(decoder, algorithm))
        output = read.file_name(read.needed_child(block, "output_files"), "OutFile", True)
        return Decoding(inputs, output) if inputs and output else None

    def _training(self, block: Element, algorithm: Element) -> Training | None:
        read = self._read
        files, outputs = read.needed_child(block, "input_files"), read.child(block, "output_files")
        tube = read.file_name(files, "TubeFile")
        if tube and not self._model.pair:
            read.faults.warn(tube.place, 'TubeFile is ignored without pair="1"')
            tube = None
        inputs = self._inputs(files, tube and (self._blast(tube.name, algorithm) or tube))
        method = read.need(algorithm, "alg", partial(_parse_alg, _METHODS), _METHODS[0])
        iterations = read.get(algorithm, "Maxiter", parse_count, 10)
        threshold = read.get(algorithm, "threshold", parse_number, 0.0)
        sampled = method == "stochastic-em"
        paths = read.need(algorithm, "SamplePaths", _parse_paths, 1) if sampled else 1
        names = [read.file_name(outputs, name) for name in ("XMLFile", "EProbFile", "TProbFile")]
        return Training(inputs, method, iterations, threshold, paths, *names) if inputs else None

    def _free(self, element: Element | None) -> FreeParameters:
        read, model = self._read, self._model
        group_ids, groups = self._members(element, "GroupTransitions")
        rules: dict[int, Program] = {}
        listed = read.child(element, "FreeTransitionParameters")
        for child in read.children(listed, model.parameter_ids.id):
            k = read.index(child, model.parameter_ids)
            rule = read.need(child, "exp", partial(parse_exp, group_ids), ())
            if k in rules:
                read.fault(child, f"{child.get('idref')} is listed twice", "keep one of them")
            elif k is not None:
                rules[k] = rule
        ratios = tuple(
            Group(self._edges(group, "from", "to"), self._edges(group, "Overfrom", "Overto"))
            for group in groups
        )
        return FreeParameters(ratios, rules, self._free_tables(element))

    def _members(self, parent: Element | None, tag: str) -> tuple[Family, list[Element]]:
        holder = self._read.child(parent, tag)
        name = self._read.need(holder, "id", parse_id, "group")
        members = self._read.children(holder, name)
        ids = Family(name, len(members))
        for k, member in enumerate(members):
            self._read.check_id(member, ids.name(k))
        return ids, members

    def _edges(self, group: Element, row_tag: str, target_tag: str) -> tuple[int, ...]:
        read, model = self._read, self._model
        found: set[int] = set()
        read.needed_child(group, row_tag)
        for row in read.children(group, row_tag):
            source = read.index(row, self._state_ids)
            own = [] if source is None else self._rows.get(source, [])
            for child in read.children(row, target_tag):
                if names_all(child):
                    found.update(k for k in own if model.edges[k].target != model.end)
                else:
                    target = read.index(child, self._state_ids)
                    found.update(k for k in own if model.edges[k].target == target)
        return tuple(sorted(found))

    def _free_tables(self, element: Element | None) -> dict[int, tuple[int, ...] | None]:
        read, model = self._read, self._model
        group_ids, members = self._members(element, "GroupEmissions")
        groups = [
            {read.index(row, self._state_ids) for row in read.children(member, "from")}
            for member in members
        ]
        tables: dict[int, tuple[int, ...] | None] = {}
        listed = read.child(element, "FreeEmissionParameters")
        for child in read.children(listed, model.table_ids.id):
            k = read.index(child, model.table_ids)
            group = read.get(child, "exp", partial(index_in, group_ids), None)
            if k is None or k >= len(model.tables):
                continue
            tables[k] = None if group is None else tuple(s for s in groups[group] if s is not None)
            for state in tables[k] or ():
                if model.tables[k].dim not in (0, model.states[state].dim):
                    cause = f"S.{state} and {child.get('idref')} have words of different lengths"
                    read.fault(child, cause, "take the state out of the group")
        return tables
