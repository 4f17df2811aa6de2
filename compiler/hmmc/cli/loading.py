"""Loading a command's model. The compiler's result is cached, which spares even its imports."""

import contextlib
import hashlib
import pickle
import warnings
from pathlib import Path
from typing import cast

import hmmc
import hmmc_runtime
from hmmc.catalogue import data_folder, find_model
from hmmc.convert import hmmconverter
from hmmc.language import limits
from hmmc_runtime import Model
from hmmc_runtime.errors import BuildError, warn
from hmmc_runtime.toolkit import cached_file

_DIALECT_TAG = f"<{hmmconverter.ROOT}".encode()


class _NotCacheableError(Exception):
    pass


def load_model(name: str) -> Model:
    path = find_model(name)

    def build(folder: Path) -> Path:
        with warnings.catch_warnings(record=True) as caught:
            model = _compile(path)
        if _key(path) != key:  # it was edited meanwhile
            raise _NotCacheableError
        (file := folder / "model").write_bytes(
            pickle.dumps((model, [str(each.message) for each in caught]))
        )
        return file

    with contextlib.suppress(_NotCacheableError, BuildError, OSError):
        key = _key(path)
        model, messages = pickle.loads(cached_file(key, ".model", build).read_bytes())
        for message in messages:
            warn(message)
        return cast(Model, model)
    return _compile(path)


def side_files(name: str) -> list[Path]:
    """The other files that loading a model reads: only HMMConverter's dialect has any."""
    path = find_model(name)
    with contextlib.suppress(_NotCacheableError, OSError):
        _native_text(path)
        return []
    if not path.is_file():  # a pipe can be read only once
        return []
    from hmmc.convert import chromhmm
    from hmmc.convert.hmmconverter.folders import InputFolder
    from hmmc.convert.hmmconverter.reader import read_job
    from hmmc.language.tree import parse_xml, read_model_file

    if chromhmm.is_model(path):
        return []
    root, folder = parse_xml(read_model_file(path), str(path)), InputFolder(path.parent)
    if root.tag == hmmconverter.ROOT:
        with warnings.catch_warnings(action="ignore"):  # loading it gives them again
            read_job(root, str(path), folder)
    return folder.found


def _compile(path: Path) -> Model:
    from hmmc.opening import compile

    return compile(path)


def _native_text(path: Path) -> bytes:
    if not path.is_file() or path.stat().st_size > limits.FILE_BYTES:
        raise _NotCacheableError
    text = path.read_bytes()
    if b"<hmm" not in text or _DIALECT_TAG in text:  # a dialect's side files may change
        raise _NotCacheableError
    return text


def _key(path: Path) -> str:
    """Changes with the file, and with any change to hmmc itself."""
    text = _native_text(path)
    folders = (
        Path(hmmc.__file__).parent,
        Path(hmmc_runtime.__file__).parent,
        data_folder("templates"),
    )
    sources = sorted(
        file for folder in folders for file in folder.rglob("*.*") if file.suffix != ".pyc"
    )
    versions = [(str(file), file.stat().st_mtime_ns) for file in sources]
    return hashlib.sha256(repr((str(path), versions)).encode() + text).hexdigest()[:32]
