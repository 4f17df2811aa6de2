"""The files that a model names. It cannot reach beyond the folders that the user named."""

import os
from collections.abc import Iterable
from pathlib import Path

from hmmc.convert.hmmconverter.dialect import FileName
from hmmc.language.faults import Fault, ModelError


def joined(folder: Path, name: str) -> Path:
    """HMMConverter appends a name to its folder, even one that begins with a slash."""
    path = folder / name.lstrip("/")
    return path.absolute() if str(path) == "-" else path  # not standard input


def _is_within(path: Path, folder: Path) -> bool:
    return Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder))


class InputFolder:
    def __init__(self, folder: Path, allowed: Iterable[Path] = ()) -> None:
        self.folder = folder
        self._allowed = [folder, *allowed]
        self.found: list[Path] = []

    def find(self, file: FileName) -> Path:
        path = joined(self.folder, file.name)
        if not any(_is_within(path, folder) for folder in self._allowed):
            cause = f"{file.name!r} leads out of the folder {self.folder}"
            fix = "copy the file into it, or give `hmmc run` or `hmmc convert` --allow FOLDER"
        elif not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a long name)
            cause, fix = f"there is no file {path}", "put it there, or correct its name"
        else:
            self.found.append(path)
            return path
        raise ModelError(Fault(file.place, cause, fix))


def output_path(folder: Path, file: FileName) -> Path:
    path = joined(folder, file.name)
    if not _is_within(path, folder):
        cause = f"{file.name!r} leads out of the output folder {folder}"
        raise ModelError(Fault(file.place, cause, "give a plain file name"))
    return path
