"""The resume file: a run's progress as JSON, replaced whole after an iteration."""

import dataclasses
import hashlib
import json
import time
from pathlib import Path
from typing import Any, cast

import numpy as np

from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.errors import InputError, file_error, warn
from hmmc_runtime.io.covariates import covariates
from hmmc_runtime.io.output import whole_output
from hmmc_runtime.training.progress import Attempt, Climb, Iteration, Progress

FORMAT = 2  # it adds races, the ends of earlier starts, and the quasi-Newton method's state
FIRST_RELEASE = "0.1.0"  # which wrote format 1
_IMPLIED = {"race": "0", "weights": ""}  # by a file that does not say
_SAVING_SHARE = 0.05  # of the time; skipped iterations are quick to redo


def identify_run(engine: Engine, values: Floats, options: dict[str, Any]) -> dict[str, str]:
    """What a resumed run must share with the first. Format 1 fixes how these are computed."""
    blueprint, data = engine.compiled.blueprint, engine.data
    letters = hashlib.sha256(np.ascontiguousarray(data.offsets, "<i8").data)
    for _, codes in data.letters.chunks(0, data.letters.length):
        letters.update(codes.data)
    for _, rows in data.rows.chunks(0, len(data.rows)) if data.rows else ():
        letters.update(rows.tobytes())
    t = blueprint.transitions
    model = [
        [(state.name, state.emission) for state in blueprint.states],
        [(emission.order, *emission.reads) for emission in blueprint.emissions],
        [(group.low, group.high) for group in blueprint.groups],
        [t.sources, t.targets, t.pseudocounts, blueprint.pseudocounts, values.tolist()],
        # Rounded, since another machine may sum the derived entries in another order.
        engine.compiled.entry_map.entries(values).clip(-1e38, 1e38).astype(np.float32).tolist(),
    ]
    if blueprint.columns:
        model.append([dataclasses.astuple(c) for e in blueprint.emissions for c in e.components])
    if blueprint.durations or blueprint.varying:
        model.append([repr(blueprint.durations), repr(blueprint.varying)])
    if blueprint.varying:
        for _, _, distances in covariates(data, 0, data.letters.length):
            letters.update(distances.data)
    return {
        "model": _digest(model),
        "sequences": letters.hexdigest(),
        "labels, priors or band": hashlib.sha256(b"".join(engine.constraints())).hexdigest(),
        "weights": "" if engine.weights is None else _digest(engine.weights),
        **{name: str(value) for name, value in options.items()},
    }


class ResumeFile:
    def __init__(self, path: Path, identity: dict[str, str], model: str = "") -> None:
        self.path, self._identity, self._model = path, identity, model
        self._next_save = 0.0
        self._has_failed = False
        self.predates_gaps = False  # known after `load`

    def load(self) -> Progress | None:
        if (stored := self.read()) is None:
            return None
        self.predates_gaps = stored["format"] == 1
        for name, value in (_IMPLIED | stored["run"]).items():
            if self._identity.get(name) != value:
                cause = f"this run differs from the saved one in its {name}"
                if (name, stored["format"], self._model) == ("model", 1, "bacterial_genes"):
                    cause += f" (the bundled one of its day is now {self._model}@{FIRST_RELEASE})"
                raise self.mismatch(cause)
        best = _attempt(stored["best"]) if stored["best"] else None
        rivals, ended = map(_attempt, stored.get("rivals", ())), map(tuple, stored.get("ended", ()))
        return Progress(
            stored["seed"], _attempt(stored["current"]), best, tuple(rivals), tuple(ended)
        )

    def mismatch(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}: repeat that command, or delete the file")

    def save(self, progress: Progress) -> None:
        """A failure only warns: the result in memory is worth more than this copy."""
        stored = {"format": FORMAT, "run": self._identity, **dataclasses.asdict(progress)}
        try:
            with whole_output(self.path) as stream:
                stream.write(_as_json(stored | {"checksum": _digest(stored)}) + "\n")
        except InputError as error:
            if not self._has_failed:
                warn(f"{error}; training goes on without saving its progress")
            self._has_failed = True

    def save_if_cheap(self, progress: Progress) -> None:
        if (began := time.monotonic()) >= self._next_save:
            self.save(progress)
            self._next_save = began + (time.monotonic() - began) / _SAVING_SHARE

    def read(self) -> dict[str, Any] | None:
        """The contents, just as `save` wrote them; None if there is no file."""
        try:
            stored = json.loads(self.path.read_bytes())
        except FileNotFoundError:
            return None
        except OSError as error:
            raise file_error("read", self.path, error) from error
        except (ValueError, RecursionError):
            stored = None
        match stored:
            case {"format": int(version)} if version > FORMAT:
                raise InputError(f"{self.path}: a later hmmc wrote this resume file: upgrade hmmc")
            case {"checksum": checksum, **contents} if checksum == _digest(contents):
                return cast(dict[str, Any], contents)
        raise InputError(f"{self.path}: this is not a whole resume file: delete it to start again")


def is_of_first_release(path: Path) -> bool:
    stored = ResumeFile(path, {}).read()
    return stored is not None and stored["format"] == 1


def _as_json(item: Any) -> str:
    return json.dumps(item, default=np.ndarray.tolist)


def _digest(item: Any) -> str:
    return hashlib.sha256(_as_json(item).encode()).hexdigest()


def _attempt(stored: dict[str, Any]) -> Attempt:
    return Attempt(
        stored["restart"],
        np.array(stored["values"], dtype=float),
        tuple(map(Iteration._make, stored["history"])),
        stored["fingerprint"],
        tuple(stored["unvisited"]),
        stored["stop_reason"],
        stored["score"],
        _climb(stored["climb"]) if stored.get("climb") else None,
    )


def _climb(stored: dict[str, Any]) -> Climb:
    arrays = {name: np.array(stored[name], dtype=float) for name in ("trial", "values", "place")}
    memory = np.reshape(stored["memory"], (len(stored["memory"]), *arrays["place"].shape))
    fields: dict[str, Any] = stored | arrays | {"memory": memory}
    return Climb(heights=tuple(fields.pop("heights")), **fields)
