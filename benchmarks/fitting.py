"""Passes and seconds to the answer, from random starts; and the calls that serve fitting."""

import math
import time
from functools import partial
from typing import NamedTuple

import numpy as np

import hmmc
import workloads
from columns import CHROMHMM_SAMPLE
from measuring import OUTPUT, best_times, heading, row
from workloads import Workload

SEEDS = range(1, 21)
PEER_SEEDS = 3  # hmmlearn takes minutes for each
MOST_PASSES = {"baum-welch": 1000, "quasi-newton": 300}
PEER_PASSES = 300
CHROMHMM_SCORE, CHROMHMM_SECONDS = -742_604, 93


class Arrival(NamedTuple):
    passes: float  # infinite if it never arrives
    seconds: float  # until then, or until it gives up


def arrival(model: hmmc.Model, data: hmmc.Dataset, goal: float, **options: object) -> Arrival:
    passes, began = math.inf, time.perf_counter()

    def watch(step: hmmc.Iteration, _: hmmc.Model) -> None:
        nonlocal passes
        if step.log_likelihood >= goal:
            passes = step.number
            raise KeyboardInterrupt

    model.train(data, threads=1, callback=watch, **options)
    return Arrival(passes, time.perf_counter() - began)


def peer_arrival(work: Workload, start: hmmc.Model, goal: float) -> Arrival:
    peer = start.to_hmmlearn(drop_end=True).set_params(n_iter=1, implementation="scaling")
    began = time.perf_counter()
    for passes in range(1, PEER_PASSES + 1):
        if peer.fit(work.column, work.lengths).monitor_.history[-1] >= goal:
            return Arrival(passes, time.perf_counter() - began)
    return Arrival(math.inf, time.perf_counter() - began)


def report(name: str, trainer: str, limit: int, arrivals: list[Arrival]) -> None:
    passes, seconds = np.median(arrivals, axis=0)
    arrived = f"{sum(each.passes < math.inf for each in arrivals)} of {len(arrivals)}"
    over = "" if passes < math.inf else "over "
    medians = f"{over}{min(passes, limit):,.0f}", f"{over}{seconds:.2f}"
    row(name, trainer, f"{limit:,}", arrived, *medians)


def compare(work: Workload, best: hmmc.TrainingResult) -> None:
    goal = best.log_likelihood - 1
    starts = [
        work.model.train(work.data, iterations=0, random_start=True, seed=seed).model
        for seed in SEEDS
    ]
    for method, limit in MOST_PASSES.items():
        options = {"method": method, "iterations": limit, "tolerance": 0}
        found = [arrival(start, work.data, goal, **options) for start in starts]
        report(work.name, method, limit, found)
    # hmmlearn has no end state, so its goal is what it makes of the best model.
    goal = best.model.to_hmmlearn(drop_end=True).score(work.column, work.lengths) - 1
    found = [peer_arrival(work, start, goal) for start in starts[:PEER_SEEDS]]
    report(work.name, "hmmlearn", PEER_PASSES, found)


def race(work: Workload, goal: float) -> None:
    plain = partial(work.model.train, work.data, iterations=50, tolerance=0, threads=1)
    iteration, cells = best_times(plain)[0] / 50, []
    for threads in (1, 2):
        seconds, n_arrived = [], 0
        for seed in SEEDS:
            began = time.perf_counter()
            result = work.model.train(
                work.data,
                method="quasi-newton",
                iterations=MOST_PASSES["quasi-newton"],
                race=16,
                random_start=True,
                seed=seed,
                threads=threads,
            )
            seconds.append(time.perf_counter() - began)
            n_arrived += result.log_likelihood >= goal
        cells.append(f"{np.median(seconds) / iteration:,.0f}; {max(seconds) / iteration:,.0f}")
    row(work.name, f"{n_arrived} of {len(SEEDS)}", *cells)


def compare_with_chromhmm() -> None:
    heading(
        f"To ChromHMM's ln P on its sample, which takes it {CHROMHMM_SECONDS} s",
        *("seed", "`hmmc.new`, s", "passes", "training, s", "ln P at the end"),
    )
    for seed in SEEDS[:3]:
        began = time.perf_counter()
        model = hmmc.new(CHROMHMM_SAMPLE, states=10, seed=seed)
        seconds, data = time.perf_counter() - began, model.encode(CHROMHMM_SAMPLE)
        found = arrival(model, data, CHROMHMM_SCORE, method="quasi-newton")
        end = model.train(data, method="quasi-newton").log_likelihood
        row(seed, f"{seconds:.1f}", f"{found.passes:.0f}", f"{found.seconds:.2f}", f"{end:,.0f}")


def linked_model(n: int) -> hmmc.Model:
    """A ring of states, each of whose rows shares a parameter with the next."""
    lines = ['<hmm><alphabet symbols="a b"/><start><to state="s0" p="1"/></start>']
    for i, j, k in ((i, (i + 1) % n, (i + 2) % n) for i in range(n)):
        lines.append(
            f'<parameter name="p{i}" value="0.2"/><emission name="e{i}">uniform</emission>'
            f'<state name="s{i}" emit="e{i}"><to state="s{i}" p="1-p{i}-p{j}"/>'
            f'<to state="s{j}" p="p{i}"/><to state="s{k}" p="p{j}"/></state>'
        )
    (path := OUTPUT / "linked.xml").write_text("\n".join([*lines, "</hmm>"]))
    return hmmc.compile(path)


def time_calls() -> None:
    casino, linked = hmmc.compile("casino"), linked_model(400)
    changes = {"parameters": {"cheat": 0.1}, "emissions": {"loaded": casino.emissions["fair"]}}
    letters = linked.encode(np.random.default_rng(1).integers(2, size=2000))
    replacing, stepping = best_times(
        partial(casino.replace, **changes), partial(linked.train, letters, iterations=1)
    )
    heading("Calls that serve fitting", "call", "time")
    row("`replace` of a parameter and an emission of the casino", f"{replacing * 1e6:.0f} µs")
    row("an iteration with 400 linked parameters, on 2,000 letters", f"{stepping:.2f} s")


def check_standard_errors(n_sets: int = 400) -> None:
    casino, fits, errors = hmmc.compile("casino"), [], []

    def chosen(model: hmmc.Model | hmmc.StandardErrors) -> list[float]:
        return [
            model.parameters["cheat"],
            model.parameters["repent"],
            model.emissions["loaded"][5],
            model.emissions["fair"][0],
        ]

    for seed in range(n_sets):
        data = casino.encode([r.sequence for r in casino.generate(20, length=5000, seed=seed)])
        model = casino.train(data, method="quasi-newton", tolerance=1e-4).model
        fits.append(chosen(model))
        errors.append(chosen(model.standard_errors(data)))
    covered = (abs(np.array(fits) - chosen(casino)) < 1.96 * np.array(errors)).mean(axis=0)
    heading(
        f"Standard errors over {n_sets} sets of 100,000 rolls",
        *(
            "value",
            "spread of the fits",
            "mean standard error",
            "95% intervals that hold the truth",
        ),
    )
    names = ["cheat", "repent", "6 of the loaded die", "1 of the fair die"]
    for name, spread, error, share in zip(
        names, np.std(fits, 0, ddof=1), np.mean(errors, 0), covered, strict=True
    ):
        row(name, f"{spread:.5f}", f"{error:.5f}", f"{share:.1%}")


def main() -> None:
    works = [workloads.casino(), workloads.extended_casino(), workloads.cpg()]
    options = {"method": "quasi-newton", "tolerance": 1e-5, "iterations": 1000}
    bests = [work.model.train(work.data, **options) for work in works]
    heading(
        "From random starts to within 1 of the best ln P",
        *("workload", "trainer", "most passes", "arrive", "median passes", "median seconds"),
    )
    for work, best in zip(works, bests, strict=True):
        compare(work, best)
    heading(
        "A race of 16: its median and longest time, in Baum-Welch iterations on one thread",
        *("workload", "arrive", "one thread", "two threads"),
    )
    for work, best in zip(works, bests, strict=True):
        race(work, best.log_likelihood - 1)
    if CHROMHMM_SAMPLE:
        compare_with_chromhmm()
    time_calls()
    check_standard_errors()
