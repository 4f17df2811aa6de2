"""The `experiment` command."""

import time
from pathlib import Path
from typing import Annotated

from typer import Option

from hmmc import opening
from hmmc.cli import options as shared
from hmmc.cli.loading import side_files
from hmmc.cli.options import file_option, protect_inputs
from hmmc.cli.terminal import progress_bar, say
from hmmc.experiment.design import FOLDS, ITERATIONS, TRAINERS, Design, usual_size
from hmmc.pictures.canvas import require_matplotlib
from hmmc_runtime.toolkit import blueprint_of, chosen_seed


def experiment(
    model: shared.ModelName,
    output: Annotated[
        Path,
        file_option("--output", "-o", metavar="DIR", help="For the report, table and figures."),
    ] = Path("experiment"),
    records: Annotated[
        int | None,
        Option(
            min=2,
            metavar="N",
            help="Records to generate.  [default: 300; 180 for cpg_island; 60 pairs]",
        ),
    ] = None,
    length: Annotated[
        int | None,
        Option(
            min=0,
            metavar="L",
            help="Their length; 0 lets the model end them.  [default: 5000; 100 for pairs]",
        ),
    ] = None,
    iterations: Annotated[int, Option(min=1, metavar="N", help="Of each trainer.")] = ITERATIONS,
    folds: Annotated[int, Option(min=2, metavar="N", help="Of the cross-validation.")] = FOLDS,
    label: Annotated[
        str | None,
        Option("--label", metavar="NAME", help="Score just this label.  [default: all of them]"),
    ] = None,
    pseudocount: Annotated[
        float | None, Option(min=0, metavar="X", help="Replaces every pseudocount of the model.")
    ] = None,
    seed: shared.Seed = None,
    quiet: shared.Quiet = False,
) -> None:
    """Compare the trainers, from random starts, on data that the model generates.

    Example: hmmc experiment casino --label loaded --seed 1 -o casino-results
    """
    require_matplotlib()
    from hmmc.experiment import report
    from hmmc.experiment.protocol import run_experiment

    truth, began = opening.compile(model), time.monotonic()
    usual_records, usual_length = usual_size(blueprint_of(truth))
    design = Design(
        records or usual_records,
        usual_length if length is None else length,
        chosen_seed(seed),
        iterations,
        folds,
        label,
        pseudocount,
    )
    protect_inputs([output / name for name in report.FILES], [model, *side_files(model)])
    report.prepare_folder(output)
    with progress_bar("generating", quiet, folds * len(TRAINERS)) as bar:
        outcome = run_experiment(truth, design, bar.step)
    report.write_results(outcome, output, design.command(model))
    if not quiet:
        say(
            f"Wrote {output / report.REPORT} and {output / report.TABLE} "
            f"({time.monotonic() - began:.1f} s, seed {design.seed})."
        )
