"""Opening a package that `hmmc compile` wrote. Old packages call this too: keep it working."""

from pathlib import Path

from hmmc_runtime.blueprint import Blueprint
from hmmc_runtime.compiled import Compiled
from hmmc_runtime.errors import InputError, file_error
from hmmc_runtime.model import Model
from hmmc_runtime.native.kernels import Kernels

BLUEPRINT_FILE = "blueprint.json"
SOURCE_FOLDER = "c"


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
