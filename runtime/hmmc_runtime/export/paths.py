"""Writing paths in the format that the user chose."""

from collections.abc import Iterable, Mapping
from typing import Literal, TextIO

import numpy as np

from hmmc_runtime.engine.routes import Routes
from hmmc_runtime.errors import InputError
from hmmc_runtime.export.fasta import write_alignments
from hmmc_runtime.export.gff3 import CODING, Gff3Writer, types_of
from hmmc_runtime.export.tracks import warn_of_namesakes, write_bed, write_states
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.structure.blueprint import MAIN_LABELS, Blueprint
from hmmc_runtime.structure.bounds import bounds_of
from hmmc_runtime.structure.labels import LabelIndex

PathFormat = Literal["bed", "gff3", "states", "alignment"]


class PathWriter:
    """The choice is checked here, before any work is done. `label` is the only one to write, and
    `mapping` gives a label for each type of GFF3."""

    def __init__(
        self,
        blueprint: Blueprint,
        chosen: PathFormat | None,
        label: str | None = None,
        label_set: str = MAIN_LABELS,
        mapping: Mapping[str, str] | None = None,
    ) -> None:
        self._blueprint, is_pair = blueprint, blueprint.sequences > 1
        self._format = chosen or ("alignment" if is_pair and label is None else "bed")
        self.writes_runs = self._format in ("bed", "gff3")
        self.label_set, only = blueprint.label_set(label_set), None
        if self._format == "alignment" and not is_pair:
            raise InputError(
                f"--format alignment needs a pair-HMM, but {blueprint.name!r} reads one sequence"
            )
        if label is not None and self.writes_runs:
            self.label_set, only = LabelIndex(blueprint).find(
                label if label_set == MAIN_LABELS else f"{label_set}:{label}"
            )
        types = types_of(blueprint, self.label_set, mapping or {}) if chosen == "gff3" else {}
        if types and only is not None and only not in types:
            raise InputError(f"--map gives {label!r} no type to write: add --map TYPE={label}")
        labels = np.arange(len(blueprint.label_sets[self.label_set].labels))
        self._kept = np.isin(labels, [*types] or labels) if only is None else labels == only
        self._types = types
        self.needs_states = (
            not self.writes_runs
            or CODING in types.values()  # for the phase
            or bounds_of(blueprint, self.label_set).exist
        )

    def write(self, stream: TextIO, data: Dataset, batches: Iterable[Routes]) -> None:
        blueprint = self._blueprint
        if self.writes_runs:
            warn_of_namesakes(data)
        if self._format == "states":
            write_states(stream, blueprint, batches)
        elif self._format == "alignment":
            write_alignments(stream, batches)
        elif self._format == "bed":
            write_bed(stream, blueprint, batches, self.label_set, self._kept)
        else:
            writer = Gff3Writer(blueprint, self.label_set, self._kept, self._types)
            writer.write(stream, data, batches)
