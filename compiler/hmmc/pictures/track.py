"""The posterior of a label along a region, above the segments of the best path."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmc.pictures.canvas import add_legend, canvas, printable, render
from hmmc.pictures.region import Region
from hmmc_runtime import Dataset, Model
from hmmc_runtime.basics.arrays import Floats, Ints
from hmmc_runtime.settings import Settings
from hmmc_runtime.structure.blueprint import GAP
from hmmc_runtime.structure.labels import LabelIndex
from hmmc_runtime.toolkit import analyse, blueprint_of, colour_of
from hmmc_runtime.toolkit.parts import DatasetBuilder

MOST_BINS = 1200  # about one for each pixel
_MOST_IN_LEGEND = 18


@dataclass(frozen=True, slots=True)
class BinnedTrack:
    """A region in bins of equal width, which is one letter unless the region is long."""

    name: str
    labels: tuple[str, ...]
    label: int
    edges: Ints  # the position where each bin starts, and then the region's end
    mean: Floats  # of the posterior
    highest: Floats
    decoded: Ints  # bins x labels: how many letters the best path gives that label


def bin_track(
    model: Model,
    data: Dataset,
    label: str,
    region: Region,
    settings: Settings,
) -> BinnedTrack:
    """The whole record is decoded, so that the choice of region changes no result."""
    blueprint = blueprint_of(model)
    label_set, index = LabelIndex(blueprint).find(label)
    labels = blueprint.label_sets[label_set].labels
    sequences = blueprint.sequences
    sequence = region.record % sequences
    records = range(region.record - sequence, region.record - sequence + sequences)
    analysis = analyse(model, _excerpt(data, records, settings), settings)

    width = -(-(region.end - region.start) // MOST_BINS)
    edges = np.append(np.arange(region.start, region.end, width), region.end)
    total, highest = np.zeros((2, len(edges) - 1))
    track = list(analysis.label_tracks(label))[sequence]
    for bins, values in _within(track.chunks(), region, width):
        np.add.at(total, bins, np.nan_to_num(values))  # a gap stays blank
        np.fmax.at(highest, bins, values)
    decoded = np.zeros((len(total), len(labels)), np.int64)
    [route] = analysis.decode("viterbi", label_set, states=False)
    for bins, cells in _within(route.cell_chunks(sequence), region, width):
        read = cells != GAP
        np.add.at(decoded, (bins[read], blueprint.cell_labels[label_set][cells[read]]), 1)
    name = data.names[region.record]
    return BinnedTrack(name, labels, index, edges, total / np.diff(edges), highest, decoded)


def _excerpt(data: Dataset, records: range, settings: Settings) -> Dataset:
    builder = DatasetBuilder(data.alphabet, settings.buffer_memory)
    for record in records:
        builder.begin(data.names[record])
        for _, codes in data.letters.chunks(*data.offsets[record : record + 2].tolist()):
            builder.add_codes(codes.tobytes())
    return builder.finish()


def _within(
    chunks: Iterator[tuple[int, NDArray[Any]]], region: Region, width: int
) -> Iterator[tuple[Ints, NDArray[Any]]]:
    """The items that lie in the region, with their bins."""
    for at, items in chunks:
        first, stop = max(at, region.start), min(at + len(items), region.end)
        if first < stop:
            yield (np.arange(first, stop) - region.start) // width, items[first - at : stop - at]


def plot_track(track: BinnedTrack, file_format: str) -> bytes:
    colour, width = colour_of(track.label), int(track.edges[1] - track.edges[0])
    edges = track.edges + 0.5  # letter 1 is centred on 1
    with canvas(10, 3.6) as figure:
        top, strip = figure.subplots(2, sharex=True, height_ratios=(7, 1))
        title = f"{track.name}:{track.edges[0] + 1:,}-{track.edges[-1]:,}"
        top.set_title(printable(title))
        if width > 1:
            top.stairs(track.highest, edges, fill=True, color=colour, alpha=0.2, linewidth=0)
            note = f"mean (dark) and maximum (light) of each {width:,} letters"
            top.set_title(note, loc="right", fontsize=9, fontweight="normal")
        top.stairs(track.mean, edges, fill=True, color=colour, alpha=0.8, linewidth=0)
        top.set(ylim=(0, 1.02), ylabel=f"P({printable(track.labels[track.label])})")
        top.tick_params(bottom=False)

        # Labels that share a bin stack up, so that no short segment is lost.
        shares = track.decoded / np.diff(track.edges)[:, None]
        changes = np.flatnonzero(np.diff(shares, axis=0, prepend=-1).any(axis=1))
        shares, bounds = shares[changes], np.append(edges[changes], edges[-1])
        entries, floor = [], np.zeros(len(shares))
        present = np.flatnonzero(shares.any(axis=0)).tolist()
        for label in sorted(present, key=lambda label: label != track.label):
            ceiling = floor + shares[:, label]
            alpha = 1 if label == track.label else 0.3
            patch = strip.stairs(
                ceiling, bounds, baseline=floor, fill=True, color=colour_of(label), alpha=alpha
            )
            entries.append((patch, track.labels[label]))
            floor = ceiling
        strip.set(xlim=(edges[0], edges[-1]), ylim=(0, 1), xlabel="position")
        strip.set_yticks([0.5], ["Viterbi"])
        strip.tick_params(left=False)
        strip.grid(visible=False)
        strip.spines["left"].set_visible(False)
        strip.locator_params("x", integer=True, min_n_ticks=1)
        strip.xaxis.set_major_formatter("{x:,.0f}")
        add_legend(figure, entries[:_MOST_IN_LEGEND], columns=6)
        return render(figure, file_format)
