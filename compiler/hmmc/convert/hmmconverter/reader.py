"""From the tree of an HMMConverter file to a checked Job."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from hmmc.convert.hmmconverter import ROOT
from hmmc.convert.hmmconverter.analysis import AnalysisReader
from hmmc.convert.hmmconverter.dialect import (
    UNNAMED,
    Family,
    FileName,
    Job,
    Model,
    Parameter,
    Table,
)
from hmmc.convert.hmmconverter.elements import Elements, parse_id
from hmmc.convert.hmmconverter.folders import InputFolder
from hmmc.convert.hmmconverter.numbers import WordBudget, check_derived
from hmmc.convert.hmmconverter.side_files import read_parameters, read_tables
from hmmc.convert.hmmconverter.states import StateReader, read_label_sets, resolve_sources
from hmmc.convert.hmmconverter.transitions import TransitionReader
from hmmc.language import limits
from hmmc.language.attributes import parse_count, parse_name
from hmmc.language.faults import BadTextError, Fault, Faults, ModelError
from hmmc.language.formula import parse_number
from hmmc.language.tree import Element
from hmmc_runtime.errors import InputError
from hmmc_runtime.structure.alphabet import Alphabet

Item = TypeVar("Item")


def read_job(root: Element, file: str, folder: InputFolder) -> Job:
    """Raises ModelError with every fault of the file and of its tables and parameters."""
    faults = Faults()
    read = Elements(file, faults)
    if root.tag != ROOT:
        fix = "a native model goes to `hmmc train` and `hmmc decode` as it is"
        cause = f"the root element is <{root.tag}>, not <{ROOT}>"
        raise ModelError(Fault(read.place(root), cause, fix))
    element = read.needed_child(root, "model")
    faults.raise_any()
    assert element is not None
    model = _ModelReader(read, element, folder).model()
    if not faults:
        check_derived(model, [table.values for table in model.tables], faults)
    job = AnalysisReader(read, model).job(read.child(root, "sequence_analysis"))
    faults.raise_any()
    read.warn_of_unused(root)
    return job


def _parse_letters(case_sensitive: bool, text: str) -> Alphabet:
    alphabet = Alphabet(tuple(parse_name(text)), case_sensitive=case_sensitive)
    if len(text.split()) > 1:
        raise BadTextError("a blank cannot be a letter", 'write the letters together: set="ACGT"')
    if len(alphabet.codes) < len(text):
        raise BadTextError("a letter stands twice", 'list it once; cases="1" tells a from A')
    return alphabet


class _ModelReader:
    def __init__(self, read: Elements, element: Element, folder: InputFolder) -> None:
        self._read, self._element, self._folder = read, element, folder

    def model(self) -> Model:
        read = self._read
        kind, letters, listed, rows = (
            read.needed_child(self._element, tag)
            for tag in ("Model_Type", "Alphabets", "States", "Transitions")
        )
        pair, cases = read.flag(kind, "pair"), read.flag(letters, "cases")
        alphabet = read.need(letters, "set", lambda text: _parse_letters(cases, text), None)
        budget = WordBudget(len(alphabet.symbols) if alphabet else 1)
        table_ids, tables = self._tables(alphabet, budget)
        parameter_ids, parameters = self._parameters()
        label_sets = read_label_sets(self._element, read)

        elements = read.children(listed, "State")
        if listed is not None and not 2 < len(elements) <= limits.STATES:
            fix = f"give Start, 1 to {limits.STATES - 2:,} states, and End"
            read.fault(listed, f"the model has {len(elements):,} states", fix)
        if not 2 < len(elements) <= limits.STATES:
            read.faults.raise_any()
        reader = StateReader(read, Family("S", len(elements)), table_ids, label_sets, pair)
        states = tuple(reader.state(element, k) for k, element in enumerate(elements))
        states = resolve_sources(states, tables, budget, read.faults)
        if not any(state.dim for state in states):
            read.fault(elements[1], "no state reads a letter", 'give one xdim="1"')
        transitions = TransitionReader(read, states, parameter_ids, parameters)
        if rows is not None:
            transitions.read(rows)
        return Model(
            place=read.place(self._element),
            name=read.name(kind),
            pair=pair,
            takes_priors=read.flag(kind, "SpecialEmission"),
            alphabet=alphabet or Alphabet(()),
            table_ids=table_ids or Family("EP", 0),
            tables=tables,
            parameter_ids=parameter_ids,
            parameters=parameters,
            label_sets=label_sets,
            states=states,
            row_places=transitions.places,
            edges=tuple(transitions.edges),
        )

    def _family(self, element: Element | None) -> Family | None:
        name = self._read.need(element, "id", parse_id, None)
        size = self._read.need(element, "size", parse_count, None)
        return None if name is None or size is None else Family(name, size)

    def _side_file(
        self, file: FileName, parse: Callable[[Path], tuple[Item, ...]]
    ) -> tuple[Item, ...]:
        """A file that cannot be read is one fault among the others."""
        try:
            return parse(self._folder.find(file))
        except ModelError as error:
            self._read.faults.add(*error.faults[0])
        except InputError as error:
            self._read.faults.add(file.place, str(error), "make it a readable text file")
        return ()

    def _tables(
        self, alphabet: Alphabet | None, budget: WordBudget
    ) -> tuple[Family | None, tuple[Table, ...]]:
        read = self._read
        element = read.needed_child(self._element, "Emission_Probs")
        ids, file = self._family(element), read.file_name(element, "file", needed=True)
        if not (ids and file and alphabet):
            return ids, ()
        return ids, self._side_file(
            file, lambda path: read_tables(path, ids, alphabet, budget, read.faults)
        )

    def _parameters(self) -> tuple[Family, tuple[Parameter, ...]]:
        read = self._read
        element = read.child(self._element, "Transition_Probs")
        ids, file = self._family(element), read.file_name(element, "file")
        if element is None or ids is None:
            return Family("FTP", 0), ()
        if file:
            return ids, self._side_file(file, lambda path: read_parameters(path, ids, read.faults))
        labels = read.children(element, "label")
        if len(labels) != ids.size:
            cause = f'there are {len(labels)} <label> elements, but size="{ids.size}"'
            read.fault(element, cause, 'make the two agree, or name a file="..."')
        return ids, tuple(
            Parameter(
                read.place(label),
                read.get(label, "name", lambda text: text and parse_name(text), "") or UNNAMED,
                read.get(
                    label, "initprob", parse_number, math.nan if "initprob" in label.attrib else 0.0
                ),
            )
            for label in labels
        )
