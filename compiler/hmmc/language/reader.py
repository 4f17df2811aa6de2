"""From the tree of a native model file to a Spec."""

import functools
from pathlib import PurePath
from typing import cast

from hmmc.language import limits
from hmmc.language.alphabets import read_alphabet
from hmmc.language.attributes import (
    Attributes,
    parse_amount,
    parse_count,
    parse_counts,
    parse_flag,
    parse_name,
)
from hmmc.language.faults import BadTextError, Fault, Faults, ModelError
from hmmc.language.formula import parse_formula, parse_number
from hmmc.language.holes import Holes
from hmmc.language.schema import check_structure
from hmmc.language.spec import (
    Distribution,
    Edge,
    Emission,
    Factor,
    Hole,
    Parameter,
    Spec,
    State,
    Training,
)
from hmmc.language.tables import TableShape, read_table, word_index
from hmmc.language.tree import Element, own_text, place_of
from hmmc_runtime.blueprint import MAIN_LABELS
from hmmc_runtime.errors import suggest
from hmmc_runtime.sequences.alphabet import Alphabet

VERSION = 1


def read_spec(root: Element, file: str, faults: Faults) -> Spec:
    """Adds what is wrong with single elements to `faults`. It changes the tree."""
    place = place_of(root, file)
    if root.tag != "hmm":
        raise ModelError(
            Fault(place, f"the root element is <{root.tag}>", "a model is one <hmm> element")
        )
    read = Attributes(file, faults)
    if (version := read.get(root, "version", parse_count, VERSION)) != VERSION:
        raise ModelError(
            Fault(
                place,
                f"this hmmc reads format version {VERSION}, not {version}",
                "upgrade hmmc, or correct the version",
            )
        )
    if (n_states := len(root.findall("state"))) > limits.STATES:
        raise ModelError(
            Fault(place, f"the model has {n_states:,} states", f"use at most {limits.STATES:,}")
        )
    check_structure(root, file, faults)
    return _Reader(read).spec(root)


class _Reader:
    def __init__(self, read: Attributes) -> None:
        self._read = read
        self._holes = Holes()
        self._emission_values = 0

    def spec(self, root: Element) -> Spec:
        read = self._read
        sequences = read.get(root, "sequences", parse_count, 1)
        if sequences not in (1, 2):
            read.fault(root, f"a model cannot read {sequences} sequences", "write 1 or 2")
        description, letters, start = (
            read.single(root, tag) for tag in ("description", "alphabet", "start")
        )
        if letters is None:
            read.fault(
                root, "the model has no <alphabet>", 'add one, such as <alphabet preset="dna"/>'
            )
        if start is None:
            read.fault(
                root, "the model has no <start>", "add one, with a <to> for each first state"
            )
        alphabet = None if letters is None else read_alphabet(letters, read)
        return Spec(
            place=read.place(root),
            name=read.get(root, "name", parse_name, PurePath(read.file).stem),
            description="" if description is None else " ".join(own_text(description).split()),
            sequences=sequences,
            alphabet=alphabet,
            parameters=tuple(self._parameter(*named) for named in self._named(root, "parameter")),
            distributions=tuple(
                self._distribution(*named) for named in self._named(root, "distribution")
            ),
            emissions=tuple(
                self._emission(*named, alphabet) for named in self._named(root, "emission")
            ),
            start=State(
                read.place(root),
                "start",
                None,
                {},
                False,
                (Edge(read.place(root), "", None, Training()),),
            )
            if start is None
            else self._state(start, "start"),
            states=tuple(self._state(*named) for named in self._named(root, "state")),
            document=self._holes.document(root),
        )

    def _named(self, root: Element, tag: str) -> list[tuple[Element, str]]:
        named = [
            (element, self._read.get(element, "name", parse_name, ""))
            for element in root.iterfind(tag)
        ]
        return [(element, name) for element, name in named if name]

    def _training(self, element: Element, inherited: Training = Training()) -> Training:  # noqa: B008 (immutable)
        return Training(
            self._read.get(element, "train", parse_flag, inherited.free),
            self._read.get(element, "pseudocount", parse_amount, inherited.pseudocount),
        )

    def _parameter(self, element: Element, name: str) -> Parameter:
        read = self._read
        value = read.get(element, "value", parse_number, None)
        if value is not None:
            spelling = element.get("value", "")
            element.set("value", self._holes.cut(Hole("parameter", name, 0, 1, spelling, value)))
        low, high = (
            read.get(element, "min", parse_number, 0.0),
            read.get(element, "max", parse_number, 1.0),
        )
        return Parameter(read.place(element), name, value, low, high, self._training(element))

    def _distribution(self, element: Element, name: str) -> Distribution:
        over = tuple(element.get("over", "").split())

        def index_of(outcome: str) -> int:
            if outcome not in over:
                raise BadTextError(
                    f"{outcome!r} is not one of its outcomes", suggest(outcome, over)
                )
            return over.index(outcome)

        values = None
        if over and len(set(over)) == len(over):
            shape = TableShape("distribution", name, len(over), len(over), index_of)
            values = read_table(element, shape, self._read, self._holes)
        elif element.get("over") is not None:
            self._read.fault(
                element,
                f"distribution {name!r} needs distinct outcomes",
                'list each once, as in over="A C G T"',
            )
        return Distribution(self._read.place(element), name, over, values, self._training(element))

    def _emission(self, element: Element, name: str, alphabet: Alphabet | None) -> Emission:
        read, n_faults = self._read, len(self._read.faults)
        order, x, y = (
            read.get(element, *spec)
            for spec in (("order", parse_count, 0), ("x", parse_count, 1), ("y", parse_count, 0))
        )
        factors = tuple(
            Factor(
                read.place(child),
                read.get(child, "from", parse_name, ""),
                read.get(child, "take", parse_counts, None),
                read.get(child, "at", parse_counts, None),
            )
            for child in element.iterfind("factor")
        )
        if x + y == 0:
            read.fault(
                element,
                f"emission {name!r} reads no letter",
                "give it x or y; a silent state has no emit",
            )
        if factors and own_text(element).strip():
            read.fault(
                element, f"emission {name!r} has both values and factors", "keep one or the other"
            )
        width, values = order + x + y, None
        if alphabet and len(read.faults) == n_faults:
            size = self._reserve(element, name, alphabet, width)
            if not factors:
                index_of = functools.partial(word_index, alphabet=alphabet, width=width)
                shape = TableShape(
                    "emission", name, size, len(alphabet.symbols) ** (x + y), index_of
                )
                values = read_table(element, shape, read, self._holes)
        return Emission(
            read.place(element), name, order, x, y, values, factors, self._training(element)
        )

    def _reserve(self, element: Element, name: str, alphabet: Alphabet, width: int) -> int:
        """The number of an emission's values, if the limits allow it."""
        if width > limits.WORD_LETTERS or alphabet.n_codes**width >= 1 << 63:
            cause = f"emission {name!r} spans {width} letters, which is too many"
        else:
            size: int = len(alphabet.symbols) ** width
            self._emission_values += size
            if self._emission_values <= limits.EMISSION_VALUES:
                return size
            cause = (
                f"with the {size:,} values of {name!r}, "
                f"the emissions have more than {limits.EMISSION_VALUES:,}"
            )
        raise ModelError(Fault(self._read.place(element), cause, "lower its order, x or y"))

    def _state(self, element: Element, name: str) -> State:
        read, training, children = self._read, self._training(element), element.findall("to")
        edges = tuple(
            Edge(
                read.place(child),
                read.get(child, "state", parse_name, ""),
                read.get(child, "p", parse_formula, None),
                self._training(child, training),
            )
            for child in children
        )
        emit = None if element.get("emit") is None else read.get(element, "emit", parse_name, "")
        takes_priors = read.get(element, "priors", parse_flag, True)
        state = State(
            read.place(element), name, emit, self._labels(element, name), takes_priors, edges
        )
        for index, (child, edge) in enumerate(
            zip(children, edges, strict=True) if state.is_plain else ()
        ):
            value = cast(tuple[float], edge.formula)[0]
            child.set(
                "p", self._holes.cut(Hole("transitions", name, index, 1, child.get("p", ""), value))
            )
        return state

    def _labels(self, element: Element, name: str) -> dict[str, tuple[str, ...]]:
        read = self._read
        labels: dict[str, tuple[str, ...]] = {}
        if label := read.get(element, "label", parse_name, ""):
            labels[MAIN_LABELS] = (label,)
        for child in element.iterfind("label"):
            if (label_set := read.get(child, "set", parse_name, "")) in labels:
                read.fault(
                    child,
                    f"state {name!r} has the label set {label_set!r} twice",
                    "keep one of them",
                )
            elif label_set:
                labels[label_set] = tuple(own_text(child).split())
        return {MAIN_LABELS: (name,)} | labels
