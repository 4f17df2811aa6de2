"""Which of a model's values can change, and what ties them together."""

from dataclasses import dataclass

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints


@dataclass(frozen=True, slots=True)
class Freedom:
    """Those values that have the same row keep their sum. A row of -1 is none."""

    places: Ints  # among the values
    rows: Ints
    low: Floats
    high: Floats

    @property
    def degrees(self) -> int:
        return len(self.places) - len(np.unique(self.rows[self.rows >= 0]))

    def __add__(self, other: "Freedom") -> "Freedom":
        rows = np.where(other.rows >= 0, other.rows + self.rows.max(initial=0) + 1, -1)
        return Freedom(
            np.append(self.places, other.places),
            np.append(self.rows, rows),
            np.append(self.low, other.low),
            np.append(self.high, other.high),
        )

    def placed(self, values: Floats, own: Floats) -> Floats:
        """A copy of the values, with these in its places."""
        result = values.copy()
        result[self.places] = own
        return result


def leaders(rows: Ints, values: Floats) -> Ints:
    """For each value, the largest of its row; -1 if it has no row."""
    order = np.lexsort((-values, rows))
    return np.where(rows >= 0, order[rows[order].searchsorted(rows)], -1)


def moves_within(rows: Ints, values: Floats) -> Floats:
    """A column for each way to change values that keeps the rows' sums: a leader gives way."""
    leading, every = leaders(rows, values), np.arange(len(rows))
    moves = np.eye(len(rows))
    moves[leading[rows >= 0], every[rows >= 0]] = -1
    return moves[:, leading != every]
