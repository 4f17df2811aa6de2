"""The probabilities of the words that paths emit."""

from typing import NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, indices, logarithm, starts_of
from hmmc_runtime.emissions.words import expand_words
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.structure.alphabet import Alphabet
from hmmc_runtime.structure.blueprint import Blueprint


class Steps(NamedTuple):
    """Those of some paths in turn. A state is negative in a gap, and after each path."""

    states: Ints
    letters: list[Ints]  # for each sequence, the place in the data of the step's first letter
    first: int  # the letters that the paths read lie from here to `stop`
    stop: int


def word_logarithms(blueprint: Blueprint, entries: Floats, data: Dataset, steps: Steps) -> Floats:
    """For each step; 0 if it reads no letter."""
    states, readers, alphabet = steps.states, blueprint.readers, data.alphabet
    codes, terms = data.letters.read(steps.first, steps.stop), np.zeros(len(states))
    has_letters = [
        state.emission is not None and blueprint.emissions[state.emission].has_letters
        for state in blueprint.states
    ]
    shapes = [tuple(shape) for shape in (readers[:, 1:] * np.c_[has_letters]).tolist()]
    room = _letters_in_stretch(readers, states) if readers[:, 1].any() else states
    for shape in filter(any, set(shapes)):
        order, x, *others = shape
        own = np.flatnonzero(np.array([*(s == shape for s in shapes), False, False]).take(states))
        words = []
        for letters, places in zip(
            steps.letters, (range(-order, x), *map(range, others)), strict=False
        ):
            at = letters[own] - steps.first
            words += [codes.take(at + place, mode="clip") for place in places]
        for back in range(order):
            words[back][room[own] < order - back] = alphabet.any_code
        firsts = readers[:, 0].take(states[own])
        terms[own] = logarithm(_probabilities(entries, firsts, words, order, alphabet))
    return terms


def _letters_in_stretch(readers: Ints, states: Ints) -> Ints:
    """How many letters of x lie before each step, and so can be its context."""
    before = starts_of(np.append(readers[:, 2], (0, 0)).take(states))[:-1]
    return indices(before - np.maximum.accumulate(before * (states < 0)))


def _probabilities(
    entries: Floats, firsts: Ints, words: list[Ints], order: int, alphabet: Alphabet
) -> Floats:
    """Word i has the i-th code of each array, and its table begins at entry firsts[i]."""
    size, numbers = len(alphabet.symbols), indices(words[0])
    for codes in words[1:]:
        numbers = numbers * size + codes
    found: Floats = entries.take(firsts + numbers, mode="clip")
    if len(ambiguous := np.flatnonzero(np.max(words, axis=0) >= size)):
        kinds = firsts[ambiguous]
        for codes in words:  # renumbered at each letter, so that they cannot overflow
            keys = kinds * alphabet.n_codes + codes[ambiguous]
            _, examples, kinds = np.unique(keys, return_index=True, return_inverse=True)
        examples = ambiguous[examples]
        sums = expand_words(np.column_stack([own[examples] for own in words]), order, alphabet)
        sums = sums._replace(words=sums.words + firsts[examples][sums.owners])
        found[ambiguous] = sums.probabilities(entries, len(examples))[kinds]
    return found
