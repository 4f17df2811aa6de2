"""The `hmmc` command: its sub-commands, and how it ends."""

import os
import signal
import sys
import warnings
from collections.abc import Callable
from typing import Annotated

import typer

from hmmc.cli import importing, inference, modelling, showing, simulation, training
from hmmc.cli.terminal import Interrupt, say, show_warning
from hmmc.language.faults import ModelError
from hmmc_runtime.errors import HmmcError, HmmcWarning

app = typer.Typer(
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

COMMANDS: dict[str, Callable[..., None]] = {
    "models": modelling.models,
    "check": modelling.check,
    "compile": modelling.compile_package,
    "train": training.train,
    "score": inference.score,
    "decode": inference.decode,
    "posterior": inference.posterior,
    "sample": inference.sample,
    "generate": simulation.generate,
    "evaluate": simulation.evaluate,
}
for name, command in [*COMMANDS.items(), *showing.COMMANDS, *importing.COMMANDS]:
    app.command(name)(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"hmmc {version('hmmc')}")
        raise typer.Exit


@app.callback()
def hmmc(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Compile hidden Markov models to C; train, score, decode and sample with them."""


def main() -> None:
    """Bad input exits 1 and bad usage 2. A signal exits 128 plus its number, as in a shell."""
    interrupt = Interrupt()
    warnings.showwarning = show_warning
    warnings.simplefilter("always", HmmcWarning)
    try:
        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    interrupt.end()
    _drop_unwritten_output()
    sys.exit(128 + interrupt.signal if interrupt.signal else status)


def run(arguments: list[str]) -> int | str | None:
    """The exit status of a command, whose errors have been reported."""
    try:
        app(arguments, prog_name="hmmc")
    except SystemExit as end:  # which is also how Typer passes on a closed pipe
        return 128 + signal.SIGPIPE if isinstance(end.__context__, BrokenPipeError) else end.code
    except ModelError as error:
        say(str(error))
    except HmmcError as error:
        say(f"error: {error}")
    except MemoryError:
        say("error: the machine is out of memory")
    except OSError as error:  # the commands explain those that they expect
        say(f"error: {error}")
    return 1


def _drop_unwritten_output() -> None:
    """Python would try again as it exits, and report the full disk or closed pipe once more."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
