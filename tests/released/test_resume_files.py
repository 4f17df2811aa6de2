"""Runs of two iterations by release 0.1.0, with bundled models that have changed since."""

import random
import shutil
from pathlib import Path

import pytest

import hmmc
from hmmc.cli import main

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:training never visited")]

HERE = Path(__file__).parent
LETTERS = "".join(random.Random(1).choices("ACGT", k=600))
RECORD = LETTERS[:300] + "N" * 50 + LETTERS[300:]


def test_the_gene_finder_goes_on_with_the_model_of_its_day(folder):
    Path("g.fa").write_text(f">g\n{RECORD}\n")
    shutil.copy(HERE / "bacterial_genes.resume", "out.xml.resume")
    with pytest.raises(hmmc.InputError, match=r"now bacterial_genes@0\.1\.0"):
        hmmc.compile("bacterial_genes").train(RECORD, resume="out.xml.resume")

    command = "train bacterial_genes g.fa --iterations 3 -o out.xml --resume"
    with pytest.warns(hmmc.HmmcWarning, match="goes on with bacterial_genes@0.1.0"):
        assert main.run(command.split()) == 0
    assert hmmc.compile("out.xml").score(RECORD)[0] == pytest.approx(-712.704581)


def test_gaps_come_in_with_a_warning(folder):
    def resumed(**options):
        shutil.copy(HERE / "cpg_island.resume", "run")
        return hmmc.compile("cpg_island").train(RECORD, iterations=3, resume="run", **options)

    with pytest.warns(hmmc.HmmcWarning, match="read through the gaps"):
        resumed()
    assert resumed(gaps=0).log_likelihood == pytest.approx(-828.310178)
