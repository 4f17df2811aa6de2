"""Pickles that outlive the layout of the code. They name only `load`, so never move that.

A pickle holds a format number, a class's name, and the arguments of that class by name. So a
class may move, and may gain an argument that has a default and stands last. Any other change
needs a new FORMAT, and a step in `load` that brings the older ones up to it.
"""

import functools
import importlib
import sys
import types
from typing import Any, TypeVar

FORMAT = 1

Class = TypeVar("Class", bound=type)

# Where each name is now.
_HOMES = {
    name: module
    for module, names in {
        "hmmc_runtime.errors": (
            "BudgetError BuildError HmmcError HmmcWarning ImpossibleRecordError InputError "
            "MissingExtraError UnsoundRowError"
        ),
        "hmmc_runtime.model": "Model TrainingResult",
        "hmmc_runtime.results": (
            "Counts Generated Gradient NoTransition Path ReadOnly Segment StandardErrors"
        ),
        "hmmc_runtime.structure.alphabet": "Alphabet",
        "hmmc_runtime.structure.blueprint": (
            "Blueprint Column Component Document Duration Emission Factor Graph Group "
            "LabelSet State Transitions Varying"
        ),
        "hmmc_runtime.io.dataset": "Dataset",
        "hmmc_runtime.io.rows": "Rows",
        "hmmc_runtime.io.rules": "Rule",
        "hmmc_runtime.io.coordinates": "Coordinates",
        "hmmc_runtime.io.store": "Track filled_store",
        "hmmc_runtime.constraints.priors": "Priors",
        "hmmc_runtime.native.kernels": "Kernels",
        "hmmc_runtime.engine.compiled": "Compiled",
        "hmmc_runtime.engine.kept_routes": "ColumnRoute LetterRoute Origin StateRoute",
        "hmmc_runtime.training.fit": "Fit",
        "hmmc_runtime.training.progress": "Iteration Start",
        "hmmc.language.faults": "Fault ModelError Place",
    }.items()
    for name in names.split()
}


def load(version: int, name: str, arguments: dict[str, Any] | tuple[Any, ...]) -> Any:
    if version > FORMAT:
        raise _find("HmmcError")("a later hmmc wrote this pickle: upgrade hmmc")
    return _find(name)(**arguments) if isinstance(arguments, dict) else _find(name)(*arguments)


def recipe(name: str, arguments: dict[str, Any] | tuple[Any, ...]) -> tuple[Any, ...]:
    """What `__reduce__` returns."""
    return load, (FORMAT, name, arguments)


def pickled(cls: Class) -> Class:
    """For a class that keeps each argument as an attribute, with or without a leading _,
    or that gives its own `recipe`."""

    def reduce(self: Any) -> tuple[Any, ...]:
        kept = {
            name: f"_{name}" if hasattr(self, f"_{name}") else name for name in _arguments_of(cls)
        }
        return recipe(cls.__name__, {name: getattr(self, kept[name]) for name in kept})

    if "__reduce__" not in vars(cls):
        cls.__reduce__ = reduce  # type: ignore[method-assign, assignment]
    cls.__setstate__ = _set_unnumbered_state  # type: ignore[attr-defined]
    return cls


def reduce_error(error: BaseException) -> tuple[Any, ...]:
    """An error of a user's own class stays one."""
    kind = type(error)
    is_ours = _HOMES.get(kind.__name__) == kind.__module__
    return (*(recipe(kind.__name__, error.args) if is_ours else (kind, error.args)), vars(error))


def _find(name: str) -> Any:
    return getattr(importlib.import_module(_HOMES[name]), name)


@functools.cache
def _arguments_of(cls: type) -> list[str]:
    import inspect  # slow, and a command is deaf to Ctrl-C until this module has loaded

    return list(inspect.signature(cls).parameters)


# Release 0.1.0 wrote pickles without a number, which name its modules and hold raw attributes.

_FORMER_MODULES = (
    "blueprint compiled extras routes store "
    "sequences sequences.alphabet sequences.dataset sequences.priors"
)


def _set_unnumbered_state(self: Any, state: Any) -> None:
    if isinstance(state, list):  # a frozen dataclass with slots
        type(self).__init__(self, *state)
        return
    attributes = state[1] if isinstance(state, tuple) else state  # slots come second
    named = {name.removeprefix("_"): value for name, value in attributes.items()}
    cls: type = self.__class__
    type(self).__init__(self, **{n: named[n] for n in _arguments_of(cls) if n in named})


class _Dropped:
    """Stands for the graph of a second kernel, which is no longer needed."""

    def __setstate__(self, state: object) -> None:
        pass


def _former_name(name: str) -> Any:
    if name == "LiveGraph":
        return _Dropped
    if (name := "filled_store" if name == "_unpickle" else name) not in _HOMES:
        raise AttributeError(name)
    return _find(name)


def answer_for_former_modules() -> None:
    for name in (f"hmmc_runtime.{each}" for each in _FORMER_MODULES.split()):
        sys.modules[name] = types.ModuleType(name)
        vars(sys.modules[name])["__getattr__"] = _former_name
