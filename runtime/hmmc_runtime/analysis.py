"""A model with data. The calls of Model and the commands both run on this."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

from hmmc_runtime.basics import seeds
from hmmc_runtime.basics.arrays import Floats, Ints
from hmmc_runtime.engine import posteriors
from hmmc_runtime.engine.base import Engine
from hmmc_runtime.engine.routes import Routes
from hmmc_runtime.engine.runs import Tracks
from hmmc_runtime.errors import ImpossibleRecordError
from hmmc_runtime.parameters.information import Information, checked_size
from hmmc_runtime.parameters.selection import Patterns, select_free
from hmmc_runtime.parameters.slopes import exact_slopes
from hmmc_runtime.parameters.update import Update
from hmmc_runtime.results import Counts, Gradient, StandardErrors, counts_in, mappings_of
from hmmc_runtime.settings import Decoding, Method, at_least, one_of
from hmmc_runtime.training.cluster import counter_for
from hmmc_runtime.training.fit import Fit
from hmmc_runtime.training.loop import Counter
from hmmc_runtime.training.progress import Attempt, Progress
from hmmc_runtime.training.run import TrainingOptions, run_training


class Analysis:
    """Its results come as streams, so that they need not fit in memory."""

    def __init__(self, engine: Engine, values: Floats, entries: Floats) -> None:
        self._engine, self._values, self._entries = engine, values, entries
        self.data, self.n_records, self.name_of = engine.data, engine.n_records, engine.name_of

    def score(self) -> Floats:
        return self._engine.score(self._entries)

    def decode(self, method: Decoding, label_set: int, states: bool) -> Iterator[Routes]:
        """Without `states`, only the labels of a route need be right."""
        if one_of("method", method, get_args(Decoding)) == "posterior":
            return self._engine.posterior_routes(self._entries, label_set, states)
        return self._engine.routes(self._entries, None, 0, states)

    def best_paths(self, paths: int, states: bool) -> Iterator[Routes]:
        return self._engine.best_routes(self._entries, at_least("paths", paths, 1), states)

    def sample(self, paths: int, seed: int | None, states: bool) -> Iterator[Routes]:
        draws = seeds.kernel_seed(seeds.chosen_seed(seed))
        return self._engine.routes(self._entries, at_least("paths", paths, 1), draws, states)

    def label_tracks(self, label: str) -> Iterator[Tracks]:
        return posteriors.label_tracks(self._engine, self._entries, label)

    def matches(self, least: float) -> Iterator[tuple[Ints, Ints, Ints, Floats]]:
        return posteriors.match_posteriors(self._engine, self._entries, least)

    def posterior_arrays(self, label: str | None) -> list[Any]:
        return posteriors.posterior_arrays(self._engine, self._entries, label)

    def counts(self, method: Method, paths: int, seed: int | None) -> Counts:
        compiled, draws = self._engine.compiled, seeds.kernel_seed(seeds.chosen_seed(seed))
        with _advice_to_skip():
            tally = self._engine.count(self._entries, method, paths, draws)
        return counts_in(compiled, self._entries, tally.counts, tally.log_likelihood)

    def gradient(self) -> Gradient:
        compiled, entries = self._engine.compiled, self._entries
        with _advice_to_skip():
            tally = self._engine.count(entries, "baum-welch", 1, 0)
        slopes = exact_slopes(compiled.entry_map, entries, tally.counts, _e_step(self._engine))
        return Gradient(*mappings_of(compiled, entries, slopes, 1), tally.log_likelihood)

    def under(self, values: Floats) -> "Analysis":
        """The same data, with other values."""
        return Analysis(self._engine, values, self._engine.compiled.entry_map.entries(values))

    def passes_for_errors(self, only: Patterns, fix: Patterns) -> int:
        """It refuses a model that has too many free values."""
        return 2 * checked_size(self._update(only, fix), self._values) + 1

    def standard_errors(
        self,
        only: Patterns,
        fix: Patterns,
        client: Any,
        observe: Callable[[], object] = lambda: None,
    ) -> StandardErrors:
        """`observe` is called after each pass."""
        with _advice_to_skip(), counter_for(self._engine, client) as counter:
            found = Information(self._update(only, fix), self._values, _e_step(counter, observe))
            errors = found.standard_errors()
        return StandardErrors(*mappings_of(self._engine.compiled, self._entries, errors, -1))

    def _update(self, only: Patterns, fix: Patterns) -> Update:
        compiled = self._engine.compiled
        free = select_free(compiled.blueprint, only, fix)
        return Update(compiled.entry_map, free, rows=self.data.rows, tightest=self._engine.tightest)

    def train(
        self,
        options: TrainingOptions,
        observe: Callable[[Progress], None],
        client: Any,
        resume_path: Path | None,
        resumes: bool = True,
    ) -> tuple[Attempt, int, Fit]:
        """The best attempt, and the seed."""
        with _advice_to_skip(), counter_for(self._engine, client) as counter:
            return run_training(
                self._engine, counter, self._values, options, observe, resume_path, resumes
            )


def _e_step(
    counter: Counter, observe: Callable[[], object] = lambda: None
) -> Callable[[Floats], Floats]:
    def count(entries: Floats) -> Floats:
        counts = counter.count(entries, "baum-welch", 1, 0).counts
        observe()
        return counts

    return count


@contextmanager
def _advice_to_skip() -> Iterator[None]:
    try:
        yield
    except ImpossibleRecordError as error:
        raise ImpossibleRecordError(f"{error}; --skip-impossible trains without it") from None
