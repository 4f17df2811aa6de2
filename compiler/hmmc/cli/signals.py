"""Ctrl-C and SIGTERM."""

import os
import signal
import sys
from collections.abc import Callable
from typing import Any

_SIGNALS = signal.SIGINT, signal.SIGTERM
_AGAIN_SECONDS = 0.02


class Interrupt:
    """Makes SIGTERM act as Ctrl-C does, and notes which of them came."""

    def __init__(self) -> None:
        """Until the work begins there is nothing to save, so a signal just ends the process."""
        self.signal = 0
        self._clean_up: Callable[[], None] = lambda: os._exit(128 + self.signal)
        for number in _SIGNALS:
            signal.signal(number, self._handle)

    def begin(self, clean_up: Callable[[], None]) -> None:
        self._clean_up, sys.unraisablehook = clean_up, self._handle_unraisable

    def _handle(self, number: int, _: Any) -> None:
        self.signal = self.signal if number == signal.SIGALRM else number
        self._clean_up()
        raise KeyboardInterrupt

    def _handle_unraisable(self, failure: Any) -> None:
        """Python drops an exception in a finaliser, and importing runs many: raise it again."""
        if failure.exc_type is not KeyboardInterrupt:
            sys.__unraisablehook__(failure)
            return
        signal.signal(signal.SIGALRM, self._handle)
        signal.setitimer(signal.ITIMER_REAL, _AGAIN_SECONDS)

    def end(self) -> None:
        """With nothing left to save, a signal may simply end the process."""
        signal.setitimer(signal.ITIMER_REAL, 0)
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_DFL)
