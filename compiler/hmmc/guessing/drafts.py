"""The fully connected models that guessing tries, and how they are written."""

import math
from dataclasses import dataclass, field

import numpy as np

from hmmc.convert.first_order import add_states, model_of
from hmmc.language import writer
from hmmc_runtime import Model
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.families import FAMILIES, Family

_DIGITS = 4
_LEAST = 1e-4  # of a probability as written, so that training can still raise it


@dataclass(frozen=True, slots=True)
class Variable:
    """A column, with the family that it gets."""

    name: str
    family: str = "normal"
    symbols: tuple[str, ...] = ()
    trials: str | None = None

    @property
    def kind(self) -> Family:
        return FAMILIES[self.family](len(self.symbols) or 1)


@dataclass(frozen=True, slots=True)
class Shape:
    """What the states read: letters of an alphabet, given by its attributes, or variables."""

    alphabet: dict[str, str] = field(default_factory=dict)
    variables: tuple[Variable, ...] = ()

    @property
    def columns(self) -> list[str]:
        named = (name for v in self.variables for name in (v.name, v.trials) if name)
        return list(dict.fromkeys(named))


@dataclass(frozen=True, slots=True)
class Draft:
    shape: Shape
    moves: Floats
    numbers: list[Floats]  # for each variable, or for the letters: states x the family's numbers

    @classmethod
    def of(cls, shape: Shape, model: Model) -> "Draft":
        moves = np.array([[model.transitions[a, b] for b in model.states] for a in model.states])
        emissions = list(model.emissions.values())
        numbers = [
            np.array([np.hstack(list(each[v.name].values())) for each in emissions])
            for v in shape.variables
        ]
        return cls(shape, moves, numbers or [np.array(emissions)])

    def tidied(self) -> "Draft":
        """With the states in ascending order, few digits, and no zeros."""
        levels = [
            each[:, -1 if not v else 0]
            for each, v in zip(self.numbers, self.shape.variables or [None], strict=True)
        ]
        levels = [level.clip(-1e150, 1e150) for level in levels]  # their squares must be finite
        order = np.argsort(
            sum((level - level.mean()) / (level.std() or 1) for level in levels), kind="stable"
        )
        kinds = [v.kind for v in self.shape.variables]
        numbers = [
            _rounded(kind, each[order]) for kind, each in zip(kinds, self.numbers, strict=False)
        ]
        return Draft(
            self.shape,
            _rounded_rows(self.moves[order][:, order]),
            numbers or [_rounded_rows(self.numbers[0][order])],
        )

    def model(self, name: str = "model") -> Model:
        root, shape = (
            writer.new_model(name, "A starting point that hmmc guessed from the data."),
            self.shape,
        )
        if shape.alphabet:
            writer.add(root, "alphabet", **shape.alphabet)
        symbols = {v.name: " ".join(v.symbols) or None for v in shape.variables}
        for column in shape.columns:
            writer.add(root, "column", name=column, symbols=symbols.get(column))
        states = [f"S{i + 1}" for i in range(len(self.moves))]
        for index, state in enumerate(states):
            letters = writer.numbers(self.numbers[0][index]) if shape.alphabet else None
            emission = writer.add(root, "emission", letters, name=state)
            for variable, numbers in zip(shape.variables, self.numbers, strict=False):
                owners = np.array(variable.kind.owners)
                values = {
                    a: writer.numbers(numbers[index, owners == a]) for a in variable.kind.attributes
                }
                writer.add(
                    emission,
                    variable.family,
                    None,
                    of=variable.name,
                    **values,
                    trials=variable.trials,
                )
        add_states(root, states, _rounded_rows(np.ones((1, len(states))))[0], self.moves)
        return model_of(root)


def _rounded_rows(rows: Floats) -> Floats:
    """Each entry has one unit at least, and the largest remainders get the units left over."""
    total = 10**_DIGITS
    extra = (rows / rows.sum(axis=1, keepdims=True) * total - 1).clip(0)
    extra *= (total - rows.shape[1]) / extra.sum(axis=1, keepdims=True)
    units = np.floor(extra) + 1
    ranks = (-(extra % 1)).argsort(axis=1, kind="stable").argsort(axis=1)
    return np.array((units + (ranks < total - units.sum(axis=1, keepdims=True))) / total)


def _rounded(kind: Family, numbers: Floats) -> Floats:
    if kind.reads == "symbol":
        return _rounded_rows(numbers)
    numbers = numbers.copy()
    if "p" in kind.attributes:
        numbers[:, 0] = numbers[:, 0].clip(_LEAST, 1 - _LEAST)
    elif kind.reads == "count":
        numbers[:, 0] = numbers[:, 0].clip(_LEAST)
    if kind.searched:  # from far out, a size or df hardly finds its way back
        numbers[:, -1] = numbers[:, -1].clip(0.1, 1000)
    scales = abs(numbers)
    if kind.reads == "real":  # a mean needs as many decimals as its spread
        scales[:, 0] = scales[:, 1]
    digits = [_DIGITS - 1 - math.floor(math.log10(scale)) for scale in scales.ravel()]
    return np.reshape(list(map(round, numbers.ravel().tolist(), digits)), numbers.shape)
