"""The engine that suits a model."""

import os
from collections.abc import Iterable
from pathlib import Path

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.constraints.bands import Bands, make_bands
from hmmc_runtime.constraints.blast import blast_tubes
from hmmc_runtime.constraints.labelling import Annotations, Labelling
from hmmc_runtime.constraints.priors import Priors
from hmmc_runtime.constraints.tubes import Tubes, read_tubes
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.engine.conflicts import drop_conflicts
from hmmc_runtime.engine.pair.engine import PairEngine
from hmmc_runtime.engine.single.engine import SingleEngine
from hmmc_runtime.errors import InputError
from hmmc_runtime.io.columns import encode
from hmmc_runtime.io.dataset import Data, Dataset
from hmmc_runtime.io.lengths import check_divisible, divided
from hmmc_runtime.io.record_weights import Weights, record_weights
from hmmc_runtime.settings import Settings, at_least
from hmmc_runtime.structure.blueprint import RECORD_NOUNS

BLAST_RADIUS = 30
_NOTHING_KNOWN = Annotations()


def make_engine(
    compiled: Compiled,
    data: Dataset,
    priors: Priors | None,
    settings: Settings,
    first_unit: int = 0,
    bands: Bands | None = None,
) -> Engine:
    if compiled.blueprint.sequences > 1:
        return PairEngine(compiled, data, priors, settings, first_unit, bands)
    return SingleEngine(compiled, data, priors, settings, first_unit)


def open_engine(
    compiled: Compiled,
    data: Data,
    settings: Settings,
    annotations: Annotations = _NOTHING_KNOWN,
    band: int | None = None,
    tube: str | os.PathLike[str] | Tubes | None = None,
    lengths: Iterable[int] | None = None,
    weights: Weights | None = None,
    entries: Floats | None = None,
) -> Engine:
    """Read the user's data, and whatever constrains its paths. `entries` decide conflicts."""
    blueprint, confined = compiled.blueprint, band is not None or tube is not None
    reads = f"{blueprint.name!r} reads {RECORD_NOUNS[blueprint.sequences]}s"
    if confined and blueprint.sequences == 1:
        raise InputError(
            f"a band or a tube needs a pair-HMM, but {blueprint.name!r} reads one sequence"
        )
    if settings.gaps and blueprint.sequences > 1:
        raise InputError(f"gaps need a model of one sequence, but {reads}")
    if tube is not None and blueprint.sequences > 2:
        raise InputError(f"a tube needs a model of two sequences, but {reads}: use --band")
    band = None if band is None else at_least("band", band, 0)
    check_divisible(lengths, blueprint.sequences)
    dataset = encode(data, blueprint, settings.buffer_memory, values=entries)
    dataset = divided(dataset, lengths)
    by_record = None if weights is None else record_weights(weights, dataset, blueprint.sequences)
    labelling = Labelling(blueprint, dataset, annotations, settings.gaps_or(blueprint.gaps) or 0)
    bands = _bands(dataset, blueprint.sequences, band, tube) if confined else None
    engine = make_engine(compiled, dataset, labelling.priors(), settings, bands=bands)
    engine.features = labelling.features
    if annotations.drop_conflicts and entries is not None:
        drop_conflicts(engine, entries, labelling)
    return engine.weighted(by_record)


def _bands(
    data: Dataset, sequences: int, band: int | None, tube: str | os.PathLike[str] | Tubes | None
) -> Bands:
    if tube == "blastn" or tube == "tblastx":  # here the band lies about the matches
        radius = BLAST_RADIUS if band is None else band
        return make_bands(
            data,
            sequences,
            None,
            blast_tubes(data, "blastn" if tube == "blastn" else "tblastx", radius),
        )
    return make_bands(
        data,
        sequences,
        band,
        read_tubes(Path(tube), data) if isinstance(tube, str | os.PathLike) else tube,
    )
