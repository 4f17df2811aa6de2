"""Training on a Dask cluster of local processes gives what a local run gives."""

import os
import signal
import subprocess

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import hmmc
from support.building import METHODS, command, flat, run

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::hmmc.HmmcWarning"),
    pytest.mark.xdist_group("cluster"),
]


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **options) as cluster,
        Client(cluster) as connected,
    ):
        yield connected


@pytest.fixture(scope="module")
def rolls(casino):
    return [record.sequence for record in casino.generate(40, length=300, seed=1)]


def assert_same_training(actual, expected):
    np.testing.assert_allclose(flat(actual.model), flat(expected.model), rtol=1e-12)
    scores = [[step.log_likelihood for step in result.history] for result in (actual, expected)]
    np.testing.assert_allclose(*scores, rtol=1e-13)
    assert actual.stop_reason == expected.stop_reason


def test_weights_races_and_standard_errors(client, casino, rolls):
    weights = np.arange(40) // 15 / 2  # some shards have none
    options = {"method": "quasi-newton", "race": 2, "seed": 1, "iterations": 4, "weights": weights}
    remote, local = casino.train(rolls, client=client, **options), casino.train(rolls, **options)

    np.testing.assert_allclose(flat(remote.model), flat(local.model), rtol=1e-8)
    np.testing.assert_allclose([remote.bic, *remote.starts[2]], [local.bic, *local.starts[2]])
    errors = [casino.standard_errors(rolls, only="cheat", client=each) for each in (client, None)]
    np.testing.assert_allclose(*map(flat, errors), rtol=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_results_equal_a_local_run(client, casino, rolls, method):
    labels = [(3, 10, 50, "loaded"), (25, 0, 300, "fair"), (39, 290, 300, "loaded")]
    options = {
        "method": method,
        "paths": 2,
        "seed": 4,
        "iterations": 6,
        "restarts": 1,
        "labels": labels,
    }

    assert_same_training(
        casino.train(rolls, client=client, **options), casino.train(rolls, **options)
    )


@pytest.mark.parametrize("method", METHODS)
def test_stretches_between_gaps_keep_their_draws(client, method):
    model = hmmc.compile("cpg_island")
    texts = [record.sequence for record in model.generate(12, length=400, seed=1)]
    records = ["N" * 9, *(text[:100] + "N" * n + text[100:] for n, text in enumerate(texts))]
    options = {"method": method, "seed": 4, "iterations": 3, "gaps": 5}

    assert_same_training(
        model.train(records, client=client, **options), model.train(records, **options)
    )


def test_transitions_that_vary_take_their_further_passes_there(client):
    model, random = hmmc.compile("autozygosity"), np.random.default_rng(1)
    frames = [
        pd.DataFrame(random.random((200, 2)) ** 6, columns=model.columns).assign(
            position=random.integers(10**6, size=200).cumsum() + 1
        )
        for _ in range(6)
    ]

    remote, local = (model.train(frames, iterations=3, client=each) for each in (client, None))

    assert remote.model.parameters["enter"] != model.parameters["enter"]
    assert dict(remote.model.parameters) == pytest.approx(dict(local.model.parameters), rel=1e-6)


def test_pairs_keep_their_bands_and_tubes(client, tmp_path):
    model = hmmc.compile("pairwise_dna")
    pairs = [record.sequence for record in model.generate(20, length=30, seed=1)]
    (tmp_path / "tube").write_text(">seq3&seq4\n5 1 20 25\n>seq37&seq38 radius:3\n4 4 22 22\n")
    options = {
        "method": "stochastic-em",
        "seed": 1,
        "iterations": 3,
        "band": 9,
        "tube": tmp_path / "tube",
    }

    assert_same_training(
        model.train(pairs, client=client, **options), model.train(pairs, **options)
    )


def test_an_impossible_record_is_named_or_skipped(client, casino, rolls):
    with pytest.raises(hmmc.ImpossibleRecordError, match="'seq41': the record is empty"):
        casino.train([*rolls, ""], client=client)
    assert_same_training(
        casino.train([*rolls, ""], client=client, skip_impossible=True, iterations=2),
        casino.train(rolls, iterations=2),
    )


def test_the_command_takes_a_scheduler(client, rolls, folder):
    (folder / "rolls.txt").write_text("\n".join(rolls))
    command = (
        "train",
        "casino",
        "rolls.txt",
        "--method",
        "stochastic-em",
        "--seed",
        1,
        "--iterations",
        3,
    )

    assert run(*command, "--scheduler", client.scheduler.address).stdout == run(*command).stdout


def test_shards_are_sent_once_and_a_killed_worker_costs_nothing(client, casino, rolls):
    options = {"method": "stochastic-em", "seed": 2, "iterations": 6, "tolerance": 0}
    shards, killed = [], []

    def kill_a_worker(iteration, _):
        held = {
            worker: {key for key in keys if key.startswith("shard")}
            for worker, keys in client.has_what().items()
        }
        shards.append(set().union(*held.values()))
        if iteration.number == 3:
            killed.append(client.run(os.getpid)[max(held, key=lambda worker: len(held[worker]))])
            os.kill(killed[0], signal.SIGKILL)

    result = casino.train(rolls, client=client, callback=kill_a_worker, **options)

    assert_same_training(result, casino.train(rolls, **options))
    assert len(shards[-1]) > 1
    assert all(shards[-1] <= keys for keys in shards)
    assert killed[0] not in client.run(os.getpid).values()


def test_without_workers_it_says_what_it_awaits_and_stops_cleanly(folder):
    (folder / "rolls.fa").write_text(">a\n1266\n")
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": True}
    with LocalCluster(
        n_workers=0, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}, **options
    ) as empty:
        line = command(
            "train", "casino", "rolls.fa", "--scheduler", empty.scheduler_address, "-o", "t.xml"
        )
        with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
            first = process.stderr.readline()
            process.send_signal(signal.SIGINT)
            rest = process.communicate(timeout=30)[1]

    assert "waiting for a worker" in first and f"`dask worker {empty.scheduler_address}`" in first
    assert process.returncode == 130 and "Traceback" not in rest
