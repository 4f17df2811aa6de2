"""The outputs of decoding: the path file and the label file."""

import itertools
from typing import TextIO

import numpy as np

from hmmc.convert.hmmconverter.dialect import Decoding, FileName, Model, State
from hmmc_runtime.structure.blueprint import END, Blueprint
from hmmc_runtime.toolkit.parts import Routes

_RULE = "-" * 62 + "\n"


def output_names(model: Model, decoding: Decoding) -> list[FileName]:
    """The path file, and the label file if there are labels."""
    place, name = decoding.output
    if not model.label_sets:
        return [decoding.output]
    dot = name.rfind(".") if name.rfind(".") > name.rfind("/") else len(name)
    return [FileName(place, f"{name[:dot]}_{number}{name[dot:]}") for number in (1, 2)]


class PathWriter:
    def __init__(self, model: Model, stream: TextIO) -> None:
        self._model, self._stream = model, stream
        lines = [self._describe(k, state) for k, state in enumerate(model.states)]
        self._lines = np.array(lines, dtype=object)

    def _describe(self, k: int, state: State) -> str:
        fields = [str(k), state.name, f"xdim={state.x}", *[f"ydim={state.y}"] * self._model.pair]
        places = [*(f"x{i}" for i in range(state.x)), *(f"y{i}" for i in range(state.y))]
        for each, labels in zip(self._model.label_sets, state.labels, strict=False):
            fields += [
                f"{each.name}_{at}={label}" for at, label in zip(places, labels, strict=True)
            ]
        return "\t".join(fields) + "\t\n"

    def write(self, route: Routes) -> None:
        self._stream.write("&".join(map(route.name, range(1 + self._model.pair))) + ":\n")
        inner = (self._lines[1:].take(states[states != END]) for states in route.state_chunks())
        step = 0
        for lines in itertools.chain([self._lines[:1]], inner, [self._lines[-1:]]):
            self._stream.write("".join(map("{}\t{}".format, itertools.count(step), lines.tolist())))
            step += len(lines)
        self._stream.write(_RULE)


class LabelWriter:
    def __init__(self, model: Model, blueprint: Blueprint, stream: TextIO) -> None:
        self._model, self._stream = model, stream
        cells = zip(blueprint.cell_states.tolist(), blueprint.cell_letters.tolist(), strict=False)
        texts = [
            "".join(
                f"{each.name}={labels[letter]}\t"
                for each, labels in zip(model.label_sets, model.states[k + 1].labels, strict=True)
            )
            for k, letter in cells
        ]
        self._texts, self._cell_texts = np.unique(texts, return_inverse=True)

    def write(self, route: Routes) -> None:
        leads = np.array([route.name(sequence) for sequence in range(1 + self._model.pair)], object)
        leads += f"\t{self._model.name}"
        for rows, starts, ends, kinds, *_ in route.runs(self._cell_texts):
            columns = (own.tolist() for own in (leads[rows], starts + 1, ends, self._texts[kinds]))
            self._stream.write("".join(map("{}\t{}\t{}\t{}\n".format, *columns)))
