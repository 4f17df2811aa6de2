"""The `train` command."""

import contextlib
import itertools
import math
import time
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from hmmc.catalogue import as_released, find_model
from hmmc.cli import options as shared
from hmmc.cli.inputs import Inputs, Sources
from hmmc.cli.loading import load_model, side_files
from hmmc.cli.options import assignments, file_option, finite, protect_inputs
from hmmc.cli.terminal import progress_bar, say
from hmmc_runtime.errors import HmmcError, counted, warn
from hmmc_runtime.settings import DEFAULT_MEMORY, Schedule, TrainingMethod
from hmmc_runtime.toolkit import (
    FIRST_RELEASE,
    ITERATIONS,
    TOLERANCE,
    Annotations,
    Attempt,
    Fit,
    Progress,
    TrainingOptions,
    blueprint_of,
    check_writable,
    connect,
    is_of_first_release,
    is_stream,
    whole_output,
    with_values,
    write_standard_errors,
)

_TITLES = {
    "baum-welch": "Baum-Welch",
    "viterbi": "Viterbi training",
    "stochastic-em": "Stochastic EM",
    "quasi-newton": "Quasi-Newton",
}


def train(
    model: shared.ModelName,
    sequences: shared.Sequences = None,
    output: shared.Output = None,
    method: Annotated[TrainingMethod, Option(help="The trainer.")] = "baum-welch",
    iterations: Annotated[
        int, Option(min=0, metavar="N", help="Stop after this many.")
    ] = ITERATIONS,
    tolerance: Annotated[
        float,
        Option(
            min=0,
            callback=finite,
            metavar="X",
            help="Stop once the log-likelihood gains no more; 0 runs every iteration.",
        ),
    ] = TOLERANCE,
    paths: Annotated[
        int,
        Option(
            min=1, max=shared.MOST_PATHS, metavar="K", help="Stochastic EM: paths for each record."
        ),
    ] = 1,
    seed: shared.Seed = None,
    pseudocount: Annotated[
        float | None,
        Option(
            min=0, callback=finite, metavar="X", help="Replaces every pseudocount of the model."
        ),
    ] = None,
    only: Annotated[
        list[str] | None,
        Option(metavar="GLOB", help="Train only what has such a name. May be repeated."),
    ] = None,
    fix: Annotated[
        list[str] | None,
        Option(metavar="GLOB", help="Do not train what has such a name. May be repeated."),
    ] = None,
    random_start: Annotated[
        bool, Option("--random-start", help="Start from random values.")
    ] = False,
    restarts: Annotated[
        int,
        Option(
            min=0, metavar="N", help="Train N more times from random values, and keep the best."
        ),
    ] = 0,
    race: Annotated[
        int,
        Option(
            min=0, metavar="N", help="Run N random starts side by side, dropping the worse ones."
        ),
    ] = 0,
    weights: Annotated[
        Path | None,
        file_option("--weights", help="How much each record counts (TSV: name, weight)."),
    ] = None,
    standard_errors: Annotated[
        Path | None,
        file_option(
            "--standard-errors", help="Write each number with its standard error here, as TSV."
        ),
    ] = None,
    schedule: Annotated[Schedule, Option(help="How to count; all give the same counts.")] = "auto",
    block: Annotated[
        int | None,
        Option(min=1, metavar="W", help="Columns held at once; 1 is the paper's recurrence."),
    ] = None,
    skip_impossible: Annotated[
        bool, Option("--skip-impossible", help="Leave out records that the model cannot emit.")
    ] = False,
    history: Annotated[
        Path | None,
        file_option("--history", help="Write each iteration's log-likelihood here, as TSV."),
    ] = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on from OUTPUT.resume, which a stopped run leaves.")
    ] = False,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Count on the workers of this Dask scheduler.")
    ] = None,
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
    """Fit a model's values to sequences, and write the trained model.

    Example: hmmc train casino rolls.fa --history history.tsv -o trained.xml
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
    sources = Sources.checked(sequences, headers, tracks, bin_size)
    annotations = Annotations(labels, priors, assignments(types, "--map"), drop_conflicts, known)
    inputs = Inputs(sources, annotations, band, tube, gaps, threads, memory, quiet, weights)
    protect_inputs([output, history, standard_errors], [*side_files(model), *inputs.files])
    protect_inputs([history, standard_errors], [model])
    for file in (output, history, standard_errors):
        check_writable(file)
    resume_file = _resume_file(output, resume)
    model = _model_to_resume(model, resume_file) if resume and resume_file else model
    untrained, began = load_model(model), time.monotonic()
    # --resume needs the starting model, so it cannot follow an interrupted run that replaces it.
    replaces_model = output is not None and output.resolve() == find_model(model).resolve()

    opened = inputs.opened(
        untrained,
        "training",
        iterations * (restarts + 1),
        schedule,
        block,
        skip_impossible,
        for_training=True,
    )
    with opened as (analysis, bar), connect(scheduler) as client:
        n_passes = analysis.passes_for_errors(only, fix) if standard_errors else 0

        def observe(progress: Progress) -> None:
            last = progress.current.history[-1]
            bar.step(
                (0 if race else progress.current.restart) * iterations + last.number,
                f"iteration {last.number}: ln P = {last.log_likelihood:,.2f}",
            )

        best, seed, fit = analysis.train(options, observe, client, resume_file, resume)
        is_scored = not quiet and best.stop_reason != "interrupted" and _try_scoring(fit)

    interrupted = best.stop_reason == "interrupted"
    (trained := with_values(untrained, best.values)).save(output or "-")
    if history:
        _write_history(history, best, seed)
    resumable = resume_file is not None and interrupted and not replaces_model
    if resume_file and not resumable:
        resume_file.unlink(missing_ok=True)
    if interrupted or not quiet:
        say(_summary(options, best, fit if is_scored else None, seed, time.monotonic() - began))
    if interrupted:
        written = "the last whole iteration" if best.history else "the starting values"
        hint = " Add --resume to the command to go on." if resumable else ""
        say(f"Wrote {written}.{hint}")
        raise typer.Exit(130)
    if standard_errors:  # last, since the model must not wait for them
        with progress_bar("standard errors", quiet, n_passes) as bar, connect(scheduler) as client:
            done = itertools.count(1)
            errors = analysis.under(best.values).standard_errors(
                only, fix, client, lambda: bar.step(next(done), "standard errors")
            )
        with whole_output(standard_errors) as stream:
            write_standard_errors(stream, blueprint_of(trained), trained, errors)


def _try_scoring(fit: Fit) -> bool:
    """That may take one more pass, which must not cost the model."""
    with contextlib.suppress(KeyboardInterrupt, HmmcError):
        return not math.isnan(fit.log_likelihood)
    return False


def _summary(
    options: TrainingOptions, best: Attempt, fit: Fit | None, seed: int, seconds: float
) -> str:
    ending = f"{best.stop_reason} after {counted(len(best.history), 'iteration')}"
    ending += f", ln P = {fit.log_likelihood:,.2f}" if fit else ""
    start = f", start {best.restart + 1} of {options.n_starts}" if options.n_starts > 1 else ""
    summary = f"{_TITLES[options.method]}: {ending} ({seconds:.1f} s{start}, seed {seed})."
    if fit:
        free = counted(fit.n_free, "free value")
        summary += f"\nAIC = {fit.aic:,.2f} and BIC = {fit.bic:,.2f}, for {free}."
    if fit and options.n_starts > 1:
        summary += f"\n{fit.n_best:,} of {options.n_starts:,} starts reached the best value."
    return summary


def _resume_file(output: Path | None, resume: bool) -> Path | None:
    if output is None or is_stream(output):
        if resume:
            raise typer.BadParameter("--resume needs the file that -o named in the stopped run")
        return None
    file = output.with_name(f"{output.name}.resume")
    check_writable(file)
    if resume != file.exists():
        warn(
            f"{file} does not exist, so training starts afresh"
            if resume
            else f"training starts afresh; --resume would go on from {file}"
        )
    return file


def _model_to_resume(model: str, file: Path) -> str:
    if (earlier := as_released(model, FIRST_RELEASE)) == model or not is_of_first_release(file):
        return model
    warn(f"{file} is of an earlier {model}, so training goes on with {earlier}: name that from now")
    return earlier


def _write_history(path: Path, attempt: Attempt, seed: int) -> None:
    with whole_output(path) as stream:
        stream.write("iteration\tlog_likelihood\tseconds\tseed\n")
        stream.writelines(
            f"{number}\t{score!r}\t{seconds:.6f}\t{seed}\n"
            for number, score, seconds in attempt.history
        )
