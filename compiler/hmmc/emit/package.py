"""Writing a model as an importable package."""

import keyword
import re
import shutil
import sys
import tempfile
import unicodedata
from pathlib import Path

from hmmc.emit.c import environment
from hmmc_runtime import Model
from hmmc_runtime.errors import InputError, file_error
from hmmc_runtime.toolkit.parts import BLUEPRINT_FILE, SOURCE_FOLDER, package_files

# Beside the standard library: what hmmc and its runtime import. The working folder comes first.
_TAKEN = sys.stdlib_module_names | {
    *("hmmc", "hmmc_runtime", "test", "cffi", "pycparser", "numpy", "scipy", "platformdirs"),
    *("xopen", "isal", "zlib_ng", "backports", "lxml", "jinja2", "markupsafe", "typer", "click"),
    *("rich", "dask", "distributed", "hmmlearn", "pyhmmer", "graphviz", "matplotlib", "ziglang"),
}


def package_name(model_name: str) -> str:
    """An identifier that shadows no module that the package needs."""
    plain = unicodedata.normalize("NFKD", model_name).encode("ascii", "ignore").decode()
    name = re.sub(r"\W+", "_", plain).strip("_")[:100] or "hmm"
    if name[0].isdigit():
        return f"hmm_{name}"
    return f"{name}_hmm" if keyword.iskeyword(name) or {name, name.lower()} & _TAKEN else name


def write_package(model: Model, folder: Path) -> Path:
    """The package appears whole or not at all, and replaces only one that hmmc wrote."""
    target = folder / package_name(model.name)
    contents = {
        "__init__.py": environment().get_template("package.py.j2").render(package=target.name),
        **package_files(model),
    }
    try:
        _check_replaceable(target)
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".hmmc-", dir=folder) as private:
            draft, old = Path(private, "new"), Path(private, "old")
            if target.exists():  # keep whatever the user has added
                shutil.copytree(
                    target, draft, symlinks=True, ignore=shutil.ignore_patterns("__pycache__")
                )
                shutil.rmtree(draft / SOURCE_FOLDER, ignore_errors=True)
            for path, text in contents.items():
                (draft / path).parent.mkdir(parents=True, exist_ok=True)
                (draft / path).unlink(missing_ok=True)
                (draft / path).write_text(text, encoding="utf-8")
            try:
                if target.exists():
                    target.rename(old)
                draft.rename(target)
            finally:
                if old.exists() and not target.exists():
                    old.rename(target)
    except OSError as error:
        raise file_error("write", target, error) from error
    return target


def _check_replaceable(target: Path) -> None:
    is_occupied = target.is_file() or (target.is_dir() and any(target.iterdir()))
    if is_occupied and not (target / BLUEPRINT_FILE).is_file():
        raise InputError(
            f"{target} exists and is not a package that hmmc wrote: choose another folder with -o"
        )
