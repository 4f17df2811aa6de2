"""Many formulas as one graph, with their exact first and second derivatives."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices
from hmmc_runtime.structure.formulas import OPERATORS, Program

# Of an operation on a and b with the result r: its derivatives by a and by b.
_SLOPES: dict[str, Callable[[Floats, Floats, Floats], tuple[Any, Any]]] = {
    "+": lambda a, b, r: (1, 1),
    "-": lambda a, b, r: (1, -1),
    "*": lambda a, b, r: (b, a),
    "/": lambda a, b, r: (1 / b, -r / b),
}
# By a and b, and twice by b.
_BENDS: dict[str, Callable[[Floats, Floats, Floats], tuple[Any, Any]]] = {
    "*": lambda a, b, r: (1, 0),
    "/": lambda a, b, r: (-1 / b**2, 2 * r / b**2),
}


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
                operands = (stack.pop(-2), stack.pop()) if isinstance(token, str) else ()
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
            results[nodes] = OPERATORS[operator](results[left], results[right])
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
        by_left, by_right = slopes[..., None]
        for _, nodes, left, right in self._steps:
            rows[nodes] = by_left[nodes] * rows[left] + by_right[nodes] * rows[right]
        adjoints, half = self._adjoints(slopes, weights), np.zeros((len(moving), len(moving)))
        for operator, nodes, left, right in (each for each in self._kinds if each[0] in _BENDS):
            mixed, pure = _BENDS[operator](results[left], results[right], results[nodes])
            own = adjoints[nodes]
            first = (own * mixed)[:, None] * rows[left] + (own * pure / 2)[:, None] * rows[right]
            half += first.T @ rows[right]
        return rows[self.outputs], half + half.T

    def _slopes(self, results: Floats) -> Floats:
        """Of each operation, by its left and its right operand."""
        slopes = np.zeros((2, len(results)))
        for operator, nodes, left, right in self._kinds:
            found = _SLOPES[operator](results[left], results[right], results[nodes])
            slopes[0, nodes], slopes[1, nodes] = found
        return slopes

    def _adjoints(self, slopes: Floats, weights: Floats) -> Floats:
        adjoints = np.zeros(slopes.shape[1])
        np.add.at(adjoints, self.outputs, weights)
        for _, nodes, left, right in reversed(self._steps):
            flows = slopes[:, nodes] * adjoints[nodes]
            np.add.at(adjoints, left, flows[0])
            np.add.at(adjoints, right, flows[1])
        return adjoints
