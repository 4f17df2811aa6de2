"""The `new` command."""

from typing import Annotated

from typer import Option

from hmmc.cli import options as shared
from hmmc.cli.inputs import Sources
from hmmc.cli.options import protect_inputs
from hmmc.cli.terminal import progress_bar, say
from hmmc.guessing import guess
from hmmc.guessing.shapes import CHOICES
from hmmc_runtime.errors import counted, listing
from hmmc_runtime.settings import DEFAULT_MEMORY
from hmmc_runtime.toolkit import check_writable, chosen_seed, is_stream


def new(
    states: Annotated[int, Option("--states", min=1, metavar="N", help="How many the model has.")],
    sequences: shared.Sequences = None,
    output: shared.Output = None,
    family: Annotated[
        str | None,
        Option("--family", metavar="NAME", help=f"{', '.join(CHOICES)}.  [default: by the data]"),
    ] = None,
    columns: Annotated[
        str | None,
        Option(
            "--columns", metavar="A,B", help="Those of a table to read.  [default: all numbers]"
        ),
    ] = None,
    tracks: shared.Tracks = None,
    bin_size: shared.Bin = None,
    seed: shared.Seed = None,
    memory: shared.Memory = DEFAULT_MEMORY,
    quiet: shared.Quiet = False,
) -> None:
    """Write a fully connected model to start from, with values guessed from the data.

    Example: hmmc new examples/earthquakes.tsv --states 2 -o start.xml
    """
    sources, seed = Sources.checked(sequences, None, tracks, bin_size), chosen_seed(seed)
    protect_inputs([output], sources.paths)
    check_writable(output)
    has_name = output is not None and not is_stream(output) and output.stem.isprintable()
    with progress_bar("guessing", quiet):
        model = guess.new(
            sources.files,
            states=states,
            family=family,
            seed=seed,
            columns=[name.strip() for name in columns.split(",")] if columns else None,
            tracks=sources.tracks,
            bin=bin_size,
            name=(output.stem.strip() if output and has_name else "") or "model",
            memory=memory,
        )
    model.save(output or "-")
    if not quiet:
        read = listing(model.columns or model.alphabet, 24)
        say(f"Guessed {counted(states, 'state')} that read {read} (seed {seed}).")
