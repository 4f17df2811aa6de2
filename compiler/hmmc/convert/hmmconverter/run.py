"""One run as HMMConverter makes it: train, write what was trained, then decode."""

import itertools
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np

from hmmc.convert.hmmconverter import trained_files
from hmmc.convert.hmmconverter.decoded_files import LabelWriter, PathWriter, output_names
from hmmc.convert.hmmconverter.dialect import Blast, Decoding, FileName, Inputs, Training
from hmmc.convert.hmmconverter.folders import InputFolder, output_path
from hmmc.convert.hmmconverter.machine import Machine
from hmmc.convert.hmmconverter.priors import read_priors
from hmmc.convert.hmmconverter.reader import read_job
from hmmc.convert.hmmconverter.sequences import Sequences, read_sequences
from hmmc.convert.hmmconverter.training import train
from hmmc.language.tree import parse_xml, read_model_file
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import ImpossibleRecordError
from hmmc_runtime.settings import Settings
from hmmc_runtime.toolkit import Attempt, Progress, whole_output
from hmmc_runtime.toolkit.parts import (
    Annotations,
    Engine,
    Interval,
    Routes,
    Tubes,
    blast_tubes,
    log_probabilities,
    open_engine,
    read_tubes,
)


class Run:
    def __init__(self, xml: Path, source: InputFolder, target: Path) -> None:
        self._xml, self._source, self._target = xml, source, target
        self._text = read_model_file(xml)
        self.job = read_job(parse_xml(self._text, str(xml)), str(xml), source)
        self._machine = Machine(self.job)
        self._values = self._machine.initial

    def inputs(self) -> list[Path]:
        """Every file that the run reads. A missing one is an error now, before any training."""
        for inputs in self.job.inputs:
            for file in (inputs.sequences, inputs.priors, inputs.tube):
                if isinstance(file, FileName):
                    self._source.find(file)
        return [self._xml, *self._source.found]

    def outputs(self) -> list[Path]:
        training, decoding = self.job.training, self.job.decoding
        names: list[FileName | None] = [*output_names(self.job.model, decoding)] if decoding else []
        if training:
            names += [training.xml_output, training.table_output, training.parameter_output]
        return [output_path(self._target, name) for name in names if name]

    def train(
        self, training: Training, settings: Settings, seed: int, observe: Callable[[Progress], None]
    ) -> Attempt:
        sequences = self._sequences(training.inputs, settings)
        if sequences.error:
            raise sequences.error
        engine = self._engine(sequences, *self._constraints(training.inputs, sequences), settings)
        result = train(self.job, training, self._machine, engine, seed, observe)
        self._values = result.values
        model, numbers = self.job.model, self._machine.numbers(result.values)
        for file, render in (
            (training.xml_output, partial(trained_files.xml_file, self._text)),
            (training.table_output, trained_files.table_file),
            (training.parameter_output, trained_files.parameter_file),
        ):
            if file:
                with whole_output(output_path(self._target, file)) as stream:
                    stream.buffer.write(render(model, numbers))
        return result

    def decode(
        self, decoding: Decoding, settings: Settings, report: Callable[[float], None]
    ) -> None:
        """`report` gets each score. The results before a bad record are kept."""
        model, sequences = self.job.model, self._sequences(decoding.inputs, settings)
        if not len(sequences.data) and sequences.error:
            raise sequences.error
        error, n_written = sequences.error, 0
        with ExitStack() as stack:
            paths, *labels = (
                stack.enter_context(whole_output(output_path(self._target, name)))
                for name in output_names(model, decoding)
            )
            writers: list[PathWriter | LabelWriter] = [PathWriter(model, paths)]
            writers += [
                LabelWriter(model, self._machine.compiled.blueprint, stream) for stream in labels
            ]
            try:
                for route in self._routes(decoding.inputs, sequences, settings):
                    for writer in writers:
                        writer.write(route)
                    report(float(log_probabilities(route)[0]))
                    n_written += 1
            except ImpossibleRecordError as impossible:
                if not n_written:
                    raise
                error = impossible
        if error:
            raise error

    def _routes(self, inputs: Inputs, sequences: Sequences, settings: Settings) -> Iterator[Routes]:
        """An engine gives up a whole batch for one impossible record, so redo those before it."""
        entries = self._machine.compiled.entry_map.entries(self._values)
        constraints = self._constraints(inputs, sequences)
        engine, n_done = self._engine(sequences, *constraints, settings), 0
        try:
            for route in _best_routes(engine, entries):
                yield route
                n_done += 1
        except ImpossibleRecordError:
            n_possible = int(np.isneginf(engine.score(entries)).argmax())
            if n_possible > n_done:
                possible = sequences.first(n_possible * (1 + self.job.model.pair), None)
                earlier = _best_routes(self._engine(possible, *constraints, settings), entries)
                yield from itertools.islice(earlier, n_done, None)
            raise

    def _sequences(self, inputs: Inputs, settings: Settings) -> Sequences:
        path = self._source.find(inputs.sequences)
        alphabet = self._machine.compiled.blueprint.alphabet
        return read_sequences(path, alphabet, self.job.model.pair, settings.buffer_memory)

    def _constraints(
        self, inputs: Inputs, sequences: Sequences
    ) -> tuple[list[Interval], Tubes | None]:
        priors, tube, data = inputs.priors, inputs.tube, sequences.data
        intervals = read_priors(self._source.find(priors), self.job, sequences) if priors else []
        if isinstance(tube, Blast):
            return intervals, blast_tubes(data, tube.program, tube.radius)
        return intervals, read_tubes(self._source.find(tube), data) if tube else None

    def _engine(
        self, sequences: Sequences, priors: list[Interval], tubes: Tubes | None, settings: Settings
    ) -> Engine:
        data = sequences.data
        own = [interval for interval in priors if interval.record in range(len(data))]
        return open_engine(
            self._machine.compiled, data, settings, Annotations(priors=own or None), tube=tubes
        )


def _best_routes(engine: Engine, entries: Floats) -> Iterator[Routes]:
    """One at a time, since each is reported as it is written."""
    return (one for batch in engine.routes(entries, None, 0, states=True) for one in batch.singly())
