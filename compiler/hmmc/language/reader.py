"""From the tree of a native model file to a Spec."""

from dataclasses import replace
from pathlib import PurePath

from hmmc.language.alphabets import read_alphabet
from hmmc.language.attributes import Attributes, parse_count, parse_flag, parse_name
from hmmc.language.durations import DurationReader
from hmmc.language.emission_reader import EmissionReader
from hmmc.language.family_reader import read_columns
from hmmc.language.faults import BadTextError, Faults, fatal
from hmmc.language.formula import parse_formula, parse_number
from hmmc.language.holes import Holes
from hmmc.language.schema import check_structure
from hmmc.language.spec import Distribution, Edge, Hole, Parameter, Spec, State, Training
from hmmc.language.tables import TableShape, read_table
from hmmc.language.tree import Element, own_text, place_of
from hmmc_runtime.errors import suggest
from hmmc_runtime.structure.blueprint import MAIN_LABELS, NO_LETTERS

VERSION = 1


def read_spec(root: Element, file: str, faults: Faults) -> Spec:
    """Adds what is wrong with single elements to `faults`. It changes the tree."""
    place, read = place_of(root, file), Attributes(file, faults)
    if root.tag != "hmm":
        fix = "a model is one <hmm> element, with no namespace"
        raise fatal(place, f"the root element is <{root.tag}>", fix)
    if (version := read.get(root, "version", parse_count, VERSION)) != VERSION:
        cause = f"this hmmc reads format version {VERSION}, not {version}"
        raise fatal(place, cause, "upgrade hmmc, or correct the version")
    check_structure(root, file, faults)
    return _Reader(root, read).spec()


class _Reader:
    def __init__(self, root: Element, read: Attributes) -> None:
        self._root, self._read, self._holes = root, read, Holes()
        self._durations = DurationReader(read, self._holes)

    def spec(self) -> Spec:
        root, read = self._root, self._read
        description = read.single(root, "description")
        has_columns = root.find("column") is not None
        letters = (
            read.single(root, "alphabet")
            if has_columns
            else self._required("alphabet", 'such as <alphabet preset="dna"/>, or a <column>')
        )
        columns = read_columns(self._named("column"), read, has_letters=letters is not None)
        start = self._required("start", "with a <to> for each first state")
        alphabet = None if letters is None else read_alphabet(letters, read)
        alphabet = NO_LETTERS if has_columns and letters is None else alphabet
        sequences = read.get(root, "sequences", _parse_sequences, 0 if root.get("sequences") else 1)
        spec = Spec(
            place=read.place(root),
            name=read.get(root, "name", parse_name, PurePath(read.file).stem),
            description="" if description is None else " ".join(own_text(description).split()),
            sequences=sequences,
            gaps=self._gaps(sequences),
            has_bounds=read.get(root, "bounds", parse_flag, False),
            alphabet=alphabet,
            columns=columns,
            emissions=EmissionReader(read, self._holes, alphabet, columns, sequences).emissions(
                self._named("emission")
            ),
            parameters=tuple(self._parameter(*each) for each in self._named("parameter")),
            distributions=tuple(self._distribution(*each) for each in self._named("distribution")),
            start=self._missing_start() if start is None else self._state(start, "start"),
            states=tuple(self._state(*each) for each in self._named("state")),
            document=self._holes.document(root),
        )
        return replace(spec, distributions=(*spec.distributions, *self._durations.tables))

    def _gaps(self, sequences: int) -> int | None:
        gaps = self._read.get(self._root, "gaps", parse_count, None)
        if gaps and sequences > 1:
            cause = "a pair-HMM cannot have gaps, since the stretches of x and y would not pair up"
            self._read.fault(self._root, cause, "remove the attribute")
        return gaps

    def _required(self, tag: str, hint: str) -> Element | None:
        if (element := self._read.single(self._root, tag)) is None:
            self._read.fault(self._root, f"the model has no <{tag}>", f"add one, {hint}")
        return element

    def _missing_start(self) -> State:
        place = self._read.place(self._root)
        return State(place, "start", None, {}, False, (Edge(place, "", None, Training()),))

    def _named(self, tag: str) -> list[tuple[Element, str]]:
        named = []
        for element in self._root.iterfind(tag):
            if name := self._read.get(element, "name", parse_name, ""):
                named.append((element, name))
            else:
                self._read.faults.nameless.add(tag)
        return named

    def _parameter(self, element: Element, name: str) -> Parameter:
        read, n_faults = self._read, len(self._read.faults)
        value = read.get(element, "value", parse_number, None)
        low = read.get(element, "min", parse_number, 0.0)
        high = read.get(element, "max", parse_number, 1.0)
        if len(read.faults) > n_faults:
            value = None
        if value is not None:
            hole = Hole("parameter", name, 0, 1, element.get("value", ""), [value])
            element.set("value", self._holes.cut(hole))
        return Parameter(read.place(element), name, value, low, high, read.training(element))

    def _distribution(self, element: Element, name: str) -> Distribution:
        read, over = self._read, tuple(element.get("over", "").split())
        indices = {outcome: index for index, outcome in enumerate(over)}

        def index_of(outcome: str) -> int:
            if outcome not in indices:
                cause = f"{outcome!r} is not one of its outcomes"
                raise BadTextError(cause, suggest(outcome, over))
            return indices[outcome]

        values = None
        if over and len(indices) == len(over):
            shape = TableShape("distribution", name, len(over), len(over), index_of)
            values = read_table(element, shape, read, self._holes)
        elif element.get("over") is not None:
            cause = f"distribution {name!r} needs distinct outcomes"
            read.fault(element, cause, 'list each once, as in over="A C G T"')
            over = ()
        return Distribution(read.place(element), name, over, values, read.training(element))

    def _state(self, element: Element, name: str) -> State:
        read, children = self._read, element.findall("to")
        training = read.training(element)
        edges = tuple(
            Edge(
                read.place(child),
                read.get(child, "state", parse_name, ""),
                read.get(child, "p", parse_formula, None),
                read.training(child, training),
                child.get("p", ""),
            )
            for child in children
        )
        emit = None if element.get("emit") is None else read.get(element, "emit", parse_name, "")
        takes_priors = read.get(element, "priors", parse_flag, True)
        labels = self._labels(element, name)
        duration = self._durations.duration(element, name, training)
        state = State(read.place(element), name, emit, labels, takes_priors, edges, duration)
        for index, value in enumerate(state.plain_values or ()):
            hole = Hole("transitions", name, index, 1, children[index].get("p", ""), (value,))
            children[index].set("p", self._holes.cut(hole))
        return state

    def _labels(self, element: Element, name: str) -> dict[str, tuple[str, ...]]:
        read = self._read
        labels: dict[str, tuple[str, ...]] = {}
        if label := read.get(element, "label", parse_name, ""):
            labels[MAIN_LABELS] = (label,)
        for child in element.iterfind("label"):
            if (label_set := read.get(child, "set", parse_name, "")) in labels:
                cause = f"state {name!r} has the label set {label_set!r} twice"
                read.fault(child, cause, "keep one of them")
            elif label_set:
                labels[label_set] = tuple(own_text(child).split())
        return {MAIN_LABELS: (name,)} | labels


def _parse_sequences(text: str) -> int:
    if text not in ("1", "2", "3", "4"):
        raise BadTextError(f"a model cannot read {text[:40]!r} sequences", "write 1, 2, 3 or 4")
    return int(text)
