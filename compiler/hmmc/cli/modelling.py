"""Commands about a model itself."""

from pathlib import Path
from typing import Annotated

import typer

from hmmc import opening
from hmmc.catalogue import bundled_models
from hmmc.cli.options import ModelName, Output, Quiet, file_option
from hmmc.cli.terminal import progress_bar, say
from hmmc.emit.package import write_package
from hmmc.language.tree import read_model_file
from hmmc.plan.uses import column_uses, special_states
from hmmc_runtime.errors import counted, listing
from hmmc_runtime.settings import one_of
from hmmc_runtime.toolkit import blueprint_of, build, n_free, whole_output


def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Print this model's file.")
    ] = None,
    output: Output = None,
) -> None:
    """List the bundled models, or print one to start your own from.

    Example: hmmc models casino -o mine.xml
    """
    bundled = bundled_models()
    with whole_output(output) as stream:
        if name is not None:
            stream.write(read_model_file(bundled[one_of("bundled model", name, bundled)]).decode())
            return
        width = max(map(len, bundled))
        for each, path in bundled.items():
            stream.write(f"{each:{width}}  {opening.load_spec(path).description}\n")


def check(model: ModelName, quiet: Quiet = False) -> None:
    """Report every fault of a model, or sum it up.

    Example: hmmc check casino
    """
    blueprint = blueprint_of(checked := opening.compile(model))
    n_silent = sum(state.emission is None for state in blueprint.states)
    letters = listing(blueprint.alphabet.symbols, 24)
    silent = f" ({n_silent:,} silent)" if n_silent else ""
    reads = [f"{counted(blueprint.sequences, 'sequence')} of {letters}"] * blueprint.reads_letters
    if checked.columns:
        reads.append(f"{counted(len(checked.columns), 'column')}: {listing(checked.columns, 24)}")
    facts = [
        f"reads {' and '.join(reads)}",
        *(f"  {use}: {listing(names)}" for use, names in column_uses(blueprint).items()),
        f"{counted(len(blueprint.states), 'state')}{silent} beside start and end",
        counted(len(blueprint.transitions.sources), "transition"),
        *(f"{what}: {listing(names)}" for what, names in special_states(blueprint).items()),
        counted(len(blueprint.emissions), "emission"),
        counted(n_free(checked), "free value"),
        *(f"label set {each.name!r}: {listing(each.labels)}" for each in blueprint.label_sets),
    ]
    if not quiet:
        with whole_output(None) as stream:
            heading = f"{blueprint.name}: {blueprint.description or 'no faults'}"
            print(heading, *facts, sep="\n  ", file=stream)


def compile_package(
    model: ModelName,
    output: Annotated[
        Path,
        file_option(
            "--output", "-o", metavar="DIR", help="The folder for the package.  [default: .]"
        ),
    ] = Path(),
    quiet: Quiet = False,
) -> None:
    """Write a model as a Python package, with its C source.

    Example: hmmc compile casino -o build
    """
    compiled = opening.compile(model)
    with progress_bar("compiling", quiet):
        build(compiled)
    package = write_package(compiled, output)
    if not quiet:
        say(f"Wrote {package}. Use it with: from {package.name} import model")
