"""The arguments and options that several commands share."""

import contextlib
import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from hmmc.cli.terminal import show_log
from hmmc_runtime.errors import InputError
from hmmc_runtime.settings import Known, parse_memory
from hmmc_runtime.toolkit import is_stream

MOST_PATHS = 10**6


def _size(text: str) -> str:
    try:
        parse_memory(text)
    except InputError as error:
        raise typer.BadParameter(str(error)) from None
    return text


def finite(number: float | None) -> float | None:
    if number is not None and not math.isfinite(number):
        raise typer.BadParameter(f"{number} is not a finite number")
    return number


def file_option(*names: str, help: str, metavar: str = "FILE") -> typer.models.OptionInfo:
    """Typer leaves the file alone, so that a bad one is bad input, not bad usage."""
    option: typer.models.OptionInfo = Option(
        *names, help=help, metavar=metavar, readable=False, show_default=False
    )
    return option


ModelName = Annotated[
    str, Argument(metavar="MODEL", help="A model file, or the name of a bundled model.")
]
Sequences = Annotated[
    list[Path] | None,
    Argument(
        metavar="SEQS",
        readable=False,
        show_default=False,
        help="FASTA, FASTQ or one sequence per line; for a model with columns, tables or a track. "
        "They may be compressed, and - is standard input.",
    ),
]
Output = Annotated[
    Path | None, file_option("--output", "-o", help="Write here, not to standard output.")
]
Headers = Annotated[
    list[str] | None,
    Option(
        "--column", metavar="NAME=HEADER", help="A column's header in the tables. May be repeated."
    ),
]
Tracks = Annotated[
    list[str] | None,
    Option(
        "--track", metavar="NAME=FILE", help="A column's bedGraph, wig or bigWig. May be repeated."
    ),
]
Bin = Annotated[
    int | None,
    Option("--bin", min=1, max=10**10, metavar="N", help="Average tracks into bins of N letters."),
]
Labels = Annotated[
    Path | None,
    file_option("--labels", help="Known labels (BED or GFF3): keep only the paths that agree."),
]
Priors = Annotated[
    Path | None,
    file_option("--priors", help="Weights of labels (BED: name, start, end, label, probability)."),
]
Map = Annotated[
    list[str] | None,
    Option(
        "--map",
        metavar="TYPE=LABEL",
        help="Features of this type or name stand for the label; * is any. May be repeated.",
    ),
]
DropConflicts = Annotated[
    bool, Option("--drop-conflicts", help="Leave out the labels that no path can satisfy.")
]
KnownPart = Annotated[
    Known,
    Option(
        "--known",
        help="What --labels tell: their letters; also that their ends are exact; or also that "
        "they are all that there are.",
    ),
]
Band = Annotated[
    int | None, Option(min=0, metavar="N", help="Pairs: stay within N letters of the diagonal.")
]
Tube = Annotated[
    str | None,
    Option(
        "--tube",
        metavar="FILE",
        help="Pairs: stay within the tubes of a file, or of blastn or tblastx matches.",
    ),
]
Gaps = Annotated[
    int | None,
    Option(
        min=0,
        metavar="N",
        help="Leave out runs of N or more unknown letters, and read what lies between them "
        "independently; 0 leaves out none.  [default: the model's]",
    ),
]
Threads = Annotated[
    int | None,
    Option(
        min=1,
        metavar="N",
        help="Threads to use; results do not depend on it.  [default: all cores]",
    ),
]
Memory = Annotated[
    str, Option(callback=_size, metavar="SIZE", help="The budget for tables and buffered input.")
]
Seed = Annotated[
    int | None, Option(min=0, metavar="N", help="Repeats a run.  [default: random, and reported]")
]
Verbose = Annotated[
    bool,
    Option(
        "--verbose", "-v", callback=show_log, help="Say how the work is done, and why it is slow."
    ),
]
Quiet = Annotated[bool, Option("--quiet", "-q", help="No progress bar and no summary.")]


def assignments(texts: list[str] | None, option: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts or ():
        name, _, value = text.partition("=")
        if not (name and value) or name in found:
            cause = (
                f"{name!r} is given twice"
                if name in found
                else f"{text!r} has not the form NAME=..."
            )
            raise typer.BadParameter(cause, param_hint=option)
        found[name] = value
    return found


def protect_inputs(outputs: Iterable[Path | None], inputs: Iterable[Path | str | None]) -> None:
    """Refuse to write over a file that the command reads, or to write one file twice."""
    # Path.is_file would raise on a name that is too long.
    taken = {os.path.realpath(path) for path in inputs if path and os.path.isfile(path)}  # noqa: PTH113
    for output in filter(None, outputs):
        real = os.path.realpath(output)
        with contextlib.suppress(OSError):  # opening the output reports that better
            if real in taken and not is_stream(output):
                raise InputError(
                    f"{output}: the command already uses this file: "
                    "choose another name for the output"
                )
        taken.add(real)
