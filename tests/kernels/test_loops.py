"""The loops of big models against the written-out steps, which enumeration vouches for."""

import numpy as np
import pytest

from support.building import METHODS, assert_same_counts, compile_as, compile_text
from support.toys import SINGLE_SHAPES

pytestmark = pytest.mark.slow

SHAPES = {shape.name: shape for shape in SINGLE_SHAPES}


@pytest.mark.parametrize(
    ("name", "form"),
    [("everything", "by lists"), ("silent", "by a matrix"), ("live states", "by lists")],
)
def test_loops_give_what_written_out_steps_give(name, form, monkeypatch):
    text = SHAPES[name].toy(7).xml()
    unrolled = compile_text(text)
    looped = compile_as(form, text, monkeypatch)
    records = [r.sequence for n in (4, 30, 400) for r in unrolled.generate(4, length=n, seed=1)]

    assert "#define UNROLL_CELLS 0" in looped._compiled.kernels.sources["model.h"]
    for method in METHODS:
        options = {"method": method, "paths": 2, "seed": 1}
        expected = unrolled.counts(records, **options)
        for schedule, block in [("auto", None), ("stream", 1), ("stream", 100)]:
            actual = looped.counts(records, schedule=schedule, block=block, **options)
            assert_same_counts(actual, expected)
    for results in (
        lambda model: [path.states for path in model.decode(records)],
        lambda model: [path.states for [path] in model.sample(records, seed=1)],
        lambda model: model.posterior(records),
    ):
        np.testing.assert_allclose(
            np.concatenate(results(looped)), np.concatenate(results(unrolled)), atol=1e-12
        )
