"""Models from hmmlearn."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hmmc.convert.arrays import checked_names, from_arrays, state_arrays
from hmmc.convert.first_order import add_states, model_of
from hmmc.language import limits, writer
from hmmc.language.tree import Element
from hmmc_runtime import Model
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import InputError

_EMISSIONS = {
    "CategoricalHMM": ["emissionprob_"],
    "GaussianHMM": ["means_", "_covars_"],
    "PoissonHMM": ["lambdas_"],
}


def from_hmmlearn(
    model: Any,
    *,
    alphabet: Sequence[str] | None = None,
    states: Sequence[str] | None = None,
    columns: Sequence[str] | None = None,
) -> Model:
    """The same model as a fitted hmmlearn CategoricalHMM, GaussianHMM or PoissonHMM."""
    kinds = {kind.__name__ for kind in type(model).__mro__}
    one_draw = "MultinomialHMM" in kinds and np.all(getattr(model, "n_trials", 1) == 1)
    kinds |= {kind.removeprefix("Variational") for kind in kinds}
    if one_draw or any(kind.endswith("CategoricalHMM") for kind in kinds):
        kinds.add("CategoricalHMM")
    if (kind := next((kind for kind in _EMISSIONS if kind in kinds), None)) is None:
        raise InputError(
            "hmmc takes a CategoricalHMM, a GaussianHMM or a PoissonHMM, "
            f"not a {type(model).__name__}"
        )
    needed = ["startprob_", "transmat_", *_EMISSIONS[kind]]
    if any(getattr(model, name, None) is None for name in needed):
        names = ", ".join(name.lstrip("_") for name in needed)
        raise InputError(f"the hmmlearn model has no values yet: fit it, or set {names}")
    start, transitions, values, *covariances = (
        np.asarray(getattr(model, name), float) for name in needed
    )
    if (columns if kind == "CategoricalHMM" else alphabet) is not None:
        raise InputError("a CategoricalHMM has an alphabet, and the other kinds have columns")
    if kind == "CategoricalHMM":
        return from_arrays(start, transitions, values, alphabet=alphabet, states=states)

    start, transitions, state_names = state_arrays(start, transitions, states)
    if values.ndim != 2 or len(values) != len(start):
        raise InputError(f"{needed[2]} has shape {values.shape}, but must be states x columns")
    for name, array in zip(needed[2:], [values, *covariances], strict=True):
        if not np.isfinite(array).all():
            raise InputError(f"{name.lstrip('_')} holds a number that is not finite: fit it again")
    root = writer.new_model("model")
    column_names = checked_names("columns", columns, values.shape[1])
    if spaced := [name for name in column_names if name.split() != [name]]:
        raise InputError(f"columns: {spaced[0]!r} holds white space: write _ for it")
    for name in column_names:
        writer.add(root, "column", name=name)
    spreads = _spreads(root, model.covariance_type, covariances[0], values) if covariances else []
    for index, (name, own) in enumerate(zip(state_names, map(writer.numbers, values), strict=True)):
        attributes = {"of": " ".join(column_names)}
        attributes |= {"mean": own, **spreads[index]} if spreads else {"rate": own}
        writer.add(
            writer.add(root, "emission", name=name),
            "normal" if spreads else "poisson",
            **attributes,
        )
    add_states(root, state_names, start, transitions)
    return model_of(root)


def _spreads(root: Element, kind: str, stored: Floats, means: Floats) -> list[dict[str, str]]:
    """Each state's attribute. Parameters keep the ties of the spherical and tied kinds."""
    n_states, width = means.shape
    by_kind: dict[str, list[tuple[int, ...]]] = {
        "full": [(n_states, width, width)],
        "tied": [(width, width)],
        "spherical": [(n_states,), (n_states, 1), (n_states, width)],
    }
    if stored.shape not in (shapes := by_kind.get(kind, [(n_states, width)])):
        raise InputError(
            f"covars_ has shape {stored.shape}, but for these means_ "
            f"a {kind} covariance needs {shapes[0]}"
        )

    def parameter(name: str, value: float, is_signed: bool = False) -> str:
        low = -limits.NUMBER if is_signed else None
        writer.add(root, "parameter", name=name, value=float(value), min=low, max=limits.NUMBER)
        return name

    if kind == "full":
        return [{"covariance": writer.numbers((each + each.T) / 2)} for each in stored]
    if kind == "tied":
        names = {
            (i, j): parameter(f"covariance_{i}_{j}", stored[i, j], is_signed=i != j)
            for i in range(width)
            for j in range(i, width)
        }
        cells = (names[min(i, j), max(i, j)] for i in range(width) for j in range(width))
        return [{"covariance": " ".join(cells)}] * n_states
    sds = np.sqrt(stored.reshape(n_states, -1))
    if kind == "spherical" and width > 1:
        return [{"sd": " ".join([parameter(f"sd_{i}", sd[0])] * width)} for i, sd in enumerate(sds)]
    return [{"sd": writer.numbers(sd)} for sd in sds]
