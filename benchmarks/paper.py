"""Redo the six result figures and Table 2 of Lam and Meyer's paper, under build/paper/.

With --seeds 10, also print the tables on which docs/paper.md tests the paper's claims.
"""

import argparse
import shutil
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import stats

import hmmc
from hmmc.experiment import report
from hmmc.experiment.design import TRAINERS, Design, usual_size
from hmmc.experiment.protocol import Outcome, run_experiment
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.toolkit.parts import parts_of
from measuring import heading, row

OUTPUT = Path(__file__).parents[1] / "build" / "paper"
# The label that is scored, and the paper's number for the first of the model's two figures.
MODELS = {"casino": ("loaded", 2), "extended_casino": ("loaded", 5), "cpg_island": ("island", 8)}
# Seconds per iteration in the paper's Table 2, in the order of TRAINERS. It lacks the last.
PUBLISHED = {
    "casino": (8.85, 4.42, 5.12, 6.02, 7.06),
    "extended_casino": (5.94, 2.84, 3.42, 4.42, 5.38),
    "cpg_island": (22.22, 5.00, 5.42, 10.30, 14.84),
}
RECOVERED_BELOW = 0.01  # for both kinds of error
FINALS = ("performance", "transition_error", "emission_error")

Runs = dict[str, list[Outcome]]  # by model, one for each seed


def run(name: str, seed: int) -> Outcome:
    model, (label, figure) = hmmc.compile(name), MODELS[name]
    design = Design(*usual_size(parts_of(model)[0].blueprint), seed, label=label)
    folder = OUTPUT / f"{name}-seed{seed}"
    report.prepare_folder(folder)
    outcome = run_experiment(model, design)
    report.write_results(outcome, folder, design.command(name))
    if seed == 1:
        for number, file in enumerate(report.FIGURES, start=figure):
            shutil.copyfile(folder / file, OUTPUT / f"figure{number}-{name}-{file}")
    return outcome


def stacked(outcomes: list[Outcome], measure: str) -> Floats:
    """Trainers x seeds x folds x iterations."""
    return np.stack([outcome.measures[measure] for outcome in outcomes], axis=1)


def print_times(runs: Runs) -> None:
    heading("Table 2: median CPU ms per iteration (the paper's in brackets)", "Trainer", *runs)
    for index, trainer in enumerate(TRAINERS):
        cells = [
            f"{1000 * np.nanmedian(stacked(outcomes, 'cpu_seconds')[index]):.1f}"
            + (f" ({1000 * PUBLISHED[name][index]:,.0f})" if index < len(PUBLISHED[name]) else "")
            for name, outcomes in runs.items()
        ]
        row(trainer.title, *cells)


def print_results(name: str, outcomes: list[Outcome]) -> None:
    ceiling = np.mean([outcome.true_performance for outcome in outcomes])
    heading(
        f"{name}: the generating model's performance is {ceiling:.3f}",
        *("Trainer", "Performance", "SD over folds", "Transition error", "Emission error"),
        *("Runs recovered", "Median iterations to recover"),
    )
    errors = np.max([stacked(outcomes, error) for error in outcomes[0].errors], axis=0)
    for index, trainer in enumerate(TRAINERS):
        finals = [stacked(outcomes, measure)[index, ..., -1] for measure in FINALS]
        near = errors[index] < RECOVERED_BELOW
        arrivals = near[near[..., -1]].argmax(axis=-1)
        row(
            trainer.title,
            f"{finals[0].mean():.3f}",
            f"{finals[0].std(axis=1, ddof=1).mean():.3f}",
            *("-" if np.isnan(error).all() else f"{error.mean():.3f}" for error in finals[1:]),
            f"{len(arrivals)} of {finals[0].size}",
            f"{np.median(arrivals):.0f}" if len(arrivals) else "-",
        )
    viterbi = [trainer.method for trainer in TRAINERS].index("viterbi")
    stops = np.isfinite(stacked(outcomes, "cpu_seconds")[viterbi]).sum(axis=-1)
    print(f"\nViterbi training stops after a median of {np.median(stops):.0f} iterations.")


def print_differences(runs: Runs) -> None:
    heading(
        "Each trainer less Baum-Welch, with 95% intervals over the seeds",
        *("Model", "Trainer", "Performance", "Transition error", "Emission error"),
    )
    for name, outcomes in runs.items():
        for index, trainer in enumerate(TRAINERS[1:], start=1):
            row(name, trainer.title, *differences(outcomes, index))


def differences(outcomes: list[Outcome], trainer: int) -> Iterator[str]:
    """The folds of a seed share their data, so only whole seeds are independent."""
    for measure in FINALS:
        finals = stacked(outcomes, measure)[..., -1].mean(axis=2)
        paired = finals[trainer] - finals[0]
        if np.isnan(paired).all():
            yield "-"
        else:
            margin = stats.t.ppf(0.975, len(paired) - 1) * stats.sem(paired)
            yield f"{paired.mean():+.4f} ± {margin:.4f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1, metavar="N", help="run seeds 1 to N")
    n_seeds, began = parser.parse_args().seeds, time.monotonic()
    if n_seeds < 1:
        parser.error("--seeds must be at least 1")
    runs = {name: [run(name, seed) for seed in range(1, n_seeds + 1)] for name in MODELS}
    for name, outcomes in runs.items():
        print_results(name, outcomes)
    if n_seeds > 1:
        print_differences(runs)
    print_times(runs)
    print(f"\nThat took {time.monotonic() - began:.0f} s. The figures and reports are in {OUTPUT}.")


if __name__ == "__main__":
    main()
