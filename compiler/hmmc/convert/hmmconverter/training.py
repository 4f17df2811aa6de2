"""HMMConverter's rules for updating and for stopping, run by the common training loop."""

from collections.abc import Callable

import numpy as np

from hmmc.convert.hmmconverter.dialect import Job, Source, Training, variables_in
from hmmc.convert.hmmconverter.machine import Machine
from hmmc.convert.hmmconverter.numbers import Numbers, check_derived, check_rows, evaluate, rows_of
from hmmc.language.faults import Faults
from hmmc_runtime.basics.arrays import Floats, ratio
from hmmc_runtime.settings import Method
from hmmc_runtime.toolkit import Attempt, Progress
from hmmc_runtime.toolkit.parts import Engine, Loop, Recipe, StopReason, StopRule, same_paths


def train(
    job: Job,
    training: Training,
    machine: Machine,
    engine: Engine,
    seed: int,
    observe: Callable[[Progress], None],
) -> Attempt:
    update, rule = _Update(job, machine), _stop_rule(training, engine.n_records)
    recipe = Recipe(training.method, training.iterations, training.paths, update, rule)
    start = Progress(seed, Attempt(0, machine.initial))
    return Loop(machine.compiled, engine, recipe, start, observe).run()


def _stop_rule(training: Training, n_records: int) -> StopRule:
    def small_change(before: Attempt, after: Attempt) -> StopReason | None:
        if not before.history:
            return None
        change = after.history[-1].log_likelihood - before.history[-1].log_likelihood
        return "converged" if abs(change) / n_records <= training.threshold else None

    rules: dict[Method, StopRule] = {"baum-welch": small_change, "viterbi": same_paths}
    return rules.get(training.method, lambda before, after: None)


def _smoothed(counts: Floats, pseudo: Floats) -> Floats:
    """A pseudo-probability is added to a frequency, not to a count."""
    shares: Floats = counts / counts.sum() + pseudo
    return shares / float(shares.sum())


class _Update:
    def __init__(self, job: Job, machine: Machine) -> None:
        self._job, self._model, self._machine = job, job.model, machine
        self._pseudo = np.array([edge.pseudo for edge in job.model.edges])
        self._iteration = 0

    def __call__(self, values: Floats, entries: Floats, counts: Floats, _: object) -> Floats:
        model, before = self._model, self._machine.numbers(values)
        edge_counts = self._machine.edge_counts(counts)
        parameters = self._parameters(before.parameters, edge_counts)
        transitions = self._transitions(before.transitions, parameters, edge_counts)
        after = Numbers(parameters, self._tables(before.tables, counts), transitions)

        self._iteration += 1
        faults, when = Faults(), f"after iteration {self._iteration}, "
        check_rows(model.edges, transitions, model.row_places, faults, when)
        check_derived(model, after.tables, faults, when)
        for k in np.flatnonzero(~np.isfinite(parameters)).tolist():
            cause = f"{when}the update of {model.parameter_ids.name(k)} divides by zero"
            faults.add(model.parameters[k].place, cause, "change its exp, or train on more data")
        faults.raise_any()
        return self._machine.values(after)

    def _parameters(self, before: Floats, counts: Floats) -> Floats:
        free, after = self._job.free, before.copy()
        sums = np.array([[counts[list(edges)].sum() for edges in group] for group in free.groups])
        numerators, denominators = sums.reshape(-1, 2).T
        for k, rule in free.rules.items():
            if all(denominators[group] for group in variables_in(rule)):
                [value] = evaluate([rule], ratio(numerators, denominators))
                after[k] = value + self._model.parameters[k].pseudo
        return after

    def _transitions(self, before: Floats, parameters: Floats, counts: Floats) -> Floats:
        edges = self._model.edges
        after = evaluate([edge.program for edge in edges], parameters)
        for row in rows_of(edges).values():
            trained, ending = ([i for i in row if edges[i].trained == t] for t in (True, False))
            if not trained:
                continue
            left, left_before = 1 - after[ending].sum(), 1 - before[ending].sum()
            if counts[trained].any():
                after[trained] = _smoothed(counts[trained], self._pseudo[trained]) * left
            elif left_before > 0:  # the row stays, unless a parameter has moved its End
                after[trained] = before[trained] * (left / left_before)
        return after

    def _tables(self, before: tuple[Floats, ...], counts: Floats) -> tuple[Floats, ...]:
        model, after = self._model, list(before)
        for k in self._job.trained_tables:
            states = self._job.free.tables.get(k)
            users = (n for n, state in enumerate(model.states) if state.source == Source(False, k))
            pooled = np.sum(
                self._machine.word_counts(counts, users if states is None else states), axis=0
            )
            if pooled.any():
                after[k] = _smoothed(pooled, model.tables[k].pseudo)
        return tuple(after)
