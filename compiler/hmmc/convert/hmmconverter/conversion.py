"""A model of the dialect as one native file, and what that file cannot say."""

from collections.abc import Iterator

from hmmc.convert.hmmconverter.dialect import Job, Model
from hmmc.convert.hmmconverter.freedom import native_freedom
from hmmc.convert.hmmconverter.names import Names
from hmmc.convert.hmmconverter.native import has_native_factors, native_spec, native_tree
from hmmc.convert.hmmconverter.numbers import initial_numbers, rows_of
from hmmc.language import writer
from hmmc_runtime.errors import listing
from hmmc_runtime.structure.sums import WARNING_PAST


def converted(job: Job) -> bytes:
    native_spec(job)  # a model beyond hmmc's limits is refused now, not when the file is used
    return writer.to_bytes(native_tree(job))


def losses(job: Job) -> list[str]:
    """What a conversion does not carry over."""
    found = [*_inexact_sums(job.model), *_changed_names(job), *_changed_training(job)]
    return [*(f"{what}: {listing(names)}" for what, names in found if names), *_commands(job)]


def _inexact_sums(model: Model) -> Iterator[tuple[str, list[str]]]:
    transitions = initial_numbers(model).transitions
    sums = {model.table_ids.name(k): table.values.sum() for k, table in enumerate(model.tables)}
    sums |= {f"S.{k}": transitions[row].sum() for k, row in rows_of(model.edges).items()}
    yield (
        "sums that are not quite 1, which a native file rescales, so that scores shift a little",
        [name for name, total in sums.items() if abs(total - 1) > WARNING_PAST],
    )


def _changed_names(job: Job) -> Iterator[tuple[str, list[str]]]:
    model, names = job.model, Names(job)
    states = zip(model.states[1:-1], names.states[1:-1], strict=True)
    yield "state names that are not unique, now", [new for old, new in states if old.name != new]
    labels = [item for known in names.labels for item in known.items()]
    yield "label names with blanks, now", [new for old, new in labels if old != new]
    yield (
        "labels that no state has",
        [
            label
            for number, each in enumerate(model.label_sets)
            for used in [{name for s in model.states if s.dim for name in s.labels[number]}]
            for label in each.labels
            if label not in used
        ],
    )


def _changed_training(job: Job) -> Iterator[tuple[str, list[str]]]:
    model, free, trained = job.model, job.free, job.trained_tables
    table, parameter = model.table_ids.name, model.parameter_ids.name
    yield (
        "pseudo-probabilities (hmmc adds a pseudocount to counts instead, and zeros stay zero)",
        [
            *(table(k) for k, each in enumerate(model.tables) if each.pseudo.any()),
            *(parameter(k) for k, each in enumerate(model.parameters) if each.pseudo),
            *dict.fromkeys(f"S.{edge.source}" for edge in model.edges if edge.pseudo),
        ],
    )
    moving = native_freedom(job).moving
    yield (
        "GroupTransitions and the update formulas (hmmc maximises the likelihood instead)",
        [parameter(k) for k in free.rules if k in moving],
    )
    yield (
        "the training of parameters that lie outside [0, 1] or would move a row's sum, now fixed",
        [parameter(k) for k in free.rules if k not in moving],
    )
    yield (
        "the training of rows that have parameters, which now train only through those",
        [
            f"S.{k}"
            for k, row in rows_of(model.edges).items()
            if any(model.edges[i].trained for i in row)
            and any(model.edges[i].parameters for i in row)
        ],
    )
    yield (
        "GroupEmissions (a table is trained from the states that use it)",
        [table(k) for k, states in free.tables.items() if states is not None],
    )
    sources = {f.source for s in model.states if has_native_factors(s) for f in s.factors}
    yield (
        "that SumOver and Product add no counts (hmmc trains their sources from them too)",
        [table(k) for k in trained if (False, k) in sources],
    )
    yield (
        "products that do not give each position once, now fixed numbers",
        [f"S.{k}" for k, s in enumerate(model.states) if s.factors and not has_native_factors(s)],
    )


def _commands(job: Job) -> Iterator[str]:
    if job.training:
        options = f"--method {job.training.method} --iterations {job.training.iterations}"
        yield f"<parameter_training>: use `hmmc train` with {options}"
    if job.decoding:
        yield "<sequence_decoding>: use `hmmc decode`"
    if any(inputs.priors for inputs in job.inputs):
        yield "AnnFile: write the priors as BED, and give them with --priors"
