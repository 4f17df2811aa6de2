"""Commands that make data with known labels, and hold predictions against those."""

import contextlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, TextIO

from typer import Argument, Option

from hmmc.cli import options as shared
from hmmc.cli.loading import load_model, side_files
from hmmc.cli.options import assignments, file_option, protect_inputs
from hmmc.cli.terminal import progress_bar, say
from hmmc.experiment import evaluation
from hmmc_runtime.errors import counted
from hmmc_runtime.settings import DEFAULT_MEMORY, Settings
from hmmc_runtime.toolkit import (
    RECORD_NOUNS,
    PathWriter,
    blueprint_of,
    chosen_seed,
    generated_routes,
    whole_output,
    write_fasta,
    write_header,
    write_table,
)

_RATES = "sensitivity", "specificity", "true_negative_rate"


def generate(
    model: shared.ModelName,
    output: shared.Output = None,
    count: Annotated[int, Option(min=0, metavar="N", help="Records, or pairs of them.")] = 1,
    length: Annotated[
        int | None,
        Option(min=0, max=10**10, metavar="L", help="Draw each record given this length."),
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
    """Draw records from a model, as FASTA; for a model with columns, as a table.

    Example: hmmc generate casino --count 20 --length 1000 --truth truth.bed -o rolls.fa
    """
    protect_inputs([output, truth], [model, *side_files(model)])
    blueprint = blueprint_of(loaded := load_model(model))
    seed, settings = chosen_seed(seed), Settings.checked(threads, memory)
    with (
        whole_output(output) as stream,
        whole_output(truth) if truth else contextlib.nullcontext() as bed,
        progress_bar("generating", quiet, count) as bar,
    ):
        segments, done = PathWriter(blueprint, "bed"), 0
        for routes in generated_routes(loaded, count, length, seed, settings):
            if blueprint.columns:
                if not done:  # not before: a model that cannot generate writes nothing
                    write_header(stream, blueprint)
                write_table(stream, blueprint, routes.source.data)
            else:
                write_fasta(stream, routes.source.data)
            if bed:
                segments.write(bed, routes.source.data, [routes])
            bar.step(done := done + len(routes), "generating")
        stream.flush()  # on a full disk, fail before the truth appears
    if not quiet:
        noun = RECORD_NOUNS[blueprint.sequences]
        say(f"Generated {counted(count, noun)} (seed {seed}).")


def evaluate(
    truth: Annotated[Path, Argument(metavar="TRUTH", readable=False, help="BED or GFF3.")],
    predicted: Annotated[Path, Argument(metavar="PREDICTED", readable=False, help="BED or GFF3.")],
    output: shared.Output = None,
    types: shared.Map = None,
    level: Annotated[
        Literal["letters", "features"],
        Option(help="Count letters, or whole features by their ends."),
    ] = "letters",
    quiet: shared.Quiet = False,
) -> None:
    """Compare predicted labels with true ones, as TSV.

    Sensitivity is TP / (TP + FN). Specificity is TP / (TP + FP), as in gene finding.

    Example: hmmc evaluate truth.bed loaded.bed
    """
    protect_inputs([output], [truth, predicted])
    mapping = assignments(types, "--map")
    with whole_output(output) as stream:
        sides = truth, predicted
        if level == "letters":
            found = {(label,): own for label, own in evaluation.by_letters(*sides, mapping).items()}
            _write_agreements(stream, ["label"], _RATES, evaluation.Agreement._fields, found)
        else:
            matches, fields = evaluation.by_features(*sides, mapping), evaluation.Matches._fields
            _write_agreements(stream, ["label", "same"], _RATES[:2], fields, matches)


def _write_agreements(
    stream: TextIO,
    keys: Sequence[str],
    rates: Sequence[str],
    fields: Sequence[str],
    found: Mapping[Any, Sequence[int]],
) -> None:
    print(*keys, *rates, *fields, sep="\t", file=stream)
    for key, counts in found.items():
        shares = (getattr(counts, rate) for rate in rates)
        texts = ("NA" if share is None else f"{share:.6f}" for share in shares)
        print(*key, *texts, *counts, sep="\t", file=stream)
