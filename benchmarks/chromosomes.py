"""What real records have: gaps, ambiguous letters and labels; and models that are hard to cut."""

import contextlib
import copy
from collections.abc import Callable, Iterator
from functools import partial
from unittest import mock

import numpy as np

import hmmc
import workloads
from measuring import best_times, heading, row, speed_up
from training import ITERATIONS, METHOD_NAMES, METHODS, check_agreement, training
from workloads import Workload

LENGTH = 2_000_000


@contextlib.contextmanager
def plain_path() -> Iterator[None]:
    """Models compiled meanwhile have no live steps, and no record is cut."""
    pieces = "hmmc_runtime.engine.single.pieces"
    with (
        mock.patch("hmmc.plan.live.MOST_EDGES", 0),
        mock.patch.multiple(pieces, _SHORTEST_PIECE=10**9, _LONGEST_PIECE=10**9),
    ):
        yield


def check_against_plain_path(make: Callable[[], hmmc.Model], data: object, **options) -> None:
    def answers() -> tuple[np.ndarray, np.ndarray]:
        model = make()
        counts = [model.counts(data, method=method, seed=1, **options) for method in METHODS]
        numbers = [[each.log_likelihood, *each.transitions.values()] for each in counts]
        return np.array(numbers), model.decode(data, **options)[0].states

    numbers, states = answers()
    with plain_path():
        expected = answers()
    np.testing.assert_allclose(numbers, expected[0], rtol=1e-7, atol=1e-9)
    np.testing.assert_array_equal(states, expected[1])


def chromosomes(model: hmmc.Model) -> dict[str, tuple[str, list[tuple] | None]]:
    [generated] = model.generate(length=LENGTH, seed=1)
    clean, states = generated.sequence, generated.path.states
    labels = [
        (0, at, at + 1, ["island", "sea"][states[at] // 4]) for at in range(0, LENGTH, 222)[:9000]
    ]
    halves = (clean[at : at + 100_000] + "N" * 100_000 for at in range(0, LENGTH, 200_000))
    return {
        "clean": (clean, None),
        "one N": (clean[:1000] + "N" + clean[1001:], None),
        "0.1% ambiguity codes": (workloads.with_codes(clean), None),
        "half in gaps": ("".join(halves), None),
        "one label": (clean, labels[:1]),
        "9,000 labels": (clean, labels),
    }


def calls_on(model: hmmc.Model, text: str, labels: list[tuple] | None) -> list[Callable]:
    data, usual = model.encode(text), {"labels": labels, "threads": 1}
    train = partial(model.train, data, iterations=ITERATIONS, tolerance=0, seed=1, **usual)
    return [
        partial(model.score, data, **usual),
        *(partial(train, method=method) for method in METHODS),
        lambda: model.decode(data, **usual)[0].states,
        partial(model.posterior, data, label="island", **usual),
    ]


def compare_chromosomes() -> None:
    model = hmmc.compile("cpg_island")
    inputs = chromosomes(model)
    for text, labels in inputs.values():
        data = [text, "ARA"]  # data without any code have their own draws at the end state
        check_against_plain_path(partial(hmmc.compile, "cpg_island"), data, labels=labels)
    calls = [call for each in inputs.values() for call in calls_on(model, *each)]
    times = np.reshape(best_times(*calls, rounds=15), (len(inputs), -1)) / LENGTH * 1e9
    times[:, 1:4] /= ITERATIONS

    title = "`cpg_island` on one record of 2 Mb: ns per letter, and the time over the clean one"
    heading(title, "record", "score", *METHOD_NAMES, "decode", "posterior of a label")
    row("clean", *(f"{own:.1f}" for own in times[0]))
    for name, found in zip(list(inputs)[1:], times[1:], strict=True):
        row(
            name,
            *(f"{own:.1f}, {own / clean:.2f}" for own, clean in zip(found, times[0], strict=True)),
        )


def slow_mixing() -> hmmc.Model:
    moves, emissions = np.eye(2) * 0.99998 + 0.00001, [[0.26, 0.24, 0.24, 0.26], [0.25] * 4]
    return hmmc.from_arrays([0.5, 0.5], moves, emissions, alphabet="ACGT")


def left_to_right(n: int) -> hmmc.Model:
    moves = np.eye(n) + (np.eye(n, k=1) - np.diag([1] * (n - 1) + [0])) * n / 1e6
    emissions = np.random.default_rng(1).dirichlet(np.full(4, 10), n)
    return hmmc.from_arrays(np.eye(n)[0], moves, emissions, alphabet="ACGT")


def one_record(name: str, model: hmmc.Model, length: int) -> Workload:
    work = workloads.generated(name, model, 1, length)
    check_against_plain_path(lambda: model, work.data)
    return work


def trainers(work: Workload) -> list[Callable]:
    return [training(work, method=method) for method in METHODS]


def compare_slow_mixing() -> None:
    slow = one_record("2 similar states that stay with 0.99999", slow_mixing(), 10**6)
    casino = one_record("casino", hmmc.compile("casino"), 10**6)
    times = np.reshape(best_times(*trainers(casino), *trainers(slow)), (2, -1)) / ITERATIONS

    heading(
        "One record of 1 Mb: ns per letter, and the time over the casino's", "model", *METHOD_NAMES
    )
    row(casino.name, *map(casino.per_letter, times[0]))
    row(slow.name, *(f"{slow.per_letter(own)}, {own / usual:.1f}" for usual, own in times.T))


def compare_with_peer(work: Workload, implementation: str, peer_iterations: int) -> None:
    if implementation == "scaling":
        check_agreement(work)
    peer = work.peer(peer_iterations).set_params(implementation=implementation)
    theirs, *times = best_times(
        lambda: copy.deepcopy(peer).fit(work.column, work.lengths), *trainers(work), rounds=3
    )
    theirs, times = theirs / peer_iterations, [time / ITERATIONS for time in times]
    cells = (f"{work.per_letter(own)}, {speed_up(theirs / own)}" for own in times)
    row(work.name, f"{work.per_letter(theirs)} (`{implementation}`)", *cells)


def main() -> None:
    compare_chromosomes()
    compare_slow_mixing()

    heading("One record: ns per letter, and the speed-up", "model", "hmmlearn", *METHOD_NAMES)
    for n in (3, 10):
        compare_with_peer(
            one_record(f"left to right, {n} states, 1 Mb", left_to_right(n), 10**6), "log", 1
        )
    dense = workloads.dense().model
    compare_with_peer(
        one_record("casino, 5,000", hmmc.compile("casino"), 5000), "scaling", ITERATIONS
    )
    compare_with_peer(one_record("dense, 32 states, 10,000", dense, 10_000), "scaling", ITERATIONS)
