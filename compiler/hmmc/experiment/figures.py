"""An experiment's curves: means over the folds, with their standard deviations as error bars."""

import numpy as np

from hmmc.experiment.design import TRAINERS
from hmmc.experiment.protocol import Outcome
from hmmc.pictures.canvas import GREY, add_legend, canvas, printable, render
from hmmc_runtime.toolkit import colour_of

_BARS = 4  # on each curve
# Curves often coincide, so they also differ in width, dashes and markers.
_LINES = (
    {"marker": "o", "linewidth": 3.0},
    {"marker": "s"},
    {"marker": "^"},
    {"marker": "D", "linestyle": (0, (4, 2))},
    {"marker": "v", "linestyle": (0, (1, 1.5))},
    {"marker": "*", "markersize": 7},
)
_TITLES = {
    "performance": ("Held-out performance", "sensitivity \N{MULTIPLICATION SIGN} specificity"),
    "emission_error": ("Emissions", "mean absolute error"),
    "transition_error": ("Transitions", "mean absolute error"),
}


def performance_figure(outcome: Outcome) -> str:
    return _figure(outcome, ["performance"])


def convergence_figure(outcome: Outcome) -> str:
    return _figure(outcome, outcome.errors)


def _figure(outcome: Outcome, measures: list[str]) -> str:
    iterations = np.arange(outcome.design.iterations + 1)
    spacing = max(len(iterations) / _BARS, 1)
    with canvas(9, 4.2) as figure:
        panels = figure.subplots(1, len(measures), squeeze=False)[0]
        for axes, measure in zip(panels, measures, strict=True):
            entries = []
            for index, (trainer, folds) in enumerate(
                zip(TRAINERS, outcome.measures[measure], strict=True)
            ):
                mean, deviation = folds.mean(axis=0), folds.std(axis=0, ddof=1)
                # The trainers take turns, so that their bars do not hide each other.
                first = spacing * (index + 1) / (len(TRAINERS) + 1)
                marked = np.arange(first, len(iterations), spacing).astype(int)
                style = {"color": colour_of(index), "markersize": 4.5, **_LINES[index]}
                [line] = axes.plot(iterations, mean, markevery=marked.tolist(), **style)
                bars = {"ecolor": colour_of(index), "elinewidth": 0.9, "capsize": 2, "alpha": 0.6}
                axes.errorbar(marked, mean[marked], deviation[marked], fmt="none", **bars)
                entries.append((line, trainer.title))
            if measure == "performance":
                level = outcome.true_performance.mean()
                axes.axhline(level, color=GREY, linestyle="--", linewidth=1, zorder=1)
                axes.annotate(
                    "generating model",
                    (0.01, level),
                    (0, 3),
                    xycoords=axes.get_yaxis_transform(),
                    textcoords="offset points",
                    color=GREY,
                )
                axes.margins(y=0.1)
            title, quantity = _TITLES[measure]
            axes.set_title(f"{title}: {printable(outcome.model.name)}")
            axes.set(xlabel="iteration", ylabel=quantity, xlim=(0, iterations[-1]))
            axes.set_ylim(bottom=0)
            axes.locator_params("x", integer=True)
        add_legend(figure, entries, columns=len(entries) // 2)
        return render(figure, "svg").decode()
