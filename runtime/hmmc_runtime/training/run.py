"""One training run of a native model, from the user's options to the best attempt."""

import contextlib
import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import get_args

from hmmc_runtime.basics import seeds
from hmmc_runtime.basics.arrays import Bools, Floats
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.errors import HmmcError, InputError, warn
from hmmc_runtime.io.output import check_writable
from hmmc_runtime.parameters.selection import Patterns, select_free
from hmmc_runtime.parameters.update import Update
from hmmc_runtime.settings import TrainingMethod, at_least, not_negative, one_of
from hmmc_runtime.training.diagnosis import (
    warn_of_collapse,
    warn_of_result,
    warn_of_single_letters,
    warn_of_twins,
)
from hmmc_runtime.training.fit import Fit, settle_older_fits
from hmmc_runtime.training.loop import Counter, Loop, Recipe
from hmmc_runtime.training.progress import Attempt, Progress
from hmmc_runtime.training.quasi_newton import QuasiNewton
from hmmc_runtime.training.race import Race
from hmmc_runtime.training.resume import ResumeFile, identify_run
from hmmc_runtime.training.stopping import stop_rule

ITERATIONS = 100
TOLERANCE = 0.01
MOST_RACERS = 10_000

_LONG_RUN = 25  # iterations, beside which one more pass for the score does not show


@dataclass(frozen=True, slots=True)
class TrainingOptions:
    method: TrainingMethod = "baum-welch"
    iterations: int = ITERATIONS
    tolerance: float = TOLERANCE
    paths: int = 1
    seed: int | None = None
    pseudocount: float | None = None
    only: Patterns = None
    fix: Patterns = None
    random_start: bool = False
    restarts: int = 0
    race: int = 0

    def __post_init__(self) -> None:
        one_of("method", self.method, get_args(TrainingMethod))
        at_least("iterations", self.iterations, 0)
        at_least("paths", self.paths, 1)
        at_least("restarts", self.restarts, 0)
        if at_least("race", self.race, 0) > MOST_RACERS:
            raise InputError(f"a race takes at most {MOST_RACERS:,} starts, not {self.race:,}")
        if self.race and self.restarts:
            raise InputError("--race and --restarts both try many starts: give just one of them")
        not_negative("tolerance", self.tolerance)
        not_negative("pseudocount", self.pseudocount or 0)

    @property
    def n_starts(self) -> int:
        return self.race + (not self.random_start) if self.race else self.restarts + 1


def run_training(
    engine: Engine,
    counter: Counter,
    values: Floats,
    options: TrainingOptions,
    observe: Callable[[Progress], None],
    resume_path: Path | None = None,
    resumes: bool = True,
) -> tuple[Attempt, int, Fit]:
    """The best attempt, and the seed. Progress is saved in `resume_path` as the run goes."""
    compiled = engine.compiled
    _require_data(engine)
    settle_older_fits(engine.data)
    warn_of_single_letters(engine.data, compiled.blueprint)
    if options.method == "viterbi":
        engine.warn_of_blanks()
    free = select_free(compiled.blueprint, options.only, options.fix)
    update = Update(
        compiled.entry_map, free, options.pseudocount, engine.data.rows, engine.tightest
    )
    file = _resume_file(resume_path, engine, values, free, options) if resume_path else None
    saved = _saved_progress(file, options) if file and resumes else None
    if file and file.predates_gaps and engine.gaps and len(engine.data.stretches(engine.gaps).gaps):
        warn(f"{file.path}: the saved iterations read through the gaps; the rest will not")
    seed = saved.seed if saved else seeds.chosen_seed(options.seed)

    is_random = options.method == "stochastic-em" or options.random_start or options.n_starts > 1
    if not (n_free := update.freedom(values).degrees):
        warn("nothing is free to train: every value is fixed, by the model or by --only and --fix")
    elif not (is_random or engine.priors):
        warn_of_twins(compiled, compiled.entry_map.entries(values), free)

    def start_of(number: int) -> Floats:
        if not (number or options.random_start):
            return values
        drawn = update.randomised(values, seeds.generator(seed, purpose=1 + number))
        if update.varying:
            members = update.varying.members
            for share in (1, 1 / 4, 1 / 16, 0):  # of the way from the model's own values
                drawn[members] = values[members] + share * (drawn - values)[members]
                if engine.suits(drawn):
                    break
        return drawn

    def record(progress: Progress) -> None:
        if file:
            file.save_if_cheap(progress)
        observe(progress)

    if (progress := saved) is None:
        rivals = tuple(
            Attempt(n, start_of(n)) for n in range(options.n_starts * bool(options.race))
        )
        progress = Progress(seed, rivals[0] if rivals else Attempt(0, start_of(0)), rivals=rivals)
    recipe = _recipe(options, update, values, start_of)
    loop = (Race if options.race else Loop)(compiled, counter, recipe, progress, record)
    best = loop.run()
    if file:
        file.save(loop.progress)
    warn_of_result(compiled, values, best, update.signed(best.values))
    if update.families and best.history:
        warn_of_collapse(compiled.blueprint, update.families, best.values)
    return best, seed, _fit(engine, counter, loop, best, n_free)


def _require_data(engine: Engine) -> None:
    source = "".join(f"{name}: " for _, name in engine.data.files[:1] if name)
    noun = "letters" if engine.data.rows is None else "rows"
    if not engine.data.letters.length:
        raise InputError(f"{source}there are no {noun} to train on")
    if not engine.n_units:
        raise InputError(f"{source}there are no {noun} to train on outside the gaps")


def _recipe(
    options: TrainingOptions, update: Update, values: Floats, start_of: Callable[[int], Floats]
) -> Recipe:
    method, rule = options.method, stop_rule(options.method, options.tolerance)
    recipe = Recipe(
        "baum-welch" if method == "quasi-newton" else method,
        options.iterations,
        options.paths,
        update,
        rule,
        options.n_starts,
        start_of,
    )
    return (
        replace(recipe, climber=QuasiNewton(update, values)) if method == "quasi-newton" else recipe
    )


def _fit(engine: Engine, counter: Counter, loop: Loop, best: Attempt, n_free: int) -> Fit:
    """After a short run, the result is scored only if that is asked for."""
    entries = engine.compiled.entry_map.entries(best.values)
    score: float | Callable[[], float] = partial(engine.forked().total_score, entries)
    if best.score is not None:
        score = best.score
    elif best.stop_reason != "interrupted" and (
        counter is not engine or len(best.history) >= _LONG_RUN
    ):
        with contextlib.suppress(KeyboardInterrupt, HmmcError):  # that must not cost the model
            score = counter.total_score(entries)
    n_positions = engine.n_positions if loop.n_positions is None else loop.n_positions
    return Fit(score, n_free, n_positions, loop.progress.starts).holding(engine.data)


def _resume_file(
    path: Path, engine: Engine, values: Floats, free: Bools, options: TrainingOptions
) -> ResumeFile:
    check_writable(path)
    shared = {
        "method": options.method,
        "paths": options.paths,
        "tolerance": float(options.tolerance),
        "pseudocount": None if options.pseudocount is None else float(options.pseudocount),
        "random start": bool(options.random_start),
        "restarts": options.restarts,
        "race": options.race,
        "gaps": engine.gaps or 0,
        # A single start may be given more iterations. Of several, the earlier ones are past that.
        "iterations": options.iterations if options.restarts or options.race else None,
        "choice of what trains": hashlib.sha256(free.tobytes()).hexdigest(),
    }
    return ResumeFile(path, identify_run(engine, values, shared), engine.compiled.blueprint.name)


def _saved_progress(file: ResumeFile, options: TrainingOptions) -> Progress | None:
    if saved := file.load():
        if options.seed not in (None, saved.seed):
            raise file.mismatch(f"the saved run has seed {saved.seed}")
        if (done := len(saved.current.history)) > options.iterations:
            raise file.mismatch(f"the saved run has already done {done:,} iterations")
    return saved
