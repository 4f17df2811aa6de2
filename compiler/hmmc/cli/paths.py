"""The options that say how paths are written, which `decode` and `sample` share."""

from collections.abc import Iterable
from typing import Annotated, Literal, TextIO

from typer import BadParameter, Option

from hmmc.formats.fasta import write_alignment
from hmmc.formats.tracks import SegmentWriter, write_states
from hmmc_runtime.blueprint import MAIN_LABELS
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.errors import InputError
from hmmc_runtime.model import Model, parts_of
from hmmc_runtime.routes import Route
from hmmc_runtime.sequences.priors import LabelIndex

PathFormat = Literal["bed", "gff3", "states", "alignment"]
Format = Annotated[
    PathFormat | None,
    Option("--format", help="How to write paths.  [default: bed; alignment for pairs]"),
]
KeptLabel = Annotated[
    str | None, Option("--label", metavar="NAME", help="Write only the runs of this label.")
]
LabelSet = Annotated[str, Option("--label-set", metavar="NAME", help="The set of labels to write.")]


class PathOutput:
    """The user's choice of what to write of a path, checked before any work is done."""

    def __init__(
        self, model: Model, chosen: PathFormat | None, label: str | None, label_set: str
    ) -> None:
        self._compiled = compiled = parts_of(model)[0]
        is_pair = compiled.blueprint.sequences == 2
        self._format = chosen or ("alignment" if is_pair and label is None else "bed")
        self.needs_states = self._format in ("states", "alignment")
        self.label_set, self._kept = compiled.label_set(label_set), None
        if self._format == "alignment" and not is_pair:
            raise InputError(
                f"--format alignment needs a pair-HMM, but {model.name!r} reads one sequence"
            )
        if label is not None:
            if self.needs_states:
                raise BadParameter(
                    f"--label chooses runs, which --format {self._format} does not write: "
                    "use bed or gff3"
                )
            self.label_set, self._kept = LabelIndex(compiled.blueprint).find(
                label if label_set == MAIN_LABELS else f"{label_set}:{label}"
            )

    def write(
        self, stream: TextIO, engine: Engine, routes: Iterable[tuple[Route, int | None]]
    ) -> None:
        segments = SegmentWriter(stream, self._compiled, self.label_set, self._kept)
        if self._format == "bed":
            segments.bed(routes)
        elif self._format == "gff3":
            segments.gff3(routes, engine.data)
        elif self._format == "states":
            write_states(stream, self._compiled, (route for route, _ in routes))
        else:
            for route, _ in routes:
                write_alignment(stream, route)
