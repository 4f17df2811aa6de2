"""Standard error and signals: messages, the progress bar, and Ctrl-C."""

import contextlib
import re
import signal
import sys
import time
from collections.abc import Iterator
from typing import Any

_BAR_AFTER_SECONDS = 0.3


def say(message: str) -> None:
    """Control characters from users' files must not reach the terminal."""
    with contextlib.suppress(OSError):
        print(re.sub("[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", message), file=sys.stderr)


def show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    say(f"warning: {message}")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


class Interrupt:
    """Makes SIGTERM act as Ctrl-C does, and notes which of them came."""

    def __init__(self) -> None:
        self.signal = 0
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._handle)

    def _handle(self, number: int, _: Any) -> None:
        self.signal = number
        raise KeyboardInterrupt


class Bar:
    """A progress bar over a number of passes. It appears only on a terminal, and only if needed."""

    def __init__(self, title: str, passes: int, shown: bool) -> None:
        self._title, self._passes, self._done = title, passes, 0
        self._due = time.monotonic() + _BAR_AFTER_SECONDS if shown else float("inf")
        self._display: Any = None

    def watch(self, fraction: float) -> None:
        if self._display is None and time.monotonic() >= self._due:
            from rich import progress
            from rich.console import Console

            columns = (
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(),
                progress.TimeElapsedColumn(),
            )
            self._display = progress.Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._display.add_task(self._title, total=self._passes)
            self._display.start()
        if self._display is not None:
            self._display.update(0, completed=self._done + fraction, description=self._title)

    def step(self, done: int, title: str) -> None:
        self._done, self._title = done, title
        self.watch(0)

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()


@contextlib.contextmanager
def progress_bar(title: str, quiet: bool, passes: int = 1) -> Iterator[Bar]:
    with contextlib.closing(Bar(title, passes, not quiet and sys.stderr.isatty())) as bar:
        yield bar
