"""The sub-commands, as a Typer application."""

import importlib
from typing import Annotated

import typer

# Each command's module and function.
COMMANDS = {
    "models": ("modelling", "models"),
    "new": ("guessing", "new"),
    "check": ("modelling", "check"),
    "compile": ("modelling", "compile_package"),
    "train": ("training", "train"),
    "score": ("inference", "score"),
    "decode": ("inference", "decode"),
    "posterior": ("inference", "posterior"),
    "sample": ("inference", "sample"),
    "generate": ("simulation", "generate"),
    "evaluate": ("simulation", "evaluate"),
    "experiment": ("experiment", "experiment"),
    "draw": ("showing", "draw"),
    "plot": ("showing", "plot"),
    "run": ("importing", "run"),
    "convert": ("importing", "convert"),
}


def make_app(wanted: str | None = None) -> typer.Typer:
    """If `wanted` is a command, it is the only one that is loaded."""
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        no_args_is_help=True,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(hmmc)
    for name, (module, function) in COMMANDS.items():
        if name == wanted or wanted not in COMMANDS:
            app.command(name)(getattr(importlib.import_module(f"hmmc.cli.{module}"), function))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"hmmc {version('hmmc')}")
        raise typer.Exit


def hmmc(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Compile hidden Markov models to C; train, score, decode and sample with them."""
