"""Finding a model by its path, or among the bundled ones by its name."""

import importlib
import os
from pathlib import Path

from hmmc_runtime.errors import InputError, suggest

ModelSource = str | os.PathLike[str]


def data_folder(name: str) -> Path:
    """Where the models or the templates are installed."""
    return Path(importlib.import_module(f"hmmc.{name}").__path__[0])


def bundled_models() -> dict[str, Path]:
    return {path.stem: path for path in sorted(data_folder("models").glob("*.xml"))}


def _earlier_models() -> dict[str, Path]:
    """Those that have changed since a release, as NAME@RELEASE."""
    return {path.stem: path for path in data_folder("models").glob("earlier/*.xml")}


def as_released(model: str, release: str) -> str:
    """What to call the model that this name or path meant to that release."""
    earlier = f"{model}@{release}"
    is_bundled = find_model(model) == bundled_models().get(model)
    return earlier if is_bundled and earlier in _earlier_models() else model


def find_model(model: ModelSource) -> Path:
    """A file comes before a bundled model of the same name, but a folder does not."""
    name, bundled = os.fspath(model), bundled_models()
    is_file = os.path.exists(name) and not os.path.isdir(name)  # noqa: PTH110, PTH112 (Path's raise on long names)
    if not is_file and (found := bundled.get(name) or _earlier_models().get(name)):
        return found
    if not os.path.lexists(name):
        fix = suggest(Path(name).stem, bundled, "`hmmc models` lists the bundled ones")
        raise InputError(f"{name[:200]}: there is no such file or bundled model: {fix}")
    return Path(name)
