"""Commands that use a model as it is."""

import contextlib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Literal, TextIO

from typer import Argument, Option

from hmmc import compiler, evaluation
from hmmc.cli import options as shared
from hmmc.cli.inputs import Inputs
from hmmc.cli.options import file_option, protect_inputs
from hmmc.cli.terminal import counted, say
from hmmc.formats.fasta import write_alignment, write_fasta
from hmmc.formats.tracks import SegmentWriter, write_bedgraph, write_states
from hmmc_runtime import seeds
from hmmc_runtime.blueprint import MAIN_LABELS
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.errors import InputError
from hmmc_runtime.generate import generate_routes
from hmmc_runtime.inference import decoded_routes, label_tracks
from hmmc_runtime.model import Model, parts_of
from hmmc_runtime.output import whole_output
from hmmc_runtime.routes import Route
from hmmc_runtime.sequences.intervals import read_intervals
from hmmc_runtime.sequences.priors import LabelIndex
from hmmc_runtime.settings import DEFAULT_MEMORY, Decoding, Settings

PathFormat = Literal["bed", "gff3", "states", "alignment"]
Format = Annotated[
    PathFormat | None,
    Option("--format", help="How to write paths.  [default: bed; alignment for pairs]"),
]
KeptLabel = Annotated[
    str | None, Option("--label", metavar="NAME", help="Write only the runs of this label.")
]
LabelSet = Annotated[str, Option("--label-set", metavar="NAME", help="The set of labels to write.")]


class _PathOutput:
    """The user's choice of what to write of a path, checked before any work is done."""

    def __init__(
        self, model: Model, chosen: PathFormat | None, label: str | None, label_set: str
    ) -> None:
        self._compiled = compiled = parts_of(model)[0]
        is_pair = compiled.blueprint.sequences == 2
        self._format = chosen or ("alignment" if is_pair and label is None else "bed")
        self.needs_states = self._format in ("states", "alignment")
        self.label_set, self._kept = compiled.label_set(label_set), None
        if self._format == "alignment" and not is_pair:
            raise InputError(
                f"--format alignment needs a pair-HMM, but {model.name!r} reads one sequence"
            )
        if label is not None:
            if self.needs_states:
                raise InputError(
                    f"--label chooses runs, which --format {self._format} does not write: "
                    "use bed or gff3"
                )
            self.label_set, self._kept = LabelIndex(compiled.blueprint).find(
                label if label_set == MAIN_LABELS else f"{label_set}:{label}"
            )

    def write(
        self, stream: TextIO, engine: Engine, routes: Iterable[tuple[Route, int | None]]
    ) -> None:
        segments = SegmentWriter(stream, self._compiled, self.label_set, self._kept)
        if self._format == "bed":
            segments.bed(routes)
        elif self._format == "gff3":
            segments.gff3(routes, engine.data)
        elif self._format == "states":
            write_states(stream, self._compiled, (route for route, _ in routes))
        else:
            for route, _ in routes:
                write_alignment(stream, route)


def score(
    model: shared.ModelName,
    sequences: shared.Sequences,
    output: shared.Output = None,
    labels: shared.Labels = None,
    priors: shared.Priors = None,
    band: shared.Band = None,
    tube: shared.Tube = None,
    threads: shared.Threads = None,
    memory: shared.Memory = DEFAULT_MEMORY,
    quiet: shared.Quiet = False,
) -> None:
    """Write the log-likelihood of each record, as TSV.

    Example: hmmc score casino rolls.fa
    """
    inputs = Inputs(sequences, labels, priors, band, tube, threads, memory, quiet)
    protect_inputs([output], [model, *inputs.files])
    with (
        whole_output(output) as stream,
        inputs.opened(compiler.compile(model), "scoring") as (engine, entries, _),
    ):
        scores = engine.score(entries).tolist()
        lengths = (
            engine.data.lengths.reshape(-1, engine.compiled.blueprint.sequences)
            .sum(axis=1)
            .tolist()
        )
        stream.write("name\tlength\tlog_likelihood\n")
        stream.writelines(
            f"{engine.name_of(i)}\t{lengths[i]}\t{value!r}\n" for i, value in enumerate(scores)
        )


def decode(
    model: shared.ModelName,
    sequences: shared.Sequences,
    output: shared.Output = None,
    method: Annotated[
        Decoding, Option(help="The best path, or each letter's likeliest label.")
    ] = "viterbi",
    path_format: Format = None,
    label: KeptLabel = None,
    label_set: LabelSet = MAIN_LABELS,
    labels: shared.Labels = None,
    priors: shared.Priors = None,
    band: shared.Band = None,
    tube: shared.Tube = None,
    threads: shared.Threads = None,
    memory: shared.Memory = DEFAULT_MEMORY,
    quiet: shared.Quiet = False,
) -> None:
    """Label each record, or align each pair.

    Example: hmmc decode casino rolls.fa --label loaded -o loaded.bed
    """
    inputs = Inputs(sequences, labels, priors, band, tube, threads, memory, quiet)
    protect_inputs([output], [model, *inputs.files])
    compiled = compiler.compile(model)
    paths = _PathOutput(compiled, path_format, label, label_set)
    with (
        whole_output(output) as stream,
        inputs.opened(compiled, "decoding") as (engine, entries, _),
    ):
        routes = decoded_routes(engine, entries, method, paths.label_set, paths.needs_states)
        paths.write(stream, engine, ((route, None) for route in routes))


def posterior(
    model: shared.ModelName,
    sequences: shared.Sequences,
    label: Annotated[
        str, Option("--label", metavar="NAME", help="The label, as NAME or SET:NAME.")
    ],
    output: shared.Output = None,
    labels: shared.Labels = None,
    priors: shared.Priors = None,
    band: shared.Band = None,
    tube: shared.Tube = None,
    threads: shared.Threads = None,
    memory: shared.Memory = DEFAULT_MEMORY,
    quiet: shared.Quiet = False,
) -> None:
    """Write the probability of a label at each position, as bedGraph.

    Example: hmmc posterior casino rolls.fa --label loaded -o loaded.bedgraph
    """
    inputs = Inputs(sequences, labels, priors, band, tube, threads, memory, quiet)
    protect_inputs([output], [model, *inputs.files])
    with (
        whole_output(output) as stream,
        inputs.opened(compiler.compile(model), "posterior") as (engine, entries, _),
    ):
        write_bedgraph(stream, engine.data.names, label_tracks(engine, entries, label))


def sample(
    model: shared.ModelName,
    sequences: shared.Sequences,
    output: shared.Output = None,
    n_paths: Annotated[
        int, Option("--paths", min=1, metavar="K", help="Paths for each record.")
    ] = 1,
    seed: shared.Seed = None,
    path_format: Format = None,
    label: KeptLabel = None,
    label_set: LabelSet = MAIN_LABELS,
    labels: shared.Labels = None,
    priors: shared.Priors = None,
    band: shared.Band = None,
    tube: shared.Tube = None,
    threads: shared.Threads = None,
    memory: shared.Memory = DEFAULT_MEMORY,
    quiet: shared.Quiet = False,
) -> None:
    """Draw paths from the posterior. BED gets the path's number as a fifth column.

    Example: hmmc sample casino rolls.fa --paths 3 --seed 1 -o paths.bed
    """
    inputs = Inputs(sequences, labels, priors, band, tube, threads, memory, quiet)
    protect_inputs([output], [model, *inputs.files])
    compiled, seed = compiler.compile(model), seeds.chosen_seed(seed)
    paths = _PathOutput(compiled, path_format, label, label_set)
    with (
        whole_output(output) as stream,
        inputs.opened(compiled, "sampling") as (engine, entries, _),
    ):
        found = engine.routes(entries, n_paths, seeds.kernel_seed(seed), paths.needs_states)
        paths.write(
            stream,
            engine,
            ((route, k) for routes in found for k, route in enumerate(routes, start=1)),
        )
    if not quiet:
        say(
            f"Drew {counted(n_paths, 'path')} for each of "
            f"{counted(engine.n_records, 'record')} (seed {seed})."
        )


def generate(
    model: shared.ModelName,
    output: shared.Output = None,
    count: Annotated[int, Option(min=0, metavar="N", help="Records, or pairs of them.")] = 1,
    length: Annotated[
        int | None, Option(min=0, metavar="L", help="Draw each record given this length.")
    ] = None,
    truth: Annotated[
        Path | None,
        file_option("--truth", help="Write the labels of the generating paths here, as BED."),
    ] = None,
    seed: shared.Seed = None,
    threads: shared.Threads = None,
    memory: shared.Memory = DEFAULT_MEMORY,
    quiet: shared.Quiet = False,
) -> None:
    """Draw records from a model, as FASTA.

    Example: hmmc generate casino --count 20 --length 1000 --truth truth.bed -o rolls.fa
    """
    protect_inputs([output, truth], [model])
    (compiled, _, entries), seed = parts_of(compiler.compile(model)), seeds.chosen_seed(seed)
    with (
        whole_output(output) as stream,
        whole_output(truth) if truth else contextlib.nullcontext() as bed,
    ):
        segments = SegmentWriter(bed, compiled, 0, None) if bed else None
        for route in generate_routes(
            compiled, entries, count, length, seed, Settings.checked(threads, memory)
        ):
            write_fasta(stream, route.origin.data)
            if segments:
                segments.bed([(route, None)])
    if not quiet:
        say(
            "Generated "
            f"{counted(count, 'record' if compiled.blueprint.sequences == 1 else 'pair')} "
            f"(seed {seed})."
        )


def evaluate(
    truth: Annotated[Path, Argument(metavar="TRUTH", readable=False, help="BED or GFF3.")],
    predicted: Annotated[Path, Argument(metavar="PREDICTED", readable=False, help="BED or GFF3.")],
    output: shared.Output = None,
    quiet: shared.Quiet = False,
) -> None:
    """Compare predicted labels with true ones, letter by letter, as TSV.

    Sensitivity is TP / (TP + FN). Specificity is TP / (TP + FP), as in gene finding.

    Example: hmmc evaluate truth.bed loaded.bed
    """
    protect_inputs([output], [truth, predicted])
    rates = "sensitivity", "specificity", "true_negative_rate"
    with whole_output(output) as stream:
        print("label", *rates, *evaluation.Agreement._fields, sep="\t", file=stream)
        for label, agreement in evaluation.evaluate(
            read_intervals(truth), read_intervals(predicted)
        ).items():
            shares = [getattr(agreement, rate) for rate in rates]
            print(
                label,
                *("NA" if share is None else f"{share:.6f}" for share in shares),
                *agreement,
                sep="\t",
                file=stream,
            )
