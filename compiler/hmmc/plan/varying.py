"""Parting the formulas that vary along a record from their *numbers*: the parts that do not."""

from typing import NamedTuple

from hmmc.language.formula import Formula, Reference
from hmmc.language.spec import Spec
from hmmc.language.variables import Variables
from hmmc_runtime.structure.blueprint import Varying
from hmmc_runtime.structure.formulas import FUNCTIONS, Program, values_in


class _Part(NamedTuple):
    program: Program  # over the model's values, unless it varies
    varies: bool = False


def plan_varying(spec: Spec, variables: Variables) -> Varying | None:
    numbers: dict[str, Program] = {}  # by their text, since 1 and 1.0 would be one key

    def placed(part: _Part) -> Program:
        if part.varies or not values_in(part.program):
            return part.program
        numbers.setdefault(key := repr(part.program), part.program)
        return (len(spec.columns) + 1 + list(numbers).index(key),)

    def program(formula: Formula) -> Program:
        stack: list[_Part] = []
        for token in formula:
            if isinstance(token, Reference) and token in variables.covariates:
                stack.append(_Part((variables.covariates[token],), varies=True))
            elif not isinstance(token, str):
                stack.append(_Part(variables.program((token,))))
            else:
                operands = [stack.pop() for _ in range(1 if token in FUNCTIONS else 2)][::-1]
                varies = any(part.varies for part in operands)
                parts = (placed(part) if varies else part.program for part in operands)
                stack.append(_Part((*sum(parts, ()), token), varies))
        return placed(stack[0])

    varying = [any(variables.varies(edge.formula) for edge in row.edges) for row in spec.rows]
    edges = [(e, varies) for row, varies in zip(spec.rows, varying, strict=True) for e in row.edges]
    if not (listed := {i: edge for i, (edge, varies) in enumerate(edges) if varies}):
        return None
    programs = tuple(program(edge.formula or ()) for edge in listed.values())
    texts = tuple(" ".join(edge.text.split()) for edge in listed.values())
    return Varying(tuple(listed), programs, tuple(numbers.values()), texts)
