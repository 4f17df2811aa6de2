"""Real data against hmmlearn's and ChromHMM's results. Those are not part of the project."""

import gzip
import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hmmlearn import hmm

import hmmc
from support.building import run

DATA = Path(os.environ.get("HMMC_REFERENCE_DATA", "nowhere"), "data").resolve()
CHROMHMM, TRACKS = DATA / "chromhmm", DATA / "tracks"
SAMPLE = sorted(CHROMHMM.glob("data/*_binary*"))

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not SAMPLE, reason="HMMC_REFERENCE_DATA names no folder with data/chromhmm"),
    pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning"),
    pytest.mark.xdist_group("reference data"),
]


def model_of(fit):
    start, size = {name: np.array(v, float) for name, v in fit["start"].items()}, fit["n_states"]
    if fit["family"] == "poisson":
        peer = hmm.PoissonHMM(size)
        peer.lambdas_ = start["lambdas"]
    else:
        peer = hmm.GaussianHMM(size, fit["settings"]["covariance_type"])
        peer.means_, peer.covars_ = start["means"], start["covars"]
    peer.startprob_, peer.transmat_ = start["startprob"], start["transmat"]
    return hmmc.from_hmmlearn(peer, columns=fit["columns"])


@pytest.mark.parametrize("number", range(8))
def test_hmmlearns_fits_iteration_by_iteration(number):
    fit = json.loads((TRACKS / "hmmlearn_fits.json").read_text())[number]
    data = TRACKS / fit["data_file"]
    if "coriell" in fit["name"]:  # hmmlearn was given only the complete rows
        data = pd.read_csv(data, sep="\t").dropna(subset=fit["columns"])

    result = model_of(fit).train(data, iterations=6, tolerance=0)
    converged = result.model.train(data, iterations=500, tolerance=fit["converged"]["tol"]).model

    expected = [*fit["loglik_before_iteration"], fit["after_5"]["loglik"]]
    assert [step.log_likelihood for step in result.history] == pytest.approx(expected, rel=1e-9)
    assert converged.score(data).sum() == pytest.approx(fit["converged"]["loglik"], rel=1e-8)


def probabilities(model):
    emitted = [column["p"] for state in model.emissions.values() for column in state.values()]
    return [
        model.transitions[a, b] for a in ["start", *model.states] for b in model.states
    ] + emitted


@pytest.mark.parametrize(
    ("folder_name", "iterations"), [("steps", 1), ("steps", 5), ("missing", 1)]
)
def test_chromhmms_batch_steps(folder_name, iterations):
    own = CHROMHMM / folder_name
    data = sorted(own.glob("*_binary*")) or SAMPLE

    trained = (
        hmmc.compile(own / "start_10.txt").train(data, iterations=iterations, tolerance=0).model
    )

    expected = hmmc.compile(own / f"after_{iterations}.txt")
    assert probabilities(trained) == pytest.approx(probabilities(expected), abs=1e-10)


def test_chromhmms_score_and_segments():
    model = CHROMHMM / "ten_states" / "model_10.txt"

    assert hmmc.compile(model).score(SAMPLE).sum() == pytest.approx(-742_604.116889, abs=1e-4)
    for file in SAMPLE:
        segments = model.with_name(f"{file.name.partition('_')[0]}_10_segments.bed.gz")
        found = run("decode", model, file, "--method", "posterior").stdout
        assert found == gzip.decompress(segments.read_bytes()).decode()


def test_training_from_a_guess_comes_near_chromhmm():
    result = hmmc.new(SAMPLE, states=10, seed=1).train(SAMPLE)

    assert result.model.score(SAMPLE).sum() > -742_604 * 1.005


def test_bcftools_runs_of_homozygosity():
    model, sites = hmmc.compile("autozygosity"), TRACKS / "roh" / "sites.tsv.gz"

    [path], [posterior] = model.decode(sites), model.posterior(sites, label="autozygous")

    expected = pd.read_csv(sites.with_name("expected.tsv.gz"), sep="\t")
    assert path.states.tolist() == expected.state.tolist()
    found = [model.score(sites)[0], path.log_probability, posterior.sum()]
    assert found == pytest.approx([-3191.117450, -3192.973360, 1350.747906], abs=1e-6)
