"""Standard error: messages and the progress bar."""

import contextlib
import functools
import logging
import re
import sys
import threading
from collections.abc import Iterator
from typing import Any

from hmmc_runtime.errors import log

_BAR_AFTER_SECONDS = 0.3


def say(message: str) -> None:
    """Control characters from users' files must not reach the terminal."""
    if sys.stderr:  # if it is closed, print would fall back on standard output
        with contextlib.suppress(OSError):
            print(re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", message), file=sys.stderr)


_say_once = functools.cache(say)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say_once(f"warning: {message}")


class _SayHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(f"info: {record.getMessage()}")


_SAY_HANDLER = _SayHandler()


def show_log(wanted: bool) -> bool:
    if wanted:
        log.addHandler(_SAY_HANDLER)
        log.setLevel(logging.INFO)
    elif _SAY_HANDLER in log.handlers:  # from an earlier command in this process
        log.removeHandler(_SAY_HANDLER)
        log.setLevel(logging.NOTSET)
    return wanted


class Bar:
    """A progress bar over a number of passes. It appears only on a terminal, and only if needed.

    Until the first report, while input is read and C is compiled, it pulses.
    """

    def __init__(self, title: str, passes: int, shown: bool) -> None:
        self._title, self._passes, self._done = title, passes, 0
        self._display: Any = None
        self._timer = threading.Timer(_BAR_AFTER_SECONDS, self._show)
        if shown:
            self._timer.start()

    def _show(self) -> None:
        from rich import progress
        from rich.console import Console

        display = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        display.add_task(self._title, total=None)
        display.start()
        self._display = display

    def watch(self, fraction: float) -> None:
        if self._display is not None:
            completed = self._done + fraction
            self._display.update(
                0, total=self._passes, completed=completed, description=self._title
            )

    def step(self, done: int, title: str) -> None:
        self._done, self._title = done, title
        self.watch(0)

    def close(self) -> None:
        self._timer.cancel()
        if self._timer.is_alive():
            self._timer.join()
        if self._display is not None:
            self._display.stop()


@contextlib.contextmanager
def progress_bar(title: str, quiet: bool, passes: int = 1) -> Iterator[Bar]:
    shown = not quiet and sys.stderr is not None and sys.stderr.isatty()
    with contextlib.closing(Bar(title, passes, shown)) as bar:
        yield bar
