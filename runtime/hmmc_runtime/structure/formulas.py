"""Formulas, as programs over a model's values."""

import operator
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

# In postfix order: a float is a constant, an int the index of a value, a str an operator or
# a function.
Program = tuple[float | int | str, ...]

OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": np.power,
}
FUNCTIONS: dict[str, Callable[[Any], Any]] = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt}


def run_program(program: Program, values: Any) -> Any:
    """Evaluate a formula. Each of the values may be a number or an array of numbers."""
    stack: list[Any] = []
    for token in program:
        if isinstance(token, str):
            right = stack.pop()
            is_function = token in FUNCTIONS
            stack.append(
                FUNCTIONS[token](right) if is_function else OPERATORS[token](stack.pop(), right)
            )
        else:
            stack.append(values[token] if isinstance(token, int) else token)
    return stack[0]


def run_programs(programs: Iterable[Program], values: Any) -> list[Any]:
    """The same for many, of which a part that they share is worked out once."""
    numbers: dict[tuple[Any, ...], int] = {}
    results: list[Any] = []
    outputs = []
    for program in programs:
        stack: list[int] = []
        for token in program:
            n_operands = (1 if token in FUNCTIONS else 2) if isinstance(token, str) else 0
            operands = [stack.pop() for _ in range(n_operands)][::-1]
            stack.append(numbers.setdefault((type(token), token, *operands), len(numbers)))
            if len(numbers) > len(results):
                own = (*operands, token)
                results.append(run_program(own, results if operands else values))
        outputs.append(results[stack[0]])
    return outputs


def values_in(program: Program) -> list[int]:
    return [token for token in program if isinstance(token, int)]


def is_lost(number: Any) -> bool:
    """Whether a number that reads as 0.0 is really something else."""
    text = number.decode() if isinstance(number, bytes) else number
    return bool(re.match("[^eE]*[1-9]", text) if isinstance(text, str) else number != 0)


def plain_value(program: Program) -> int:
    """The value that the program is, or -1 if it is any other formula."""
    return program[0] if len(program) == 1 and isinstance(program[0], int) else -1
