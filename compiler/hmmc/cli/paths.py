"""The options that say how paths are written, which `decode` and `sample` share."""

from collections.abc import Mapping
from typing import Annotated

from typer import BadParameter, Option

from hmmc_runtime import Model
from hmmc_runtime.toolkit import PathFormat, PathWriter, blueprint_of

Format = Annotated[
    PathFormat | None,
    Option("--format", help="How to write paths.  [default: bed; alignment for pairs]"),
]
KeptLabel = Annotated[
    str | None, Option("--label", metavar="NAME", help="Write only the runs of this label.")
]
LabelSet = Annotated[str, Option("--label-set", metavar="NAME", help="The set of labels to write.")]


def path_writer(
    model: Model,
    chosen: PathFormat | None,
    label: str | None,
    label_set: str,
    mapping: Mapping[str, str] | None,
) -> PathWriter:
    writer = PathWriter(blueprint_of(model), chosen, label, label_set, mapping)
    if label is not None and not writer.writes_runs:
        raise BadParameter(
            f"--label chooses runs, which --format {chosen} does not write: use bed or gff3"
        )
    return writer
