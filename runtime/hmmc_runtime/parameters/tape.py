"""Many formulas as one graph, with their exact first and second derivatives."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices
from hmmc_runtime.structure.formulas import FUNCTIONS, OPERATORS, Program

_STEEPEST = 1e150  # in place of infinity, as for the root of 0, so that 0 times it is 0

# Of an operation on a and b with the result r: its derivatives by a and by b. A function's
# argument stands as both.
_SLOPES: dict[str, Callable[[Floats, Floats, Floats], tuple[Any, Any]]] = {
    "+": lambda a, b, r: (1, 1),
    "-": lambda a, b, r: (1, -1),
    "*": lambda a, b, r: (b, a),
    "/": lambda a, b, r: (1 / b, -r / b),
    "^": lambda a, b, r: (b * a ** (b - 1), r * _log(a)),
    "exp": lambda a, b, r: (r, 0),
    "log": lambda a, b, r: (1 / a, 0),
    "sqrt": lambda a, b, r: (0.5 / r, 0),
}
# Twice by a, by a and b, and twice by b.
_BENDS: dict[str, Callable[[Floats, Floats, Floats], tuple[Any, Any, Any]]] = {
    "*": lambda a, b, r: (0, 1, 0),
    "/": lambda a, b, r: (0, -1 / b**2, 2 * r / b**2),
    "^": lambda a, b, r: (
        b * (b - 1) * a ** (b - 2),
        a ** (b - 1) * (1 + b * _log(a)),
        r * _log(a) ** 2,
    ),
    "exp": lambda a, b, r: (r, 0, 0),
    "log": lambda a, b, r: (-1 / a**2, 0, 0),
    "sqrt": lambda a, b, r: (-0.25 / (a * r), 0, 0),
}


def _log(bases: Floats) -> Floats:
    """Only a constant exponent can have a base that is not positive."""
    return np.log(np.where(bases > 0, bases, 1))


class _Step(NamedTuple):
    """Nodes that share an operator, and of which none depends on another."""

    operator: str
    nodes: Ints
    left: Ints
    right: Ints


class Tape:
    """A *node* is a constant, a value or an operation. A part that formulas share stands once."""

    def __init__(self, programs: Iterable[Program]) -> None:
        known: dict[tuple[Any, ...], int] = {}
        depths: list[int] = []
        outputs = []
        for program in programs:
            stack: list[int] = []
            for token in program:
                operands: tuple[int, ...] = ()
                if isinstance(token, str):
                    right = stack.pop()
                    operands = right if token in FUNCTIONS else stack.pop(), right
                stack.append(known.setdefault((type(token), token, *operands), len(known)))
                if len(known) > len(depths):
                    depths.append(max((depths[each] + 1 for each in operands), default=0))
            outputs.append(stack[0])
        self.outputs = indices(outputs)
        self._blank = np.array([key[1] if key[0] is float else 0.0 for key in known])
        inputs = [(node, key[1]) for key, node in known.items() if key[0] is int]
        self._inputs, self._values = indices(inputs).reshape(-1, 2).T
        alike, by_operator = defaultdict(list), defaultdict(list)
        for (kind, operator, *sides), node in known.items():
            if kind is str:
                alike[depths[node], operator].append((node, *sides))
                by_operator[operator].append((node, *sides))
        self._steps = [_Step(key[1], *indices(alike[key]).T) for key in sorted(alike)]
        self._kinds = [_Step(key, *indices(rows).T) for key, rows in by_operator.items()]

    def run(self, values: Floats) -> Floats:
        """The result of each node."""
        results = self._blank.copy()
        results[self._inputs] = values[self._values]
        for operator, nodes, left, right in self._steps:
            a, b = results[left], results[right]
            results[nodes] = (
                FUNCTIONS[operator](a) if operator in FUNCTIONS else OPERATORS[operator](a, b)
            )
        return results

    def gradient(self, results: Floats, weights: Floats, n_values: int) -> Floats:
        """Of the weighted sum of the formulas."""
        gradient = np.zeros(n_values)
        gradient[self._values] = self._adjoints(self._slopes(results), weights)[self._inputs]
        return gradient

    def derivatives(self, results: Floats, weights: Floats, moving: Ints) -> tuple[Floats, Floats]:
        """By the `moving` values, which ascend: each formula's gradient, and the Hessian of their
        weighted sum."""
        slopes, rows = self._slopes(results), np.zeros((len(results), len(moving)))
        rows[self._inputs] = self._values[:, None] == moving
        of_left, of_right = slopes[..., None]
        for _, nodes, left, right in self._steps:
            rows[nodes] = of_left[nodes] * rows[left] + of_right[nodes] * rows[right]
        adjoints, half = self._adjoints(slopes, weights), np.zeros((len(moving), len(moving)))
        for operator, nodes, left, right in (each for each in self._kinds if each[0] in _BENDS):
            bends = _BENDS[operator](results[left], results[right], results[nodes])
            by_left, mixed, by_right = (
                np.nan_to_num(adjoints[nodes] * bend)[:, None] for bend in bends
            )
            half += (mixed * rows[left] + by_right / 2 * rows[right]).T @ rows[right]
            half += (by_left / 2 * rows[left]).T @ rows[left] if by_left.any() else 0
        return rows[self.outputs], half + half.T

    def _slopes(self, results: Floats) -> Floats:
        """Of each operation, by its left and its right operand."""
        slopes = np.zeros((2, len(results)))
        for operator, nodes, left, right in self._kinds:
            found = _SLOPES[operator](results[left], results[right], results[nodes])
            slopes[0, nodes], slopes[1, nodes] = found
        return np.nan_to_num(slopes, posinf=_STEEPEST, neginf=-_STEEPEST)

    def _adjoints(self, slopes: Floats, weights: Floats) -> Floats:
        adjoints = np.zeros(slopes.shape[1])
        np.add.at(adjoints, self.outputs, weights)
        for _, nodes, left, right in reversed(self._steps):
            flows = slopes[:, nodes] * adjoints[nodes]
            np.add.at(adjoints, left, flows[0])
            np.add.at(adjoints, right, flows[1])
        return adjoints
