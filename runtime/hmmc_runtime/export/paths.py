"""Writing paths in the format that the user chose."""

from collections.abc import Iterable
from typing import Literal, TextIO

from hmmc_runtime.engine.routes import Route
from hmmc_runtime.errors import InputError
from hmmc_runtime.export.fasta import write_alignment
from hmmc_runtime.export.tracks import SegmentWriter, warn_of_namesakes, write_states
from hmmc_runtime.io.dataset import Dataset
from hmmc_runtime.structure.blueprint import MAIN_LABELS, Blueprint
from hmmc_runtime.structure.labels import LabelIndex

PathFormat = Literal["bed", "gff3", "states", "alignment"]


class PathWriter:
    """The choice is checked here, before any work is done. `label` is the only one to write."""

    def __init__(
        self,
        blueprint: Blueprint,
        chosen: PathFormat | None,
        label: str | None = None,
        label_set: str = MAIN_LABELS,
    ) -> None:
        self._blueprint, is_pair = blueprint, blueprint.sequences == 2
        self._format = chosen or ("alignment" if is_pair and label is None else "bed")
        self.needs_states = self._format in ("states", "alignment")
        self.label_set, self._kept = blueprint.label_set(label_set), None
        if self._format == "alignment" and not is_pair:
            raise InputError(
                f"--format alignment needs a pair-HMM, but {blueprint.name!r} reads one sequence"
            )
        if label is not None and not self.needs_states:
            self.label_set, self._kept = LabelIndex(blueprint).find(
                label if label_set == MAIN_LABELS else f"{label_set}:{label}"
            )

    def write(
        self, stream: TextIO, data: Dataset, routes: Iterable[tuple[Route, int | None]]
    ) -> None:
        """A sampled path comes with its number."""
        if self._format == "states":
            write_states(stream, self._blueprint, (route for route, _ in routes))
        elif self._format == "alignment":
            for route, _ in routes:
                write_alignment(stream, route)
        else:
            warn_of_namesakes(data)
            segments = SegmentWriter(stream, self._blueprint, self.label_set, self._kept)
            segments.bed(routes) if self._format == "bed" else segments.gff3(routes, data)
