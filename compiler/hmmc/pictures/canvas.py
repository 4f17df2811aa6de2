"""The look that all plots share, and their way into a file."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from hmmc_runtime.errors import require

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

INK, GREY = "#22272e", "#7d8590"

_STYLE = {
    "text.parse_math": False,  # a $ in a name is just a $
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "hmmc",  # the same plot gives the same file
    "font.size": 10,
    "font.sans-serif": ["Helvetica", "Arial", "Liberation Sans", "DejaVu Sans"],
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": "#e6e8eb",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "savefig.dpi": 144,
}
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def require_matplotlib() -> None:
    require("matplotlib.figure", "plot", "plotting")


@contextmanager
def canvas(width: float, height: float) -> Iterator["Figure"]:
    """A figure of this size in inches. Draw it and render it within the block."""
    require_matplotlib()
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]):
        yield Figure((width, height), layout="constrained")


def render(figure: "Figure", file_format: str) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        if file_format == "svg":  # the viewer's fonts draw the text, not ours
            warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=file_format, metadata=_NO_DATE.get(file_format))
    return picture.getvalue()


def add_legend(figure: "Figure", entries: Sequence[tuple["Artist", str]], columns: int) -> None:
    """Matplotlib may drop a name that starts with _, so the names are put in afterwards."""
    legend = figure.legend(
        [artist for artist, _ in entries],
        ["name"] * len(entries),
        loc="outside lower center",
        ncols=columns,
        columnspacing=1.4,
    )
    for text, (_, name) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(printable(name))


def printable(name: str) -> str:
    """SVG is XML, which cannot hold control characters."""
    return "".join(letter if letter.isprintable() else "?" for letter in name)
