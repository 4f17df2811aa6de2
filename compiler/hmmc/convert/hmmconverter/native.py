"""From a Job to a native model: the one translation behind `run`, `convert` and `compile`."""

import itertools
import math
from pathlib import PurePath

from lxml import etree

from hmmc.convert.hmmconverter.dialect import UNNAMED, Edge, Job, Source, State
from hmmc.convert.hmmconverter.elements import respell, spellable
from hmmc.convert.hmmconverter.freedom import Freedom, native_freedom
from hmmc.convert.hmmconverter.names import Names
from hmmc.convert.hmmconverter.numbers import derived_tables, initial_numbers, rows_of
from hmmc.convert.hmmconverter.transitions import reachable
from hmmc.language import writer
from hmmc.language.emissions import check_emissions
from hmmc.language.faults import Faults, Place
from hmmc.language.names import check_names
from hmmc.language.reader import read_spec
from hmmc.language.spec import Spec
from hmmc.language.tree import Element
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.structure.blueprint import MAIN_LABELS
from hmmc_runtime.structure.sums import ROUNDING


def native_spec(job: Job, formulas: bool = True) -> Spec:
    """The numbers stay as given, where a native file's would be rescaled to sum to 1."""
    faults = Faults()
    spec = read_spec(native_tree(job, formulas), job.model.place.file, faults)
    check_names(spec, faults)
    check_emissions(spec, faults)
    faults.raise_any()
    return spec


def native_tree(job: Job, formulas: bool = True) -> Element:
    """Without `formulas` every transition is a plain number, which training can then replace."""
    return _Translation(job, formulas).tree()


def has_native_factors(state: State) -> bool:
    """Native factors give each position once. Any other product is written out as numbers."""
    return sorted(at for factor in state.factors for at in factor.at) == list(range(state.dim))


def _positions(positions: tuple[int, ...] | range) -> str:
    return " ".join(map(str, positions))


class _Translation:
    def __init__(self, job: Job, formulas: bool) -> None:
        model = self._model = job.model
        self._job, self._formulas, self._names = job, formulas, Names(job)
        self._numbers = initial_numbers(model)
        self._root = writer.new_model(
            model.name.strip() or PurePath(model.place.file).stem,
            "Converted from HMMConverter's format.",
            1 + model.pair,
        )
        self._spellings: dict[int, str] = {}

    def tree(self) -> Element:
        model = self._model
        symbols, cases = " ".join(model.alphabet.symbols), model.alphabet.case_sensitive or None
        self._add("alphabet", model.place, symbols=symbols, case_sensitive=cases)
        self._parameters(native_freedom(self._job) if self._formulas else Freedom())
        self._tables()
        self._derived()
        self._states()
        etree.indent(self._root)
        return self._root

    def _add(
        self, tag: str, place: Place, text: str | None = None, **attributes: writer.Attribute
    ) -> Element:
        element = writer.add(self._root, tag, text, **attributes)
        writer.set_line(
            element, (place if place.file == self._model.place.file else self._model.place).line
        )
        return element

    def _note(self, name: str | None) -> None:
        if name not in (None, UNNAMED):
            writer.add_comment(self._root, str(name))

    def _parameters(self, freedom: Freedom) -> None:
        parameters, ids = self._model.parameters, spellable(self._model.parameter_ids)
        for number, members in enumerate(freedom.distributions):
            name, over = f"{ids.id}.shares{number}", [ids.name(k) for k in members]
            values = self._numbers.parameters[members]
            total = 1.0 if abs((mass := math.fsum(values)) - 1) <= ROUNDING else mass
            text, place = writer.numbers(values / total), parameters[members[0]].place
            self._add("distribution", place, text, name=name, over=" ".join(over))
            form = "{}[{}]" if total == 1 else f"({total!r}*{{}}[{{}}])"
            self._spellings |= {k: form.format(name, ids.name(k)) for k in members}
        for k, parameter in enumerate(parameters):
            if k not in self._spellings:
                value, self._spellings[k] = parameter.value, ids.name(k)
                self._note(parameter.name)
                self._add(
                    "parameter",
                    parameter.place,
                    name=ids.name(k),
                    value=value,
                    min=value if value < 0 else None,
                    max=value if value > 1 else None,
                    train=None if k in freedom.free else False,
                )

    def _emission(
        self, name: str, place: Place, shape: tuple[int, int], values: Floats | None = None
    ) -> Element:
        x, y = shape
        text = None if values is None else self._spelled(values, x + y)
        return self._add(
            "emission", place, text, name=name, x=None if shape == (1, 0) else x, y=y or None
        )

    def _spelled(self, values: Floats, dim: int) -> str:
        symbols = self._model.alphabet.symbols
        if not "".join(symbols).isalnum():
            return writer.numbers(values)
        words = map("".join, itertools.product(symbols, repeat=dim))
        return " ".join(f"{w}={v!r}" for w, v in zip(words, values.tolist(), strict=True) if v)

    def _tables(self) -> None:
        trained = self._job.trained_tables
        for k, table in enumerate(self._model.tables):
            self._note(table.name)
            name, shape = self._model.table_ids.name(k), self._names.shape(Source(False, k))
            element = self._emission(name, table.place, shape, table.values)
            if k not in trained:
                element.set("train", "false")

    def _derived(self) -> None:
        model, copies = self._model, set[str | None]()
        derived = derived_tables(model, self._numbers.tables)
        for k, state in enumerate(model.states):
            if state.source is None:
                continue
            shape, source = (state.x, state.y), model.source_name(state.source)
            if state.factors and not has_native_factors(state):
                self._emission(source, state.place, shape, derived[k]).set("train", "false")
            elif state.factors:
                element = self._emission(source, state.place, shape)
                for factor in state.factors:
                    name, take = model.source_name(factor.source), _positions(factor.take)
                    writer.add(element, "factor", from_=name, take=take, at=_positions(factor.at))
            if (copy := self._names.emission(k) or source) != source and copy not in copies:
                copies.add(copy)
                every = _positions(range(state.dim))
                element = self._emission(copy, state.place, shape)
                writer.add(element, "factor", from_=source, take=every, at=every)

    def _states(self) -> None:
        model, names = self._model, self._names.states
        rows, live = rows_of(model.edges), [edge for edge in model.edges if not edge.is_void]
        reached, ending = reachable(0, live), reachable(model.end, live, backward=True)
        for k, state in enumerate(model.states[:-1]):
            element = self._state(state, k) if k else self._add("start", state.place)
            row = [(model.edges[i], float(self._numbers.transitions[i])) for i in rows[k]]
            self._row(element, [(edge, p) for edge, p in row if not edge.is_void])
            # hmmc wants every state on some path, so an idle one is joined by a transition of 0.
            missing = [s for s in range(1, model.end) if s not in reached] if k == 0 else []
            for target in missing if k in ending else [model.end]:
                writer.add(element, "to", state=names[target], p=0)

    def _state(self, state: State, k: int) -> Element:
        model, names = self._model, self._names
        is_exempt = model.takes_priors and state.dim and not state.special
        element = self._add(
            "state",
            state.place,
            name=names.states[k],
            emit=names.emission(k),
            priors=False if is_exempt else None,
        )
        sets: dict[str, list[str]] = {}
        for each, known, own in zip(model.label_sets, names.labels, state.labels, strict=False):
            sets[each.name] = [known[label] for label in (own[:1] if len(set(own)) == 1 else own)]
        if sets and MAIN_LABELS not in sets:  # the first set is what `hmmc decode` reports
            sets = {MAIN_LABELS: next(iter(sets.values()))} | sets
        if len(sets.get(MAIN_LABELS, ())) == 1:
            element.set("label", sets.pop(MAIN_LABELS)[0])
        for name, labels in sets.items():
            writer.add(element, "label", " ".join(labels), set=name)
        return element

    def _row(self, element: Element, row: list[tuple[Edge, float]]) -> None:
        # In a row of formulas, train="false" would hold the parameters as well.
        is_plain = not any(edge.parameters for edge, _ in row)
        is_trained = any(edge.trained for edge, _ in row)
        if is_plain and not is_trained:
            element.set("train", "false")
        for edge, value in row:
            text = respell(edge.text, self._model.parameter_ids, self._spellings.__getitem__)
            writer.add(
                element,
                "to",
                state=self._names.states[edge.target],
                p=text if self._formulas else max(value, 0.0),
                train=False if is_plain and is_trained and not edge.trained else None,
            )
