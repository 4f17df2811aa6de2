"""Commands for models in other formats."""

import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from hmmc.cli.loading import side_files
from hmmc.cli.options import Memory, Output, Quiet, Seed, Threads, file_option, protect_inputs
from hmmc.cli.terminal import progress_bar, say
from hmmc.language.tree import parse_xml, read_model_file
from hmmc_runtime.errors import InputError, counted, file_error, warn
from hmmc_runtime.settings import DEFAULT_MEMORY, Settings
from hmmc_runtime.toolkit import check_writable, chosen_seed, whole_output

Allowed = Annotated[
    list[Path] | None,
    file_option("--allow", metavar="DIR", help="Let the model read files in this folder too."),
]


def run(
    source: Annotated[
        Path, Argument(metavar="IN/", readable=False, help="The folder of all input files.")
    ],
    target: Annotated[
        Path, Argument(metavar="OUT/", readable=False, help="The folder for the outputs.")
    ],
    model: Annotated[str, Argument(metavar="MODEL", help="An HMMConverter XML file in IN/.")],
    allow: Allowed = None,
    seed: Seed = None,
    threads: Threads = None,
    memory: Memory = DEFAULT_MEMORY,
    quiet: Quiet = False,
) -> None:
    """Train and decode as an HMMConverter file says, and write HMMConverter's outputs.

    Example: hmmc run input/ output/ model.xml
    """
    from hmmc.convert.hmmconverter.folders import InputFolder, joined
    from hmmc.convert.hmmconverter.run import Run

    for folder, role in ((source, "input"), (target, "output")):
        if not os.path.isdir(folder):  # noqa: PTH112 (Path.is_dir raises on a long name)
            raise InputError(f"{folder}: the {role} folder does not exist")
    work = Run(joined(source, model), InputFolder(source, allow or ()), target)
    protect_inputs(work.outputs(), work.inputs())
    for output in work.outputs():
        check_writable(output)
    training, decoding = work.job.training, work.job.decoding
    if not (training or decoding):
        warn(
            f"{work.job.model.place.file}: the model is sound, but asks for no training or decoding"
        )
    if training:
        seed = chosen_seed(seed)
        with progress_bar("Training", quiet, training.iterations) as bar:
            settings = Settings.checked(threads, memory, watch=bar.watch)
            result = work.train(
                training, settings, seed, lambda now: bar.step(len(now.current.history), "Training")
            )
        if not quiet:
            drawn = f", seed {seed}" if training.method == "stochastic-em" else ""
            done = counted(len(result.history), "iteration")
            say(f"Trained for {done} ({training.method}{drawn}): {result.stop_reason}.")
        if result.stop_reason == "interrupted":
            raise KeyboardInterrupt
    if decoding:
        scores: list[float] = []
        try:
            with progress_bar("Decoding", quiet) as bar:
                work.decode(
                    decoding, Settings.checked(threads, memory, watch=bar.watch), scores.append
                )
        finally:  # the scores before a bad record count too
            with whole_output(None) as stream:
                stream.writelines(f"log_odds score    = {score:g}\n" for score in scores)


def convert(
    model: Annotated[
        Path,
        Argument(
            metavar="MODEL",
            readable=False,
            help="A model of HMMConverter, HMMER3 or ChromHMM; or with --to, hmmc's.",
        ),
    ],
    output: Output = None,
    name: Annotated[
        str | None,
        Option("--name", metavar="NAME", help="HMMER: the profile to take from a file of several."),
    ] = None,
    allow: Allowed = None,
    to: Annotated[
        Literal["chromhmm"] | None, Option("--to", help="Write this program's format, not hmmc's.")
    ] = None,
) -> None:
    """Write a model of another program as one native file, and say what is left out.

    Example: hmmc convert old.xml -o new.xml
    """
    from hmmc import opening
    from hmmc.compiler import model_from_spec
    from hmmc.convert import chromhmm, hmmer

    inputs: list[Path] = []
    left_out: list[str] = []
    with _rereadable(model) as (path, file):
        if to:
            inputs = side_files(str(model)) if path == model else []
            spec = opening.load_spec(path, "" if path == model else file)
            text = chromhmm.model_text(model_from_spec(spec)).encode()
        elif not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a long name)
            raise InputError(f"{file}: there is no such file")
        elif hmmer.is_profile(path, file):
            text, left_out = hmmer.convert_profile(path, name, file), [hmmer.LEFT_OUT]
        elif name is not None:
            raise InputError(
                f"{file}: --name chooses a HMMER profile, and this is not a file of those"
            )
        elif chromhmm.is_model(path):
            text = chromhmm.convert_model(path, file)
        else:
            folder = model.parent if path == model else Path()
            text, left_out, inputs = _from_hmmconverter(path, file, folder, allow or [])
    protect_inputs([output], [model, *inputs])
    with whole_output(output) as stream:
        stream.write(text.decode())
    for each in left_out:
        say(f"not carried over: {each}")


@contextmanager
def _rereadable(model: Path) -> Iterator[tuple[Path, str]]:
    """A path, and what errors call it. Knowing the format takes a reading, so a pipe is copied."""
    is_stdin = str(model) == "-"
    file = "standard input" if is_stdin else str(model)
    if is_stdin and sys.stdin is None:
        raise InputError("standard input is closed")
    # Path's own methods raise on a long name.
    is_pipe = os.path.exists(model) and not (os.path.isfile(model) or os.path.isdir(model))  # noqa: PTH110, PTH112, PTH113
    if not (is_stdin or is_pipe):
        yield model, file
        return
    with ExitStack() as stack:
        try:
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hmmc-")), "model")
            source = sys.stdin.buffer if is_stdin else stack.enter_context(model.open("rb"))
            with copy.open("wb") as target:
                shutil.copyfileobj(source, target)
        except OSError as error:
            raise file_error("copy to a temporary file", file, error) from error
        yield copy, file


def _from_hmmconverter(
    path: Path, file: str, side_folder: Path, allowed: list[Path]
) -> tuple[bytes, list[str], list[Path]]:
    """The native file, what it leaves out, and the side files that were read."""
    from hmmc.convert.hmmconverter.conversion import converted, losses
    from hmmc.convert.hmmconverter.folders import InputFolder
    from hmmc.convert.hmmconverter.reader import read_job

    folder = InputFolder(side_folder, allowed)
    job = read_job(parse_xml(read_model_file(path), file), file, folder)
    return converted(job), losses(job), folder.found
