"""Laying a model's numbers out in one vector, and its transitions as products of them."""

from dataclasses import dataclass, field
from typing import cast

from hmmc.language.emissions import derivation_order
from hmmc.language.spec import Hole, Kind, Spec, State, Training
from hmmc.language.variables import Variables
from hmmc_runtime.structure.blueprint import END, START, Document, Group, Transitions
from hmmc_runtime.structure.formulas import FUNCTIONS, Program

Product = tuple[float, list[int]]  # a constant, times values v and complements ~v


@dataclass
class ValueVector:
    groups: dict[tuple[Kind, str], Group] = field(default_factory=dict)
    values: list[float] = field(default_factory=list)
    free: list[bool] = field(default_factory=list)
    pseudocounts: list[float] = field(default_factory=list)

    def add(self, group: Group, values: list[float], training: list[Training]) -> None:
        self.groups[group.kind, group.name] = group
        self.values += values
        self.free += [each.free for each in training]
        self.pseudocounts += [each.pseudocount for each in training]


def gather_values(spec: Spec, variables: Variables) -> ValueVector:
    vector = ValueVector()
    for p in spec.parameters:
        group = Group("parameter", p.name, len(vector.values), 1, 1, p.low, p.high)
        vector.add(group, [cast(float, p.value)], [p.training])
    for d in spec.distributions:
        assert d.values is not None
        group = Group(
            "distribution", d.name, len(vector.values), len(d.over), len(d.over), over=d.over
        )
        vector.add(group, d.values.tolist(), [d.training] * group.size)
    vector.free = list(variables.free)
    emission_training = _emission_training(spec)
    for e in spec.emissions:
        if e.values is not None and spec.alphabet:
            row = len(spec.alphabet.symbols) ** e.letters
            group = Group("emission", e.name, len(vector.values), len(e.values), row)
            training = [emission_training[e.name]] * group.size
            for word in e.fixed:
                training[word] = training[word]._replace(free=False)
            vector.add(group, e.values.tolist(), training)
        if size := len(e.numbers.values):
            group = Group("family", e.name, len(vector.values), size, 1)
            vector.add(group, e.numbers.values, [Training(free) for free in e.numbers.free])
    for state in spec.rows:
        if values := state.plain_values:
            group = Group("transitions", state.name, len(vector.values), len(values), len(values))
            vector.add(group, values, [edge.training for edge in state.edges])
    return vector


def _emission_training(spec: Spec) -> dict[str, Training]:
    """A derived emission has no values of its own, so what it asks for goes to its sources."""
    training = {emission.name: emission.training for emission in spec.emissions}
    for user in reversed(derivation_order(spec)):
        asked = training[user.name]
        for source in {factor.source for factor in user.factors}:
            free, pseudocount = training[source]
            training[source] = Training(free and asked.free, pseudocount + asked.pseudocount)
    return training


def plan_transitions(
    spec: Spec, variables: Variables, vector: ValueVector, first: int
) -> Transitions:
    numbers = {"start": START, "end": END} | {state.name: i for i, state in enumerate(spec.states)}
    parameters = {
        g.first: g.low >= 0 and g.high <= 1 for g in vector.groups.values() if g.kind == "parameter"
    }
    constants: list[float] = []
    owners: list[int] = []
    factors: list[int] = []
    formulas: list[tuple[int, Program]] = []
    pseudocounts: list[float] = []
    for state in spec.rows:
        is_plain = ("transitions", state.name) in vector.groups
        pseudocounts += [0.0 if is_plain else edge.training.pseudocount for edge in state.edges]
        for program in _programs(state, variables, vector):
            if (product := _as_product(program, parameters)) is None:
                formulas.append((len(constants), program))
            constant, values = product or (0.0, [])
            owners += [len(constants)] * len(values)
            factors += [v if v >= 0 else len(vector.values) + ~v for v in values]
            constants.append(constant)
    return Transitions(
        first=first,
        sources=tuple(numbers[state.name] for state in spec.rows for _ in state.edges),
        targets=tuple(numbers[edge.target] for state in spec.rows for edge in state.edges),
        pseudocounts=tuple(pseudocounts),
        constants=tuple(constants),
        factor_owners=tuple(owners),
        factor_values=tuple(factors),
        formulas=tuple(formulas),
    )


def _programs(state: State, variables: Variables, vector: ValueVector) -> list[Program]:
    if group := vector.groups.get(("transitions", state.name)):
        return [(value,) for value in range(group.first, group.first + group.size)]
    formulas = (edge.formula or () for edge in state.edges)
    return [(0.0,) if variables.varies(each) else variables.program(each) for each in formulas]


def _as_product(program: Program, parameters: dict[int, bool]) -> Product | None:
    """The formula as a product, if its M-step has a closed form.

    `parameters` tells for each whether it lies within [0, 1].
    """
    stack: list[Product] = []
    for token in program:
        if isinstance(token, float):
            stack.append((token, []))
        elif isinstance(token, int):
            if not parameters.get(token, True):
                return None
            stack.append((1.0, [token]))
        elif token in FUNCTIONS:
            return None
        else:
            (b, right), (a, left) = stack.pop(), stack.pop()
            if token in "*/" and a and b and not (a * b if token == "*" else a / b):
                return None  # only the formula as written can tell that it underflows
            if token == "*":
                left += right
                stack.append((a * b, left))
            elif token == "/" and b and not right:
                stack.append((a / b, left))
            elif token == "-" and (a, left) == (b, []) and _is_parameter(right, parameters):
                stack.append((a, [~right[0]]))
            else:
                return None
    return stack[0]


def _is_parameter(factors: list[int], parameters: dict[int, bool]) -> bool:
    """Whether the factors are just p, or just 1 - p."""
    return len(factors) == 1 and max(factors[0], ~factors[0]) in parameters


def plan_document(spec: Spec, vector: ValueVector) -> Document:
    holes = []
    for hole in spec.document:
        if isinstance(hole, Hole):
            group = vector.groups[hole.kind, hole.name]
            first, size = group.first + hole.index_in_group, len(hole.values)
            rescaled = vector.values[first : first + size] != list(hole.values)
            holes.append((first, size, hole.per_line, None if rescaled else hole.spelling))
    return Document(tuple(part for part in spec.document if isinstance(part, str)), tuple(holes))
