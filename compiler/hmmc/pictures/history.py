"""Training histories, as `hmmc train --history` writes them."""

import csv
import math
from pathlib import Path
from typing import NamedTuple

from hmmc.pictures.canvas import add_legend, canvas, render
from hmmc_runtime.errors import InputError
from hmmc_runtime.toolkit import colour_of, display_name
from hmmc_runtime.toolkit.parts import read_lines

_COLUMNS = ("iteration", "log_likelihood")
_MOST_MARKERS = 60
_FIRST_STEPS = 5


class History(NamedTuple):
    name: str
    iterations: tuple[float, ...]
    log_likelihoods: tuple[float, ...]


def read_history(path: Path) -> History:
    """A spreadsheet may have changed the separator, quoted the cells, or added a title."""
    name, lines = display_name(path), read_lines(path)
    layout = next(filter(None, (_layout(line) for _, line in lines)), None)
    if layout is None:
        raise InputError(
            f"{name}: this is no training history, for no line names the columns 'iteration' and "
            "'log_likelihood': `hmmc train --history` writes one, and a posterior needs --label"
        )
    separator, header = layout
    rows = []
    for number, line in lines:
        cells = _cells(line, separator)
        if any(cells) and not cells[0].startswith("#"):
            if len(cells) < len(header) or any(cells[len(header) :]):
                raise InputError(
                    f"{name}:{number}: the header has {len(header)} columns, "
                    f"but this line has {len(cells)}"
                )
            place = f"{name}:{number}"
            rows.append([_number(cells[header.index(c)], c, place) for c in _COLUMNS])
    if not rows:
        raise InputError(f"{name}: the history has no iterations")
    return History(name, *zip(*sorted(rows), strict=True))


def _layout(line: str) -> tuple[str, list[str]] | None:
    """The separator and the columns, if this line is the header."""
    for separator in "\t,; ":
        header = [cell.lower().replace(" ", "_") for cell in _cells(line[:1000], separator)]
        if set(header).issuperset(_COLUMNS):
            return separator, header[: max(at for at, cell in enumerate(header) if cell) + 1]
    return None


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def _number(text: str, column: str, place: str) -> float:
    try:
        value = float(text.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(
            f"{place}: {column} is {text[:40]!r}, which is not a plain number such as -1234.5"
        )
    return value


def plot_histories(histories: list[History], file_format: str) -> bytes:
    """The first steps dwarf the rest, so a second panel leaves them out."""
    longest = max(len(history.iterations) for history in histories)
    skips = [0, _FIRST_STEPS] if longest > 2 * _FIRST_STEPS else [0]
    with canvas(10, 4) as figure:
        panels = figure.subplots(1, len(skips), squeeze=False)[0]
        for axes, skip in zip(panels, skips, strict=True):
            entries = []
            for index, history in enumerate(histories):
                [line] = axes.plot(
                    history.iterations[skip:],
                    history.log_likelihoods[skip:],
                    color=colour_of(index),
                    marker="o" if longest <= _MOST_MARKERS else "",
                    markersize=3.5,
                )
                entries.append((line, history.name))
            axes.set_title(f"After the first {skip} iterations" if skip else "Training history")
            axes.set(xlabel="iteration", ylabel="log-likelihood")
            axes.locator_params("x", integer=True, min_n_ticks=1)
            axes.yaxis.set_major_formatter("{x:,.12g}")
        add_legend(figure, entries, columns=3)
        return render(figure, file_format)
