"""The definition of an HMM's probabilities: every path, written out."""

import itertools
import math
from collections import Counter
from typing import NamedTuple

from support.toys import AMBIGUOUS


class Step(NamedTuple):
    state: str
    i: int  # letters of x read before it
    j: int
    words: dict  # the plain words that it may have emitted, each with its probability
    stays: bool = False  # whether a duration led to it, and not a transition


class Walk(NamedTuple):
    probability: float
    steps: tuple
    log_probability: float  # holds where the probability underflows

    @property
    def states(self):
        return tuple(step.state for step in self.steps)


def _words(table, x, y, i, j):
    context = ("n" * table.order + x[:i])[i:]
    meanings = [
        AMBIGUOUS.get(letter, letter)
        for letter in context + x[i : i + table.x] + y[j : j + table.y]
    ]
    n_contexts = math.prod(map(len, meanings[: table.order]))
    return {
        word: table.values[word] / n_contexts for word in map("".join, itertools.product(*meanings))
    }


def all_paths(toy, record, weight=lambda sequence, position, label: 1, allowed=lambda i, j: True):
    """Every path of positive probability through a sequence, or through a pair."""
    x, y = record if toy.sequences == 2 else (record, "")
    found = []

    def extend(state, i, j, factors, steps, times=1):
        stay = toy.durations.get(state, 1)  # `chances` are those of leaving now, and later
        chances = stay[times - 1 :] if isinstance(stay, list) else [0] * (stay - times) + [1]
        if (i, j) == (len(x), len(y)):
            ending = (
                chances[0] * toy.transitions.get((state, "end"), 0)
                if toy.has_end
                else bool(toy.emits.get(state)) * math.fsum(chances)
            )
            if ending:
                whole = (*factors, ending)
                found.append(Walk(math.prod(whole), steps, math.fsum(map(math.log, whole))))
        moves = [(b, chances[0] * p, False) for (a, b), p in toy.transitions.items() if a == state]
        for target, p, stays in [*moves, (state, len(chances) > 1, True)]:
            if target == "end" or not p:
                continue
            if toy.emits[target] is None:
                extend(target, i, j, (*factors, p), (*steps, Step(target, i, j, {})))
                continue
            table = toy.tables[toy.emits[target]]
            if (
                i + table.x > len(x)
                or j + table.y > len(y)
                or not allowed(i + table.x, j + table.y)
            ):
                continue
            words = _words(table, x, y, i, j)
            places = [(0, i + k) for k in range(table.x)] + [(1, j + k) for k in range(table.y)]
            own = [math.fsum(words.values())] + [
                weight(*place, label)
                for place, label in zip(places, toy.labels[target], strict=True)
            ]
            if all(own):
                extend(
                    target,
                    i + table.x,
                    j + table.y,
                    (*factors, p, *own),
                    (*steps, Step(target, i, j, words, stays)),
                    times + 1 if target == state else 1,
                )

    if allowed(0, 0):
        extend("start", 0, 0, (), ())
    return found


def relative(paths):
    """ln P of the best path, and the paths with their probabilities as shares of its."""
    best = max(path.log_probability for path in paths)
    return best, [
        path._replace(probability=math.exp(path.log_probability - best)) for path in paths
    ]


def total(paths):
    return math.fsum(path.probability for path in paths)


def log_total(paths):
    return math.log(total(paths)) if paths else -math.inf


def counts_of(toy, paths):
    """Counts by (source, target) and by (table, word), with paths weighted by probability."""
    transitions, emissions, whole = Counter(), Counter(), total(paths)
    for path in paths:
        share = path.probability / whole
        moves = itertools.pairwise(["start", *path.states, *["end"] * toy.has_end])
        for move, step in itertools.zip_longest(moves, path.steps):
            if not (step and step.stays):
                transitions[move] += share
        for step in path.steps:
            for word, p in step.words.items():
                emissions[toy.emits[step.state], word] += share * (
                    p / math.fsum(step.words.values())
                )
    return transitions, emissions


def labels_of(toy, path, sequence=0):
    """The label of each letter of one sequence."""
    labels = []
    for state in path.states:
        if toy.emits[state]:
            x = toy.tables[toy.emits[state]].x
            labels += toy.labels[state][x:] if sequence else toy.labels[state][:x]
    return labels


def band_of(record, band):
    """Which cells lie within `band` letters of the line from corner to corner."""
    if band is None:
        return lambda i, j: True
    n, m = map(len, record)
    return lambda i, j: abs(i * m - j * n) <= band * max(n, m)
