"""What an experiment leaves in its folder: a table of every iteration, figures and a report."""

import base64
import math
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple, TextIO

import jinja2
import numpy as np

from hmmc.experiment.design import TRAINERS
from hmmc.experiment.figures import convergence_figure, performance_figure
from hmmc.experiment.protocol import MEASURES, Outcome
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import file_error
from hmmc_runtime.toolkit import blueprint_of, check_writable, colour_of, whole_output

TABLE, REPORT = "results.tsv", "report.html"
FIGURES = {"performance.svg": performance_figure, "convergence.svg": convergence_figure}
FILES = (TABLE, REPORT, *FIGURES)


class Spread(NamedTuple):
    mean: float
    deviation: float


def spread_of(values: Floats) -> Spread:
    return Spread(float(values.mean()), float(values.std(ddof=1)))


def prepare_folder(folder: Path) -> None:
    """Report now what would go wrong at the end of a long run."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error("make the folder", folder, error) from error
    for name in FILES:
        check_writable(folder / name)


def write_results(outcome: Outcome, folder: Path, command: str) -> None:
    with whole_output(folder / TABLE) as stream:
        _write_table(stream, outcome)
    figures = {name: draw(outcome) for name, draw in FIGURES.items()}
    for name, text in [*figures.items(), (REPORT, _report(outcome, figures, command))]:
        with whole_output(folder / name) as stream:
            stream.write(text)


def _write_table(stream: TextIO, outcome: Outcome) -> None:
    columns = "method", "paths", "fold", "iteration", *MEASURES, "true_performance"
    print(*columns, sep="\t", file=stream)
    for place in np.ndindex(outcome.measures["performance"].shape):
        trainer, fold, iteration = TRAINERS[place[0]], *place[1:]
        numbers = [*(outcome.measures[m][place] for m in MEASURES), outcome.true_performance[fold]]
        print(
            trainer.method,
            trainer.paths if trainer.method == "stochastic-em" else "NA",
            fold + 1,
            iteration,
            *("NA" if math.isnan(number) else f"{number:.6g}" for number in numbers),
            sep="\t",
            file=stream,
        )


def _report(outcome: Outcome, figures: dict[str, str], command: str) -> str:
    seconds = outcome.measures["cpu_seconds"]
    rows = [
        {
            "title": trainer.title,
            "colour": colour_of(index),
            "finals": [
                spread_of(outcome.measures[measure][index, :, -1])
                for measure in ("performance", *outcome.errors)
            ],
            "iterations": np.isfinite(seconds[index]).sum(axis=1).mean(),
            "milliseconds": spread_of(1000 * np.nanmean(seconds[index], axis=1)),
        }
        for index, trainer in enumerate(TRAINERS)
    ]
    jinja = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    jinja.filters["svg_address"] = _svg_address
    template = files("hmmc.templates").joinpath("report.html.j2").read_text(encoding="utf-8")
    return jinja.from_string(template).render(
        model=blueprint_of(outcome.model),
        outcome=outcome,
        design=outcome.design,
        rows=rows,
        true_performance=spread_of(outcome.true_performance),
        figures=figures,
        diagram=outcome.model._repr_mimebundle_().get("image/svg+xml"),
        command=command,
        table=TABLE,
    )


def _svg_address(picture: str) -> str:
    """As images, the pictures cannot clash in their ids or styles."""
    return "data:image/svg+xml;base64," + base64.b64encode(picture.encode()).decode()
