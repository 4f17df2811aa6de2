"""The resume file: a run's progress as JSON, replaced whole after an iteration."""

import dataclasses
import hashlib
import json
import time
from pathlib import Path
from typing import Any

import numpy as np

from hmmc_runtime.arrays import Floats
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.errors import InputError, file_error
from hmmc_runtime.output import whole_output
from hmmc_runtime.training.progress import Attempt, Iteration, Progress

FORMAT = 1
_SAVING_SHARE = 0.05  # of the time; skipped iterations are quick to redo


def identify_run(engine: Engine, values: Floats, options: dict[str, Any]) -> dict[str, str]:
    """What a resumed run must share with the first. Format 1 fixes how these are computed."""
    blueprint, data = engine.compiled.blueprint, engine.data
    names = json.dumps([state.name for state in blueprint.states]).encode()
    letters = hashlib.sha256(data.offsets.astype("<i8").tobytes())
    for _, codes in data.letters.chunks(0, data.letters.length):
        letters.update(codes.tobytes())
    entries = np.concatenate((values, engine.compiled.entry_map.entries(values))).astype("<f4")
    return {
        "model": hashlib.sha256(names + entries.tobytes()).hexdigest(),
        "sequences": letters.hexdigest(),
        "labels, priors or band": hashlib.sha256(b"".join(engine.constraints())).hexdigest(),
        **{name: str(value) for name, value in options.items()},
    }


class ResumeFile:
    def __init__(self, path: Path, identity: dict[str, str]) -> None:
        self.path, self._identity = path, identity
        self._next_save = 0.0

    def load(self, n_values: int) -> Progress | None:
        try:
            stored = json.loads(self.path.read_bytes())
            if stored["format"] > FORMAT:
                raise InputError(f"{self.path}: a later hmmc wrote this resume file: upgrade hmmc")
            for name, value in stored["run"].items():
                if self._identity.get(name) != value:
                    raise InputError(
                        f"{self.path}: this run differs from the saved one in its {name}: "
                        "repeat that command, or delete the file"
                    )
            best = stored["best"] and _attempt(stored["best"], n_values)
            return Progress(
                int(stored["seed"]), _attempt(stored["current"], n_values), best or None
            )
        except FileNotFoundError:
            return None
        except OSError as error:
            raise file_error("read", self.path, error) from error
        except InputError:
            raise
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
            raise InputError(
                f"{self.path}: this is not a whole resume file: delete it to start again"
            ) from None

    def save(self, progress: Progress) -> None:
        stored = {"format": FORMAT, "run": self._identity, **dataclasses.asdict(progress)}
        with whole_output(self.path) as stream:
            stream.write(json.dumps(stored, default=np.ndarray.tolist))

    def save_if_cheap(self, progress: Progress) -> None:
        if (began := time.monotonic()) >= self._next_save:
            self.save(progress)
            self._next_save = began + (time.monotonic() - began) / _SAVING_SHARE


def _attempt(stored: dict[str, Any], n_values: int) -> Attempt:
    values = np.array(stored["values"], dtype=float).reshape(n_values)
    if not np.isfinite(values).all() or stored["stop_reason"] not in (
        None,
        "converged",
        "paths unchanged",
        "iteration limit",
    ):
        raise ValueError
    return Attempt(
        abs(int(stored["restart"])),
        values,
        tuple(
            Iteration(int(n), float(score), float(seconds))
            for n, score, seconds in stored["history"]
        ),
        str(stored["fingerprint"]),
        tuple(map(int, stored["unvisited"])),
        stored["stop_reason"],
        stored["score"] and float(stored["score"]),
    )
