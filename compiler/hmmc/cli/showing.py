"""Commands that make pictures. Each imports its libraries only when it runs."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from hmmc import opening
from hmmc.catalogue import bundled_models
from hmmc.cli import options as shared
from hmmc.cli.inputs import Sources
from hmmc.cli.loading import side_files
from hmmc.cli.options import file_option, protect_inputs
from hmmc.pictures.canvas import require_matplotlib
from hmmc_runtime.settings import DEFAULT_MEMORY, Settings
from hmmc_runtime.toolkit import check_writable, diagram_of, is_stream, lay_out, whole_output

_PICTURES = ("svg", "png", "pdf")
_LAYOUT_SECONDS = 120


def draw(
    model: shared.ModelName,
    output: Annotated[
        Path | None,
        file_option("--output", "-o", help="A .svg, .png, .pdf or .dot file.  [default: DOT]"),
    ] = None,
    hide_below: Annotated[
        float, Option(min=0, max=1, metavar="P", help="Leave out less probable transitions.")
    ] = 0,
) -> None:
    """Draw the state diagram, coloured by label. All formats but DOT need Graphviz.

    Example: hmmc draw casino -o casino.svg
    """
    file_format = _format_of(output, ("dot", "gv", *_PICTURES))
    protect_inputs([output], [model, *side_files(model)])
    check_writable(output)
    dot = diagram_of(opening.compile(model), hide_below)
    is_picture = file_format in _PICTURES
    _write(output, lay_out(dot, file_format, _LAYOUT_SECONDS) if is_picture else dot.encode())


def plot(
    files: Annotated[
        list[str],
        Argument(
            metavar="HISTORY... | MODEL SEQS...",
            help="Files from `hmmc train --history`; or, with --label, a model and sequences.",
        ),
    ],
    output: Annotated[
        Path | None,
        file_option("--output", "-o", help="A .svg, .png or .pdf file.  [default: SVG]"),
    ] = None,
    label: Annotated[
        str | None,
        Option("--label", metavar="NAME", help="Plot the posterior of this label."),
    ] = None,
    region: Annotated[
        str | None,
        Option(
            metavar="NAME:FIRST-LAST",
            help="A record, positions from 1, or both.  [default: all of the first record]",
        ),
    ] = None,
    headers: shared.Headers = None,
    tracks: shared.Tracks = None,
    bin_size: shared.Bin = None,
    gaps: shared.Gaps = None,
    threads: shared.Threads = None,
    memory: shared.Memory = DEFAULT_MEMORY,
    verbose: shared.Verbose = False,
) -> None:
    """Plot training histories, or a label's posterior above the decoded segments.

    Example: hmmc plot history.tsv -o history.svg

    Example: hmmc plot casino rolls.fa --label loaded --region seq1:1-600 -o loaded.svg
    """
    from hmmc.pictures.history import plot_histories, read_history
    from hmmc.pictures.region import find_region
    from hmmc.pictures.track import bin_track, plot_track

    file_format = _format_of(output, _PICTURES)
    if label is None and (region is not None or _names_model(files[0])):
        raise typer.BadParameter("a posterior needs the label to plot", param_hint="--label")
    if label is not None and len(files) < 2 and not tracks:
        raise typer.BadParameter("a posterior needs a model and sequences", param_hint="--label")
    require_matplotlib()
    check_writable(output)
    if label is None:
        protect_inputs([output], files)
        _write(output, plot_histories([read_history(Path(file)) for file in files], file_format))
        return
    sources = Sources.checked(list(map(Path, files[1:])), headers, tracks, bin_size)
    protect_inputs([output], [files[0], *sources.paths, *side_files(files[0])])
    data = sources.encoded(model := opening.compile(files[0]), memory)
    settings = Settings.checked(threads, memory, gaps=gaps)
    track = bin_track(model, data, label, find_region(region, data), settings)
    _write(output, plot_track(track, file_format))


def _names_model(name: str) -> bool:
    return name.lower().endswith(".xml") or name in bundled_models()


def _format_of(output: Path | None, formats: tuple[str, ...]) -> str:
    """By the file's ending. A stream with no ending gets the first format."""
    ending = output.suffix.lower().removeprefix(".") if output else ""
    if ending in formats:
        return ending
    if output is None or is_stream(output):
        return formats[0]
    raise typer.BadParameter(
        f"the name must end in one of .{', .'.join(formats)}", param_hint="--output"
    )


def _write(output: Path | None, picture: bytes) -> None:
    with whole_output(output) as stream:
        stream.buffer.write(picture)
