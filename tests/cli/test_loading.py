"""The commands' cache of checked models."""

import os
from pathlib import Path

import pytest

from hmmc.cli import loading
from support.building import bundled_text

CASINO = bundled_text("casino")


def test_an_unchanged_model_is_not_compiled_again(folder, monkeypatch):
    Path("model.xml").write_text(CASINO)
    first = loading.load_model("model.xml")
    monkeypatch.delattr("hmmc.opening.compile")

    assert loading.load_model("model.xml").transitions == first.transitions


def test_an_edit_that_keeps_the_size_and_the_time_is_seen(folder):
    path = Path("model.xml")
    for cheat in ("0.05", "0.07"):
        path.write_text(CASINO.replace('value="0.05"', f'value="{cheat}"'))
        os.utime(path, (0, 0))

        assert loading.load_model("model.xml").parameters["cheat"] == pytest.approx(float(cheat))
