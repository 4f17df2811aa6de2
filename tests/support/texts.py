"""Models written out in a test, with no file and no C."""

import numpy as np
import pytest
from hypothesis import strategies as st

import hmmc
from hmmc import compiler
from hmmc_runtime.parameters.document import render_document
from hmmc_runtime.parameters.selection import select_free
from hmmc_runtime.parameters.update import Update
from hmmc_runtime.toolkit.parts import parts_of
from support.building import bundled_text

CASINO = bundled_text("casino")


def read(text):
    data = text.encode() if isinstance(text, str) else text
    return compiler.model_from_spec(compiler.spec_from_text(data, "m.xml"))


def faults_of(text):
    with pytest.raises(hmmc.ModelError) as caught:
        read(text)
    return caught.value.faults


def saved(model):
    compiled, values, _ = parts_of(model)
    return render_document(compiled.blueprint, values)


def edited(text, *changes):
    """Each change is an old text, then a new one for its first occurrence."""
    for old, new in zip(changes[::2], changes[1::2], strict=True):
        assert old in text
        text = text.replace(old, new, 1)
    return text


def chain(declarations="", **rows):
    """A model whose states all toss one fixed coin. A row maps each target to its p."""

    def moves(row):
        return "".join(f'<to state="{target}" p="{p}"/>' for target, p in row.items())

    states = [
        f'<state name="{name}" emit="coin">{moves(row)}</state>' for name, row in rows.items()
    ]
    return (
        f'<hmm><alphabet symbols="H T"/>{declarations}'
        '<emission name="coin" train="false">uniform</emission>'
        f"<start>{moves({next(iter(rows)): 1})}</start>{''.join(states)}</hmm>"
    )


def m_step(model, transitions=(), emissions=(), pseudocount=None, only=None, fix=None):
    """The model after one update from the given counts."""
    compiled, values, entries = parts_of(model)
    counts, entry_map = np.zeros_like(entries), compiled.entry_map
    counts[entry_map.transitions] = [dict(transitions).get(move, 0) for move in model.transitions]
    for emission in compiled.blueprint.emissions:
        entry_map.table(counts, emission)[...] = dict(emissions).get(emission.name, 0)
    update = Update(entry_map, select_free(compiled.blueprint, only, fix), pseudocount)
    return hmmc.Model(compiled, update(values, entries, counts))


@st.composite
def mutations(draw, pieces, extras):
    """The joined pieces, after a few were dropped, swapped for others, or joined by others."""
    result = list(pieces)
    random = draw(st.randoms(use_true_random=True))
    for _ in range(random.randint(1, 3)):
        at = random.randrange(len(result))
        other = random.choice(random.choice([pieces, extras]))
        result[at] = random.choice([other[:0], other, other, result[at] + other])
    return result[0][:0].join(result)
