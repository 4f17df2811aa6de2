"""The files of a compiled package. Every package calls `load_package`: keep it working."""

from pathlib import Path

from hmmc_runtime.engine.compiled import Compiled
from hmmc_runtime.errors import InputError, file_error
from hmmc_runtime.model import Model
from hmmc_runtime.native.kernels import Kernels
from hmmc_runtime.parameters.document import render_document
from hmmc_runtime.structure.blueprint import Blueprint

BLUEPRINT_FILE = "blueprint.json"
SOURCE_FOLDER = "c"


def package_files(model: Model) -> dict[str, str]:
    """The text of each, but for __init__.py."""
    blueprint, sources = model._compiled.blueprint, model._compiled.kernels.sources
    return {
        "model.xml": render_document(blueprint, model._values),
        BLUEPRINT_FILE: blueprint.to_json(),
        **{f"{SOURCE_FOLDER}/{path}": text for path, text in sources.items()},
    }


def load_package(init_file: str) -> Model:
    folder = Path(init_file).parent
    try:
        blueprint = Blueprint.from_json((folder / BLUEPRINT_FILE).read_text(encoding="utf-8"))
        sources = {
            path.relative_to(folder / SOURCE_FOLDER).as_posix(): path.read_text(encoding="utf-8")
            for path in (folder / SOURCE_FOLDER).rglob("*.[ch]")
        }
    except OSError as error:
        raise file_error("read", error.filename, error) from error
    except (ValueError, KeyError, TypeError) as error:
        raise _damaged(folder) from error
    if not any(path.endswith("kernel.c") for path in sources):
        raise _damaged(folder)
    return Model(Compiled(blueprint, Kernels(sources)))


def _damaged(folder: Path) -> InputError:
    return InputError(f"{folder}: the package is not whole: run `hmmc compile` on its model again")
