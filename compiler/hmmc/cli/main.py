"""The `hmmc` command: how it starts and ends."""

import os
import signal
import sys
import warnings

from hmmc.cli.terminal import Interrupt, say, show_warning
from hmmc.language.faults import ModelError
from hmmc_runtime.errors import HmmcError, HmmcWarning


def main() -> None:
    """Bad input exits 1 and bad usage 2. A signal exits 128 plus its number, as in a shell."""
    interrupt = Interrupt()
    warnings.showwarning = show_warning
    warnings.simplefilter("always", HmmcWarning)
    try:
        from hmmc_runtime.toolkit import stop_compilers  # slow, so only now that Ctrl-C is handled

        interrupt.clean_up = stop_compilers
        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    interrupt.end()
    _drop_unwritten_output()
    sys.exit(128 + interrupt.signal if interrupt.signal else status)


def run(arguments: list[str]) -> int | str | None:
    """The exit status of a command, whose errors have been reported."""
    from hmmc.cli.app import make_app  # only now, so that an early Ctrl-C is handled too

    try:
        make_app(next(iter(arguments), None))(arguments, prog_name="hmmc")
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
