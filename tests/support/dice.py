"""Casinos that differ in their values alone, and so share one kernel."""

from support.texts import CASINO, edited, read

# A loaded die that is easy to tell from the fair one.
ROLLS = ["1234512345" * 3 + "6666656666" * 2 + "2143521435" * 2, "6666166666" + "5432154321" * 3]


def casino_with(*changes):
    return read(edited(CASINO, *changes))


def scores(result):
    return [step.log_likelihood for step in result.history]
