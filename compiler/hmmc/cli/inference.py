"""Commands that use a model as it is."""

from typing import Annotated

from typer import BadParameter, Option

from hmmc.cli import options as shared
from hmmc.cli.inputs import Inputs, Sources
from hmmc.cli.loading import load_model, side_files
from hmmc.cli.options import assignments, protect_inputs
from hmmc.cli.paths import Format, KeptLabel, LabelSet, path_writer
from hmmc.cli.terminal import say
from hmmc_runtime.errors import counted
from hmmc_runtime.settings import DEFAULT_MEMORY, Decoding
from hmmc_runtime.toolkit import (
    DIGITS,
    MAIN_LABELS,
    MOST_DIGITS,
    Annotations,
    TrackFormat,
    chosen_seed,
    whole_output,
    write_matches,
    write_posteriors,
    write_scores,
)

_LEAST_MATCH = 0.001  # a pair's posterior leaves out anything less


def score(
    model: shared.ModelName,
    sequences: shared.Sequences = None,
    output: shared.Output = None,
    headers: shared.Headers = None,
    tracks: shared.Tracks = None,
    bin_size: shared.Bin = None,
    labels: shared.Labels = None,
    priors: shared.Priors = None,
    types: shared.Map = None,
    drop_conflicts: shared.DropConflicts = False,
    known: shared.KnownPart = "letters",
    band: shared.Band = None,
    tube: shared.Tube = None,
    gaps: shared.Gaps = None,
    threads: shared.Threads = None,
    memory: shared.Memory = DEFAULT_MEMORY,
    quiet: shared.Quiet = False,
    verbose: shared.Verbose = False,
) -> None:
    """Write the log-likelihood of each record, as TSV.

    Example: hmmc score casino rolls.fa
    """
    sources = Sources.checked(sequences, headers, tracks, bin_size)
    annotations = Annotations(labels, priors, assignments(types, "--map"), drop_conflicts, known)
    inputs = Inputs(sources, annotations, band, tube, gaps, threads, memory, quiet)
    protect_inputs([output], [model, *side_files(model), *inputs.files])
    with (
        whole_output(output) as stream,
        inputs.opened(load_model(model), "scoring") as (analysis, _),
    ):
        write_scores(stream, analysis.data, analysis.score())


def decode(
    model: shared.ModelName,
    sequences: shared.Sequences = None,
    output: shared.Output = None,
    method: Annotated[
        Decoding, Option(help="The best path, or each letter's likeliest label.")
    ] = "viterbi",
    n_paths: Annotated[
        int | None,
        Option(
            "--paths",
            min=1,
            max=shared.MOST_PATHS,
            metavar="K",
            help="The K best paths of each record, numbered as `sample` numbers its own.",
        ),
    ] = None,
    path_format: Format = None,
    label: KeptLabel = None,
    label_set: LabelSet = MAIN_LABELS,
    headers: shared.Headers = None,
    tracks: shared.Tracks = None,
    bin_size: shared.Bin = None,
    labels: shared.Labels = None,
    priors: shared.Priors = None,
    types: shared.Map = None,
    drop_conflicts: shared.DropConflicts = False,
    known: shared.KnownPart = "letters",
    band: shared.Band = None,
    tube: shared.Tube = None,
    gaps: shared.Gaps = None,
    threads: shared.Threads = None,
    memory: shared.Memory = DEFAULT_MEMORY,
    quiet: shared.Quiet = False,
    verbose: shared.Verbose = False,
) -> None:
    """Label each record, or align each pair.

    Example: hmmc decode casino rolls.fa --label loaded -o loaded.bed
    """
    if n_paths and method == "posterior":
        raise BadParameter("posterior decoding has just one result", param_hint="--paths")
    sources = Sources.checked(sequences, headers, tracks, bin_size)
    annotations = Annotations(labels, priors, assignments(types, "--map"), drop_conflicts, known)
    inputs = Inputs(sources, annotations, band, tube, gaps, threads, memory, quiet)
    protect_inputs([output], [model, *side_files(model), *inputs.files])
    loaded = load_model(model)
    paths = path_writer(loaded, path_format, label, label_set, annotations.map)
    with (
        whole_output(output) as stream,
        inputs.opened(loaded, "decoding") as (analysis, _),
    ):
        routes = (
            analysis.best_paths(n_paths, paths.needs_states)
            if n_paths
            else analysis.decode(method, paths.label_set, paths.needs_states)
        )
        paths.write(stream, analysis.data, routes)


def posterior(
    model: shared.ModelName,
    sequences: shared.Sequences = None,
    label: Annotated[
        str | None,
        Option("--label", metavar="NAME", help="NAME or SET:NAME. Only a pair-HMM can do without."),
    ] = None,
    output: shared.Output = None,
    track_format: Annotated[
        TrackFormat, Option("--format", help="How to write a label's track.")
    ] = "bedgraph",
    digits: Annotated[
        int,
        Option(min=0, max=MOST_DIGITS, metavar="N", help="Decimals; fewer make a shorter file."),
    ] = DIGITS,
    headers: shared.Headers = None,
    tracks: shared.Tracks = None,
    bin_size: shared.Bin = None,
    labels: shared.Labels = None,
    priors: shared.Priors = None,
    types: shared.Map = None,
    drop_conflicts: shared.DropConflicts = False,
    known: shared.KnownPart = "letters",
    band: shared.Band = None,
    tube: shared.Tube = None,
    gaps: shared.Gaps = None,
    threads: shared.Threads = None,
    memory: shared.Memory = DEFAULT_MEMORY,
    quiet: shared.Quiet = False,
    verbose: shared.Verbose = False,
) -> None:
    """Write the probability of a label at each position, as bedGraph or bigWig.

    For a pair-HMM without --label, write the probability that two letters are aligned, as TSV.

    Example: hmmc posterior casino rolls.fa --label loaded -o loaded.bedgraph
    """
    if label is None and track_format == "bigwig":
        raise BadParameter("a bigWig holds the probability of one label", param_hint="--label")
    sources = Sources.checked(sequences, headers, tracks, bin_size)
    annotations = Annotations(labels, priors, assignments(types, "--map"), drop_conflicts, known)
    inputs = Inputs(sources, annotations, band, tube, gaps, threads, memory, quiet)
    protect_inputs([output], [model, *side_files(model), *inputs.files])
    with (
        whole_output(output) as stream,
        inputs.opened(load_model(model), "posterior") as (analysis, _),
    ):
        if label is None:
            matches = analysis.matches(least=_LEAST_MATCH)
            write_matches(stream, analysis.data, matches, digits)
        else:
            tracks_of_label = analysis.label_tracks(label)
            write_posteriors(stream, analysis.data, tracks_of_label, track_format, digits)


def sample(
    model: shared.ModelName,
    sequences: shared.Sequences = None,
    output: shared.Output = None,
    n_paths: Annotated[
        int,
        Option("--paths", min=1, max=shared.MOST_PATHS, metavar="K", help="Paths for each record."),
    ] = 1,
    seed: shared.Seed = None,
    path_format: Format = None,
    label: KeptLabel = None,
    label_set: LabelSet = MAIN_LABELS,
    headers: shared.Headers = None,
    tracks: shared.Tracks = None,
    bin_size: shared.Bin = None,
    labels: shared.Labels = None,
    priors: shared.Priors = None,
    types: shared.Map = None,
    drop_conflicts: shared.DropConflicts = False,
    known: shared.KnownPart = "letters",
    band: shared.Band = None,
    tube: shared.Tube = None,
    gaps: shared.Gaps = None,
    threads: shared.Threads = None,
    memory: shared.Memory = DEFAULT_MEMORY,
    quiet: shared.Quiet = False,
    verbose: shared.Verbose = False,
) -> None:
    """Draw paths from the posterior. BED gets the path's number as a fifth column.

    Example: hmmc sample casino rolls.fa --paths 3 --seed 1 -o paths.bed
    """
    sources = Sources.checked(sequences, headers, tracks, bin_size)
    annotations = Annotations(labels, priors, assignments(types, "--map"), drop_conflicts, known)
    inputs = Inputs(sources, annotations, band, tube, gaps, threads, memory, quiet)
    protect_inputs([output], [model, *side_files(model), *inputs.files])
    loaded, seed = load_model(model), chosen_seed(seed)
    paths = path_writer(loaded, path_format, label, label_set, annotations.map)
    with (
        whole_output(output) as stream,
        inputs.opened(loaded, "sampling") as (analysis, _),
    ):
        paths.write(stream, analysis.data, analysis.sample(n_paths, seed, paths.needs_states))
    if not quiet:
        records = counted(analysis.n_records, "record")
        say(f"Drew {counted(n_paths, 'path')} for each of {records} (seed {seed}).")
