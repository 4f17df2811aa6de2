"""Small models whose numbers are tied in every way, and their ln P by a plain forward pass."""

import numpy as np

from support.densities import every_family

# Every kind of value, on the structure of two fully connected states.
TIED = """<hmm><alphabet symbols="a b c"/>
<parameter name="u" value="0.1" pseudocount="2"/>
<parameter name="v" value="0.2" min="0.01" max="0.9"/>
<parameter name="length" value="8" min="1" max="1e6"/>
<distribution name="first" over="x y" pseudocount="1">0.6 0.4</distribution>
<emission name="x" pseudocount="0.5">0.7 0.2 0.1</emission>
<emission name="y">0.1 0.3 0.6</emission>
<start><to state="x" p="first[x]"/><to state="y" p="first[y]"/></start>
<state name="x" emit="x">
  <to state="x" p="1-u-v*u"/><to state="y" p="u+v*u" pseudocount="1"/>
</state>
<state name="y" emit="y"><to state="x" p="1/length"/><to state="y" p="1-1/length"/></state>
</hmm>"""


def tied_score(records, u, v, length, first, x, y):
    """The records are the rows of a matrix."""
    moves = np.array([[1 - u - v * u, u + v * u], [1 / length, 1 - 1 / length]])
    return forward(first, moves, np.array([x, y]).T[records])


def forward(start, moves, weights):
    """`weights` are records x positions x states."""
    column, total = np.array(start), 0
    for step in weights.swapaxes(0, 1):
        column = column * step
        total += np.log(scale := column.sum(axis=1, keepdims=True)).sum()
        column = column / scale @ moves
    return total


def drawn_codes(model, count, length, seed=1):
    records = model.generate(count, length=length, seed=seed)
    return np.array([[model.alphabet.index(x) for x in each.sequence] for each in records])


def family_rows(model, length, seed=1):
    """For the model of `every_family`, with exposures and missing values."""
    assert model.columns == every_family().columns
    rows, random = model.generate(length=length, seed=seed)[0].sequence, np.random.default_rng(seed)
    rows[random.random(rows.shape) < 0.05] = np.nan
    return rows
