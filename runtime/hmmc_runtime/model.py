"""A compiled model with its values: the object that users hold."""

import os
import pathlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, get_args

import numpy as np

from hmmc_runtime.analysis import Analysis
from hmmc_runtime.basics import seeds
from hmmc_runtime.basics.arrays import Floats, read_only
from hmmc_runtime.constraints.labelling import Annotations
from hmmc_runtime.engine.choose import open_engine
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.engine.generate import generate_routes
from hmmc_runtime.export.diagram import diagram_bundle
from hmmc_runtime.export.hmmlearn import to_hmmlearn
from hmmc_runtime.io.columns import Reading, encode
from hmmc_runtime.io.dataset import Data, Dataset
from hmmc_runtime.io.intervals import Annotation
from hmmc_runtime.io.lengths import check_divisible, divided
from hmmc_runtime.io.output import whole_output
from hmmc_runtime.io.record_weights import Weights
from hmmc_runtime.parameters.document import render_document
from hmmc_runtime.parameters.selection import Patterns
from hmmc_runtime.pickles import pickled
from hmmc_runtime.results import (
    Counts,
    Generated,
    Gradient,
    Path,
    StandardErrors,
    emissions_in,
    generated_records,
    parameters_in,
    paths_by_record,
    paths_of,
    transitions_in,
)
from hmmc_runtime.settings import (
    DEFAULT_MEMORY,
    Decoding,
    Known,
    Memory,
    Method,
    Schedule,
    Settings,
    TrainingMethod,
    at_least,
    one_of,
)
from hmmc_runtime.structure.blueprint import MAIN_LABELS
from hmmc_runtime.training.fit import UNKNOWN_FIT, Fit
from hmmc_runtime.training.progress import Iteration, Progress, Start, StopReason
from hmmc_runtime.training.run import ITERATIONS, TOLERANCE, TrainingOptions

File = str | os.PathLike[str]


@pickled
@dataclass(frozen=True, slots=True)
class TrainingResult:
    model: "Model"
    stop_reason: StopReason
    history: tuple[Iteration, ...] = field(repr=False)  # of the best start, if there were several
    seed: int  # repeats the run
    _fit: Fit = field(default=UNKNOWN_FIT, repr=False, compare=False)

    @property
    def log_likelihood(self) -> float:
        """ln P of the data under `model`. After a short run, the first use takes a pass."""
        return self._fit.log_likelihood

    @property
    def aic(self) -> float:
        """2 k - 2 ln P, for the k values that were free to train."""
        return self._fit.aic

    @property
    def bic(self) -> float:
        """k ln n - 2 ln P, for the n positions of the data."""
        return self._fit.bic

    @property
    def starts(self) -> tuple[Start, ...]:
        """In order, with the model's own values first unless `random_start` was given."""
        return self._fit.starts


@pickled
class Model:
    """A hidden Markov model, from `hmmc.compile` or from a compiled package. It never changes.

    `data` is a pathlib.Path, a sequence, an iterable of either, or the result of `encode`.
    For a model with columns, an array of positions x columns or a data frame is a sequence.
    `labels` and `priors` are BED or GFF3 files, or tuples like the lines of a BED file.
    `map` gives their types a label, `drop_conflicts` leaves out labels that no path can satisfy,
    and `known` says if their "ends" are exact or if they are "all" that there are.
    `lengths` divide one joined array into records, and `weights` say how much each counts.
    `band` and `tube` confine the paths of a pair-HMM. Logarithms are natural.
    `gaps` replaces the model's own setting: a run of that many N parts a record into independent
    stretches, and 0 parts none. In a gap, a path's states are -1 and posteriors are NaN.
    """

    def __init__(self, compiled: Compiled, values: Floats | None = None) -> None:
        self._compiled = compiled
        self._values = read_only(
            np.array(compiled.blueprint.values if values is None else values, dtype=float)
        )

    def __repr__(self) -> str:
        return f"<hmmc model {self.name!r} with {len(self.states)} states>"

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, str]:
        """Jupyter shows the state diagram."""
        return diagram_bundle(self._compiled, self._entries)

    @cached_property
    def _entries(self) -> Floats:
        return read_only(self._compiled.checked_entries(self._values))

    def _analyse(
        self,
        data: Data,
        settings: Settings,
        annotations: Annotations,
        band: int | None = None,
        tube: File | None = None,
        lengths: Iterable[int] | None = None,
        weights: Weights | None = None,
    ) -> Analysis:
        engine = open_engine(
            self._compiled, data, settings, annotations, band, tube, lengths, weights, self._entries
        )
        return Analysis(engine, self._values, self._entries)

    @property
    def name(self) -> str:
        return self._compiled.blueprint.name

    @property
    def alphabet(self) -> list[str]:
        """The letters, in the order of an emission's axes and of integer sequences."""
        blueprint = self._compiled.blueprint
        return list(blueprint.alphabet.symbols) if blueprint.reads_letters else []

    @property
    def columns(self) -> list[str]:
        """The names, in the order of an array's columns."""
        return [column.name for column in self._compiled.blueprint.columns]

    @property
    def states(self) -> list[str]:
        """The names, in file order, without start and end."""
        return [state.name for state in self._compiled.blueprint.states]

    @cached_property
    def transitions(self) -> Mapping[tuple[str, str], float]:
        """By source and target, with "start" and "end". An absent transition reads as 0."""
        return transitions_in(self._compiled, self._entries)

    @cached_property
    def emissions(self) -> Mapping[str, Any]:
        """Arrays with one axis per letter, the context first. In a model with columns, mappings
        by column and attribute instead, as in `emissions["loss"]["reads"]["mean"]`."""
        return emissions_in(self._compiled, self._entries)

    @cached_property
    def parameters(self) -> Mapping[str, Any]:
        """A number for a parameter, an array for a distribution `d`, and a number for `d[A]`."""
        return parameters_in(self._compiled, self._values)

    def replace(
        self,
        *,
        parameters: Mapping[str, Any] | None = None,
        transitions: Mapping[tuple[str, str], float] | None = None,
        emissions: Mapping[str, Any] | None = None,
    ) -> "Model":
        """A model with these numbers, keyed and shaped as in its mappings. It needs no compile.

        Each row must still sum to 1. What a formula or a factor decides cannot be changed here.
        """
        values = self._compiled.replacer(self._values, parameters, transitions, emissions)
        return Model(self._compiled, values)

    def save(self, path: File) -> None:
        """Write the model file with these values, keeping its comments, formulas and flags."""
        with whole_output(os.fspath(path)) as stream:
            stream.write(render_document(self._compiled.blueprint, self._values))

    def to_hmmlearn(self, *, drop_end: bool = False) -> Any:
        """The model as one of hmmlearn's. Those have no end state; `drop_end` leaves ours out."""
        return to_hmmlearn(self._compiled, self._entries, drop_end)

    def encode(
        self,
        data: Data = None,
        *,
        columns: Mapping[str, str] | None = None,
        tracks: Mapping[str, File] | None = None,
        bin: int | None = None,
        lengths: Iterable[int] | None = None,
        memory: Memory = DEFAULT_MEMORY,
    ) -> Dataset:
        """Read and check the data once, for use in many calls.

        By the name of a model's column, `columns` gives its header in a table, and `tracks` its
        bedGraph, wig or bigWig file. `bin` averages tracks into bins of that size.
        """
        reading = Reading(dict(columns or {}), dict(tracks or {}), bin)
        blueprint, budget = self._compiled.blueprint, Settings.checked(memory=memory).buffer_memory
        check_divisible(lengths, blueprint.sequences)
        return divided(encode(data, blueprint, budget, reading, self._values), lengths)

    def score(
        self,
        data: Data,
        *,
        labels: Annotation | None = None,
        priors: Annotation | None = None,
        map: Mapping[str, str] | None = None,
        drop_conflicts: bool = False,
        known: Known = "letters",
        band: int | None = None,
        tube: File | None = None,
        gaps: int | None = None,
        lengths: Iterable[int] | None = None,
        threads: int | None = None,
        memory: Memory = DEFAULT_MEMORY,
    ) -> Floats:
        """ln P of each record, summed over all paths; -inf if the model cannot emit it.

        A band or tube that holds no path raises ImpossibleRecordError.
        """
        settings = Settings.checked(threads, memory, gaps=gaps)
        annotations = Annotations(labels, priors, map, drop_conflicts, known)
        analysis = self._analyse(data, settings, annotations, band, tube, lengths)
        return analysis.score()

    def decode(
        self,
        data: Data,
        *,
        method: Decoding = "viterbi",
        label_set: str = MAIN_LABELS,
        labels: Annotation | None = None,
        priors: Annotation | None = None,
        map: Mapping[str, str] | None = None,
        drop_conflicts: bool = False,
        known: Known = "letters",
        band: int | None = None,
        tube: File | None = None,
        gaps: int | None = None,
        lengths: Iterable[int] | None = None,
        threads: int | None = None,
        memory: Memory = DEFAULT_MEMORY,
    ) -> list[Path]:
        """The best path of each record, or with "posterior" each letter's likeliest label."""
        settings = Settings.checked(threads, memory, gaps=gaps)
        annotations = Annotations(labels, priors, map, drop_conflicts, known)
        analysis = self._analyse(data, settings, annotations, band, tube, lengths)
        routes = analysis.decode(method, self._compiled.blueprint.label_set(label_set), states=True)
        return paths_of(routes, label_set)

    def posterior(
        self,
        data: Data,
        *,
        label: str | None = None,
        labels: Annotation | None = None,
        priors: Annotation | None = None,
        map: Mapping[str, str] | None = None,
        drop_conflicts: bool = False,
        known: Known = "letters",
        band: int | None = None,
        tube: File | None = None,
        gaps: int | None = None,
        lengths: Iterable[int] | None = None,
        threads: int | None = None,
        memory: Memory = DEFAULT_MEMORY,
    ) -> list[Any]:
        """For each record, the probability that each state reads each letter: positions x states.

        With `label`, just the probability of that label at each position. For a pair, the
        probability that each letter of x is aligned with each of y, or with `label` two tracks.
        """
        settings = Settings.checked(threads, memory, gaps=gaps)
        annotations = Annotations(labels, priors, map, drop_conflicts, known)
        analysis = self._analyse(data, settings, annotations, band, tube, lengths)
        return analysis.posterior_arrays(label)

    def best_paths(
        self,
        data: Data,
        *,
        paths: int = 1,
        labels: Annotation | None = None,
        priors: Annotation | None = None,
        map: Mapping[str, str] | None = None,
        drop_conflicts: bool = False,
        known: Known = "letters",
        band: int | None = None,
        tube: File | None = None,
        gaps: int | None = None,
        lengths: Iterable[int] | None = None,
        threads: int | None = None,
        memory: Memory = DEFAULT_MEMORY,
    ) -> list[list[Path]]:
        """For each record its best paths, best first; all of them, if it has fewer."""
        settings = Settings.checked(threads, memory, gaps=gaps)
        annotations = Annotations(labels, priors, map, drop_conflicts, known)
        analysis = self._analyse(data, settings, annotations, band, tube, lengths)
        return paths_by_record(analysis.best_paths(paths, states=True))

    def sample(
        self,
        data: Data,
        *,
        paths: int = 1,
        seed: int | None = None,
        labels: Annotation | None = None,
        priors: Annotation | None = None,
        map: Mapping[str, str] | None = None,
        drop_conflicts: bool = False,
        known: Known = "letters",
        band: int | None = None,
        tube: File | None = None,
        gaps: int | None = None,
        lengths: Iterable[int] | None = None,
        threads: int | None = None,
        memory: Memory = DEFAULT_MEMORY,
    ) -> list[list[Path]]:
        """For each record, paths drawn from the posterior."""
        settings = Settings.checked(threads, memory, gaps=gaps)
        annotations = Annotations(labels, priors, map, drop_conflicts, known)
        analysis = self._analyse(data, settings, annotations, band, tube, lengths)
        return paths_by_record(analysis.sample(paths, seed, states=True))

    def generate(
        self,
        count: int = 1,
        *,
        length: int | None = None,
        seed: int | None = None,
        memory: Memory = DEFAULT_MEMORY,
    ) -> list[Generated]:
        """Records drawn from the model, each with its path; with `length`, given that length."""
        count = at_least("count", count, 0)
        length = None if length is None else at_least("length", length, 0)
        settings = Settings.checked(memory=memory)
        batches = generate_routes(
            self._compiled, self._entries, count, length, seeds.chosen_seed(seed), settings
        )
        return [record for routes in batches for record in generated_records(routes)]

    def counts(
        self,
        data: Data,
        *,
        method: Method = "baum-welch",
        paths: int = 1,
        seed: int | None = None,
        schedule: Schedule = "auto",
        block: int | None = None,
        skip_impossible: bool = False,
        weights: Weights | None = None,
        labels: Annotation | None = None,
        priors: Annotation | None = None,
        map: Mapping[str, str] | None = None,
        drop_conflicts: bool = False,
        known: Known = "letters",
        band: int | None = None,
        tube: File | None = None,
        gaps: int | None = None,
        lengths: Iterable[int] | None = None,
        threads: int | None = None,
        memory: Memory = DEFAULT_MEMORY,
    ) -> Counts:
        """One E-step. Sampled counts are averaged over the paths."""
        settings = Settings.checked(threads, memory, schedule, block, skip_impossible, gaps=gaps)
        method, paths = one_of("method", method, get_args(Method)), at_least("paths", paths, 1)
        annotations = Annotations(labels, priors, map, drop_conflicts, known)
        analysis = self._analyse(data, settings, annotations, band, tube, lengths, weights)
        return analysis.counts(method, paths, seed)

    def gradient(
        self,
        data: Data,
        *,
        schedule: Schedule = "auto",
        block: int | None = None,
        skip_impossible: bool = False,
        weights: Weights | None = None,
        labels: Annotation | None = None,
        priors: Annotation | None = None,
        map: Mapping[str, str] | None = None,
        drop_conflicts: bool = False,
        known: Known = "letters",
        band: int | None = None,
        tube: File | None = None,
        gaps: int | None = None,
        lengths: Iterable[int] | None = None,
        threads: int | None = None,
        memory: Memory = DEFAULT_MEMORY,
    ) -> Gradient:
        """The derivative of ln P by each number. It takes one pass, or two if some are 0."""
        settings = Settings.checked(threads, memory, schedule, block, skip_impossible, gaps=gaps)
        annotations = Annotations(labels, priors, map, drop_conflicts, known)
        analysis = self._analyse(data, settings, annotations, band, tube, lengths, weights)
        return analysis.gradient()

    def standard_errors(
        self,
        data: Data,
        *,
        only: Patterns = None,
        fix: Patterns = None,
        schedule: Schedule = "auto",
        block: int | None = None,
        skip_impossible: bool = False,
        weights: Weights | None = None,
        labels: Annotation | None = None,
        priors: Annotation | None = None,
        map: Mapping[str, str] | None = None,
        drop_conflicts: bool = False,
        known: Known = "letters",
        band: int | None = None,
        tube: File | None = None,
        gaps: int | None = None,
        lengths: Iterable[int] | None = None,
        threads: int | None = None,
        memory: Memory = DEFAULT_MEMORY,
        client: Any = None,
    ) -> StandardErrors:
        """Of a trained model's numbers, from the observed information. It takes two passes for
        each free value. Give it the data and the options that training had."""
        settings = Settings.checked(threads, memory, schedule, block, skip_impossible, gaps=gaps)
        annotations = Annotations(labels, priors, map, drop_conflicts, known)
        analysis = self._analyse(data, settings, annotations, band, tube, lengths, weights)
        return analysis.standard_errors(only, fix, client)

    def train(
        self,
        data: Data,
        *,
        method: TrainingMethod = "baum-welch",
        iterations: int = ITERATIONS,
        tolerance: float = TOLERANCE,
        paths: int = 1,
        seed: int | None = None,
        pseudocount: float | None = None,
        only: Patterns = None,
        fix: Patterns = None,
        random_start: bool = False,
        restarts: int = 0,
        race: int = 0,
        schedule: Schedule = "auto",
        block: int | None = None,
        skip_impossible: bool = False,
        weights: Weights | None = None,
        labels: Annotation | None = None,
        priors: Annotation | None = None,
        map: Mapping[str, str] | None = None,
        drop_conflicts: bool = False,
        known: Known = "letters",
        band: int | None = None,
        tube: File | None = None,
        gaps: int | None = None,
        lengths: Iterable[int] | None = None,
        threads: int | None = None,
        memory: Memory = DEFAULT_MEMORY,
        client: Any = None,
        resume: File | None = None,
        callback: Callable[[Iteration, "Model"], object] | None = None,
    ) -> TrainingResult:
        """Train a copy of the model. Ctrl-C returns the last whole iteration, as "interrupted".

        `client` is a Dask client for the E-step. `resume` is a file that keeps the run's progress,
        and from which it goes on if the file exists. `callback` sees each iteration's result.
        """
        options = TrainingOptions(
            method,
            iterations,
            tolerance,
            paths,
            seed,
            pseudocount,
            only,
            fix,
            random_start,
            restarts,
            race,
        )
        settings = Settings.checked(threads, memory, schedule, block, skip_impossible, gaps=gaps)
        annotations = Annotations(labels, priors, map, drop_conflicts, known)
        analysis = self._analyse(data, settings, annotations, band, tube, lengths, weights)

        def observe(progress: Progress) -> None:
            if callback:
                callback(
                    progress.current.history[-1], Model(self._compiled, progress.current.values)
                )

        file = None if resume is None else pathlib.Path(resume)
        best, seed, fit = analysis.train(options, observe, client, file)
        return TrainingResult(
            Model(self._compiled, best.values),
            best.stop_reason or "iteration limit",
            best.history,
            seed,
            fit,
        )
