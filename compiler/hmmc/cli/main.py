"""The `hmmc` command: how it starts and ends. It imports nothing slow until Ctrl-C is handled."""

import gc
import os
import signal
import sys
from collections.abc import Callable

from hmmc.cli.signals import Interrupt


def main() -> None:
    """Bad input exits 1 and bad usage 2. A signal exits 128 plus its number, as in a shell."""
    interrupt = Interrupt()
    gc.disable()  # modules are never garbage, and searching them would be a quarter of a short run
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle, they spin on the kernels' cores
    import warnings

    from hmmc.cli.terminal import show_warning
    from hmmc_runtime.errors import HmmcWarning
    from hmmc_runtime.toolkit import stop_compilers

    warnings.showwarning = show_warning
    warnings.simplefilter("always", HmmcWarning)
    status: int | str | None = 128 + signal.SIGINT
    try:
        interrupt.begin(stop_compilers)
        status = run(sys.argv[1:], once_loaded=_collect_only_later_garbage)
    except KeyboardInterrupt:
        pass
    except Exception:  # a library that is stopped while it loads may raise anything
        if not interrupt.signal:
            raise
    interrupt.end()
    _drop_unwritten_output()
    _collect_only_later_garbage()
    sys.exit(128 + interrupt.signal if interrupt.signal else status)


def run(arguments: list[str], once_loaded: Callable[[], None] = lambda: None) -> int | str | None:
    """The exit status of a command, whose errors have been reported."""
    from hmmc.cli.app import make_app
    from hmmc.cli.terminal import say
    from hmmc.language.faults import ModelError
    from hmmc_runtime.errors import HmmcError

    try:
        app = make_app(next(iter(arguments), None))
        once_loaded()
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


def _collect_only_later_garbage() -> None:
    gc.freeze()
    gc.enable()


def _drop_unwritten_output() -> None:
    """Python would try again as it exits, and report the full disk or closed pipe once more."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
