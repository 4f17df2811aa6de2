"""Ordinary input takes the path that is meant for it. The log tells; nothing is timed."""

import gzip
import re

import numpy as np
import pytest

import hmmc
from hmmc_runtime.engine.calls import Calls
from support.building import METHODS, ROOT, assert_same_counts, bundled_text, compile_text, uncut

pytestmark = pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning")
every_method = pytest.mark.parametrize("method", METHODS)

LENGTH = 500_000


@pytest.fixture(scope="module")
def cpg():
    return hmmc.compile("cpg_island")


@pytest.fixture(scope="module")
def chromosomes(cpg):
    """Each is a record and its labels."""
    [generated] = cpg.generate(length=LENGTH, seed=1)
    clean, random = generated.sequence, np.random.default_rng(1)
    scattered = np.array(list(clean))
    scattered[random.integers(LENGTH, size=LENGTH // 1000)] = random.choice(list("NRYK"), 500)
    states = generated.path.states
    labels = [(0, at, at + 1, ["island", "sea"][states[at] // 4]) for at in range(0, LENGTH, 220)]
    return {
        "clean": (clean, None),
        "one N": (clean[:1000] + "N" + clean[1001:], None),
        "scattered codes": ("".join(scattered), None),
        "half in gaps": (("N" * 60_000).join(re.findall(".{50000}", clean)), None),
        "one label": (clean, labels[:1]),
        "many labels": (clean, labels),
    }


CHROMOSOMES = ["clean", "one N", "scattered codes", "half in gaps", "one label", "many labels"]


def share(log, what):
    return int(re.search(rf"{what}: (\d+)%", log)[1])


def lanes(log):
    return int(re.search(r"% of (\d+) full", log)[1])


@pytest.mark.parametrize("name", CHROMOSOMES)
def test_a_chromosome_is_cut_and_runs_on_live_cells(cpg, chromosomes, name, told):
    record, labels = chromosomes[name]
    data = cpg.encode(record)

    for log in (
        *(told(cpg.counts, data, labels=labels, method=method) for method in METHODS),
        *(told(call, data, labels=labels) for call in (cpg.score, cpg.decode, cpg.sample)),
        told(cpg.posterior, data, labels=labels, label="island"),
    ):
        assert "8 cells, written out, 2 of them live" in log and "fall-back" not in log, log
        assert share(log, "live cells") >= 95 and share(log, "lanes") >= 85, log
        assert re.search(r"cuts: (\d+) of \1 hold", log), log


@every_method
@pytest.mark.parametrize("name", CHROMOSOMES)
@pytest.mark.slow
def test_that_path_gives_what_the_plain_one_gives(cpg, chromosomes, name, method, monkeypatch):
    record, labels = chromosomes[name]
    record = [record, "ARA"]  # data without any code have their own draws at the end state
    options = {"labels": labels, "method": method, "seed": 1}
    monkeypatch.setattr("hmmc.plan.live.MOST_EDGES", 0)
    plain = compile_text(bundled_text("cpg_island"))

    with uncut(monkeypatch):
        expected = plain.counts(record, **options)

    assert "#define N_LIVE 0" in plain._compiled.kernels.sources["model.h"]
    for schedule, block in [("auto", None), ("stream", 333), ("checkpoint", 50)]:
        actual = cpg.counts(record, schedule=schedule, block=block, **options)
        assert_same_counts(actual, expected, rtol=1e-9)


def test_viterbi_training_on_real_dna_redoes_no_pass(cpg, told):
    """Real DNA, unlike the model's own, can favour neither label for thousands of letters."""
    with gzip.open(ROOT / "examples" / "AF129756.fa.gz", "rt") as lines:
        record = "".join(line.strip() for line in lines if not line.startswith(">")) * 11

    log = told(cpg.train, record, method="viterbi", iterations=6)

    assert "hold by windows" in log and "fall-back" not in log, log


def test_many_short_records_fill_the_lanes(cpg, chromosomes, told):
    reads = re.findall(".{150}", chromosomes["scattered codes"][0])

    log = told(cpg.counts, reads)

    assert share(log, "live cells") >= 90 and share(log, "lanes") >= 99 and "fall-back" not in log


def model_of(transitions, start, likeness=2000):
    random = np.random.default_rng(1)
    return hmmc.from_arrays(start, transitions, random.dirichlet([likeness] * 4, len(start)))


def left_to_right(n):
    moves = np.eye(n) * (1 - 1e-5) + np.eye(n, k=1) * 1e-5
    moves[-1, -1] = 1
    return model_of(moves, np.eye(n)[0])


@every_method
def test_a_model_that_forgets_slowly_is_joined(method, told):
    model = model_of([[0.99999, 0.00001], [0.00001, 0.99999]], [0.5, 0.5])

    log = told(model.counts, np.random.default_rng(1).integers(4, size=LENGTH), method=method)

    assert share(log, "lanes") >= 85 or lanes(log) < 4, log
    assert "wide" not in log and "redone" not in log and "carried" not in log, log


@every_method
@pytest.mark.parametrize("n_states", [3, 10])
@pytest.mark.slow
def test_a_left_to_right_model_stays_written_out_and_carries_nothing(n_states, method, told):
    record = np.random.default_rng(1).integers(4, size=LENGTH // 5)

    log = told(left_to_right(n_states).counts, record, method=method)

    assert "written out" in log and "redone" not in log and "carried" not in log, log


@every_method
def test_one_short_record_is_cut_to_fill_the_lanes(casino, method, told):
    log = told(casino.counts, casino.generate(length=5000, seed=1)[0].sequence, method=method)

    assert "in 1 job" in log and "fall-back" not in log, log


@every_method
def test_a_lone_piece_of_a_dense_model_puts_states_in_the_lanes(method, told, monkeypatch):
    random = np.random.default_rng(1)
    model = model_of(random.dirichlet(np.ones(32), 32), np.ones(32) / 32, likeness=1)
    record, options = random.integers(4, size=10_000), {"method": method, "seed": 1}

    cut = told(model.counts, record, **options)
    with uncut(monkeypatch):
        lone, counts = told(model.counts, record, **options), model.counts(record, **options)

    assert "by a matrix" in cut and share(cut, "lanes") >= 85 and "fall-back" not in cut, cut
    assert "they hold states" in lone or lanes(lone) < 4, lone
    assert_same_counts(counts, model.counts(record, **options))


def test_a_failed_search_for_cuts_is_not_repeated_in_every_iteration(monkeypatch):
    searched, scored = [], Calls.scored

    def counting(calls, changes):
        searched.append(calls.function == "hmmc_find_cuts" and len(calls.order) > 0)
        return scored(calls, changes)

    monkeypatch.setattr(Calls, "scored", counting)
    record = np.random.default_rng(1).integers(4, size=LENGTH // 5)
    so_far, options = [], {"iterations": 30, "tolerance": 0, "only": "start"}

    left_to_right(3).train(record, callback=lambda *_: so_far.append(sum(searched)), **options)

    assert 1 <= so_far[-1] <= 3


def test_the_log_says_why_a_record_is_not_cut(told):
    record = np.random.default_rng(1).integers(4, size=LENGTH // 5)

    log = told(hmmc.compile("motif_profile").score, record)

    assert re.search("fall-back: .* cuts are left out: the model does not forget.*joining", log), (
        log
    )
