"""The posterior of a label along a region, above the segments of the best path."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmc.pictures.canvas import add_legend, canvas, printable, render
from hmmc.pictures.region import Region
from hmmc_runtime import Dataset, Model
from hmmc_runtime.basics.arrays import Floats, Ints, ratio, sum_by
from hmmc_runtime.settings import Settings
from hmmc_runtime.structure.blueprint import GAP, NO_COLUMN, Blueprint
from hmmc_runtime.structure.labels import LabelIndex
from hmmc_runtime.toolkit import Annotations, analyse, blueprint_of, colour_of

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
    places: Ints  # the edges in the data's coordinates, or the same if it has none
    values: Floats | None  # the mean of the first column, or of its ratio to its exposure or trials
    value_name: str
    unit: str = "letters"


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
    first = region.record - sequence
    analysis = analyse(model, data.part(first, first + sequences), settings, Annotations())

    width = -(-(region.end - region.start) // MOST_BINS)
    edges = np.append(np.arange(region.start, region.end, width), region.end)
    total, highest = np.zeros((2, len(edges) - 1))
    [tracks] = analysis.label_tracks(label)
    offset = int(tracks.bounds[sequence])
    track = list(tracks.store.tracks(tracks.bounds))[sequence]
    for bins, values in _within(track.chunks(), region, width):
        np.add.at(total, bins, np.nan_to_num(values))  # a gap stays blank
        np.fmax.at(highest, bins, values)
    decoded = np.zeros((len(total), len(labels)), np.int64)
    [routes] = analysis.decode("viterbi", label_set, states=False)
    chunks = ((at - offset, cells) for at, cells in routes.cell_chunks())
    for bins, cells in _within(chunks, region, width):
        read = cells != GAP
        np.add.at(decoded, (bins[read], blueprint.cell_labels[label_set][cells[read]]), 1)
    name = data.names[region.record]
    starts, ends = data.coordinates_of(region.record, edges[:-1], edges[1:])
    places = np.maximum.accumulate(np.append(starts, ends[-1]))
    numbers = _binned_values(blueprint, data, region, width, len(total))
    mean, unit = total / np.diff(edges), "rows" if blueprint.columns else "letters"
    return BinnedTrack(name, labels, index, edges, mean, highest, decoded, places, *numbers, unit)


def _binned_values(
    blueprint: Blueprint, data: Dataset, region: Region, width: int, size: int
) -> tuple[Floats | None, str]:
    reads = next((each for emission in blueprint.emissions for each in emission.components), None)
    if data.rows is None or reads is None or blueprint.columns[reads.columns[0]].symbols:
        return None, ""
    offset, sums = int(data.offsets[region.record]), np.zeros((2, size))
    for at, rows in data.rows.chunks(offset + region.start, offset + region.end):
        helper = np.ones(len(rows)) if reads.helper == NO_COLUMN else rows[:, reads.helper]
        values, bins = (
            rows[:, reads.columns[0]],
            (at - offset - region.start + np.arange(len(rows))) // width,
        )
        kept = np.isfinite(values) & (helper > 0)
        sums += [
            sum_by(bins[kept], each[kept].clip(-1e150, 1e150), size) for each in (values, helper)
        ]
    names = [blueprint.columns[c].name for c in (reads.columns[0], reads.helper) if c != NO_COLUMN]
    return np.where(sums[1] > 0, ratio(sums[0], sums[1]), np.nan), " / ".join(names)


def _within(
    chunks: Iterator[tuple[int, NDArray[Any]]], region: Region, width: int
) -> Iterator[tuple[Ints, NDArray[Any]]]:
    """The items that lie in the region, with their bins."""
    for at, items in chunks:
        first, stop = max(at, region.start), min(at + len(items), region.end)
        if first < stop:
            yield (np.arange(first, stop) - region.start) // width, items[first - at : stop - at]


def _plot_values(panel: Any, track: BinnedTrack, values: Floats) -> None:
    """Each in the colour of its bin's commonest label. Outliers lie off the scale."""
    colours = [colour_of(label) for label in track.decoded.argmax(axis=1).tolist()]
    panel.scatter((track.places[:-1] + track.places[1:] + 1) / 2, values, 6, colours, linewidths=0)
    if len(present := values[~np.isnan(values)]) > 200 and np.ptp(
        limits := np.quantile(present, [0.005, 0.995])
    ):
        panel.set_ylim(limits + np.ptp(limits) * np.array([-0.1, 0.1]))
    panel.set_ylabel(printable(track.value_name))
    panel.tick_params(bottom=False)


def plot_track(track: BinnedTrack, file_format: str) -> bytes:
    colour, width = colour_of(track.label), int(track.edges[1] - track.edges[0])
    edges = track.places + 0.5  # letter 1 is centred on 1
    heights = (7, 1) if track.values is None else (7, 5, 1)
    with canvas(10, 3.6 if track.values is None else 5.2) as figure:
        panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
        top, strip = panels[-2:]
        title = f"{track.name}:{track.places[0] + 1:,}-{track.places[-1]:,}"
        panels[0].set_title(printable(title))
        if track.values is not None:
            _plot_values(panels[0], track, track.values)
        if width > 1:
            top.stairs(track.highest, edges, fill=True, color=colour, alpha=0.2, linewidth=0)
            note = f"mean (dark) and maximum (light) of each {width:,} {track.unit}"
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
