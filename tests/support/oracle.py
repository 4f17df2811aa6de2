"""The definition of an HMM's probabilities: every path, written out."""

import itertools
import math
import operator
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


def _words(table, texts, at):
    context = ("n" * table.order + texts[0][: at[0]])[at[0] :]
    read = "".join(text[i : i + n] for text, i, n in zip(texts, at, table.reads, strict=True))
    meanings = [AMBIGUOUS.get(letter, letter) for letter in context + read]
    n_contexts = math.prod(map(len, meanings[: table.order]))
    return {
        word: table.values[word] / n_contexts for word in map("".join, itertools.product(*meanings))
    }


def all_paths(toy, record, weight=lambda sequence, position, label: 1, allowed=lambda *site: True):
    """Every path of positive probability through a sequence, or through several."""
    texts = record if toy.sequences > 1 else (record, "")
    found, lengths = [], tuple(map(len, texts))

    def extend(state, at, factors, steps, times=1):
        stay = toy.durations.get(state, 1)  # `chances` are those of leaving now, and later
        chances = stay[times - 1 :] if isinstance(stay, list) else [0] * (stay - times) + [1]
        if at == lengths:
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
                extend(target, at, (*factors, p), (*steps, Step(target, *at[:2], {})))
                continue
            table = toy.tables[toy.emits[target]]
            after = tuple(map(operator.add, at, table.reads))
            if any(map(operator.gt, after, lengths)) or not allowed(*after):
                continue
            words = _words(table, texts, at)
            places = [(side, i) for side in range(len(at)) for i in range(at[side], after[side])]
            own = [math.fsum(words.values())] + [
                weight(*place, label)
                for place, label in zip(places, toy.labels[target], strict=True)
            ]
            if all(own):
                extend(
                    target,
                    after,
                    (*factors, p, *own),
                    (*steps, Step(target, *at[:2], words, stays)),
                    times + 1 if target == state else 1,
                )

    if allowed(*(origin := (0,) * len(texts))):
        extend("start", origin, (), ())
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
            reads = toy.tables[toy.emits[state]].reads
            labels += toy.labels[state][sum(reads[:sequence]) :][: reads[sequence]]
    return labels


def band_of(record, band):
    """Which sites lie within `band` letters of the line between the corners, for any two texts."""
    return lambda *site: (
        band is None
        or all(
            abs(i * m - j * n) <= band * max(n, m)
            for (i, n), (j, m) in itertools.combinations(
                zip(site, map(len, record), strict=True), 2
            )
        )
    )
