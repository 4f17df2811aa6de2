"""The experiment of Lam and Meyer: generate data, start at random, and cross-validate trainers."""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from hmmc.experiment.design import TRAINERS, Design, Trainer
from hmmc.experiment.scoring import HeldOut, Judge, Score, dataset_of
from hmmc_runtime import Dataset, Iteration, Model
from hmmc_runtime.basics import seeds
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import HmmcWarning, InputError
from hmmc_runtime.settings import Settings
from hmmc_runtime.structure.labels import LabelIndex
from hmmc_runtime.toolkit import blueprint_of, generated_routes
from hmmc_runtime.toolkit.parts import Routes, parts_of

MEASURES = (*Score._fields, "cpu_seconds")


@dataclass(frozen=True, slots=True)
class Outcome:
    """Iteration 0 is the random start. An iteration that was not run has NaN for its time."""

    model: Model
    design: Design
    measures: dict[str, Floats]  # each is trainers x folds x iterations
    true_performance: Floats  # of the generating model, for each fold
    symmetric_states: list[str]
    exchangeable_labels: list[str]

    @property
    def errors(self) -> list[str]:
        """The measures of error for the kinds of probability that train."""
        names = "emission_error", "transition_error"
        return [name for name in names if not np.isnan(self.measures[name]).all()]


class _Step(NamedTuple):
    entries: Floats
    cpu_seconds: float


def run_experiment(
    model: Model, design: Design, observe: Callable[[int, str], None] = lambda done, title: None
) -> Outcome:
    """`observe` is told how many runs are done, and which comes next."""
    compiled, _, truth = parts_of(model)
    label = None if design.label is None else LabelIndex(compiled.blueprint).find(design.label)
    settings = Settings.checked(threads=1)
    routes = _generate(model, design, settings)
    folds = [range(fold, design.records, design.folds) for fold in range(design.folds)]
    whole = dataset_of(routes, settings)
    starts = [
        _quietly_trained(
            model,
            whole,
            iterations=0,
            random_start=True,
            seed=seeds.kernel_seed(design.seed, fold),
        )
        for fold in range(design.folds)
    ]
    trains = ~np.isclose(parts_of(starts[0]).entries, truth, rtol=1e-12, atol=0)
    judge = Judge(compiled, truth, trains, label)
    if not judge.has_errors:
        raise InputError(
            f"nothing in model {model.name!r} is free to train, so there is nothing to compare: "
            'remove a train="false"'
        )

    table = np.empty((len(TRAINERS), design.folds, design.iterations + 1, len(MEASURES)))
    true_performance = np.empty(design.folds)
    for fold, (tested, start) in enumerate(zip(folds, starts, strict=True)):
        held_out = HeldOut([routes[i] for i in tested], settings)
        data = dataset_of([route for i, route in enumerate(routes) if i not in tested], settings)
        true_performance[fold] = judge.score(truth, held_out).performance
        own = replace(design, seed=seeds.kernel_seed(design.seed, fold, 1))
        for index, trainer in enumerate(TRAINERS):
            observe(fold * len(TRAINERS) + index, f"fold {fold + 1}: {trainer.title}")
            steps = _train(start, data, trainer, own)
            rows = table[index, fold]
            rows[: len(steps)] = [
                (*judge.score(step.entries, held_out), step.cpu_seconds) for step in steps
            ]
            rows[len(steps) :] = (*rows[len(steps) - 1, :-1], np.nan)
    measures = dict(zip(MEASURES, np.moveaxis(table, -1, 0), strict=True))
    return Outcome(
        model, design, measures, true_performance, judge.symmetric_states, judge.exchangeable_labels
    )


def _generate(model: Model, design: Design, settings: Settings) -> list[Routes]:
    """One for each record."""
    try:
        length = design.length or None
        batches = generated_routes(model, design.records, length, design.seed, settings)
        return [one for routes in batches for one in routes.singly()]
    except InputError as error:
        if design.length and blueprint_of(model).has_end:
            raise InputError(f"{error}; with --length 0 the model ends each record") from None
        raise


def _train(start: Model, data: Dataset, trainer: Trainer, design: Design) -> list[_Step]:
    """Viterbi training stops once its paths repeat, since no later iteration could differ."""
    steps = [_Step(parts_of(start).entries, np.nan)]
    options = {
        "method": trainer.method,
        "paths": trainer.paths,
        "seed": design.seed,
        "pseudocount": design.pseudocount,
        "tolerance": 1 if trainer.method == "viterbi" else 0,
    }
    _quietly_trained(start, data, iterations=1, **options)  # building the C is no part of the time
    began = time.process_time()

    def record(_: Iteration, trained: Model) -> None:
        nonlocal began
        seconds = time.process_time() - began
        steps.append(_Step(parts_of(trained).entries, seconds))
        began = time.process_time()

    _quietly_trained(start, data, iterations=design.iterations, callback=record, **options)
    return steps


def _quietly_trained(model: Model, data: Dataset, **options: Any) -> Model:
    """A poor result is a finding here, not a cause for warnings."""
    with warnings.catch_warnings(action="ignore", category=HmmcWarning):
        result = model.train(data, threads=1, **options)
    if result.stop_reason == "interrupted":
        raise KeyboardInterrupt
    return result.model
