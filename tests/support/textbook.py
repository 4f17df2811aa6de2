"""Forward, backward and Viterbi in logarithms, with a matrix of transitions for each position."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp


class Textbook(NamedTuple):
    score: float
    posteriors: np.ndarray  # positions x states
    moves: np.ndarray  # the posterior of each transition into each later position
    best: float


def textbook(start, moves, logs):
    """`moves[t]` leads into position t + 1, and `logs` are the emissions' logarithms."""
    with np.errstate(divide="ignore"):
        start, moves = np.log(start), np.log(moves)
    forward, backward, best = np.zeros_like(logs), np.zeros_like(logs), start + logs[0]
    forward[0] = best
    for t, own in enumerate(moves):
        forward[t + 1] = np.logaddexp.reduce(forward[t][:, None] + own, axis=0) + logs[t + 1]
        best = (best[:, None] + own).max(axis=0) + logs[t + 1]
    for t in reversed(range(len(moves))):
        backward[t] = np.logaddexp.reduce(moves[t] + logs[t + 1] + backward[t + 1], axis=1)
    score = logsumexp(forward[-1])
    pairs = forward[:-1, :, None] + moves + (logs + backward)[1:, None]
    return Textbook(score, np.exp(forward + backward - score), np.exp(pairs - score), best.max())
