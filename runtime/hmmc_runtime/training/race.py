"""Many starts side by side, of which the worse half is dropped after each round."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import TypeVar

from hmmc_runtime.engine.base import Engine
from hmmc_runtime.training.loop import Counter, Loop
from hmmc_runtime.training.progress import SAME_OPTIMUM, Attempt, Progress

FIRST_ROUND = 15  # iterations; each later round ends at twice as many
_FINALISTS = 2

Result = TypeVar("Result")


class Race(Loop):
    """A long pass fills the threads by itself. If passes are brief, the starts share those out."""

    def _attempts(self) -> Attempt:
        self._engines: dict[int, Engine] = {}
        threads = self._counter.settings.threads if isinstance(self._counter, Engine) else 1
        self._pool = ThreadPoolExecutor(threads, "hmmc-race")
        try:
            while (progress := self._sifted(self.progress)).rivals:
                self._step(progress)
        finally:
            self._pool.shutdown(cancel_futures=True)
        self.progress = progress
        return progress.best or progress.current

    def _step(self, progress: Progress) -> None:
        passes = self._for_each(self._counted, progress.rivals)
        rivals = tuple(map(self._updated, progress.rivals, passes))
        leader = max(rivals, key=lambda each: each.reached)
        self.progress = replace(progress, current=leader, rivals=rivals)
        self._observe(self.progress)

    def _sifted(self, progress: Progress) -> Progress:
        """Less the starts that are done, and at the end of a round those that lie behind."""
        rounds, rest = divmod(len(progress.current.history), FIRST_ROUND)
        ends_round = rounds.bit_count() == 1 and not rest
        judged = [each for each in progress.rivals if ends_round or self._is_done(each)]
        scored = list(self._for_each(self._scored, judged))
        for each in filter(self._is_done, scored):
            progress = progress.after(
                replace(each, stop_reason=each.stop_reason or "iteration limit")
            )
        ranked = sorted((e for e in scored if not self._is_done(e)), key=lambda e: -e.reached)
        top = max((each.reached for each in (*ranked[:1], progress.best) if each), default=0)
        for rank, each in enumerate(ranked):
            if rank >= max((len(ranked) + 1) // 2, _FINALISTS) or (
                len(ranked) <= _FINALISTS and _is_hopeless(each, top)
            ):
                progress = progress.without(each)
        self._engines = {
            e.restart: self._engines[e.restart]
            for e in progress.rivals
            if e.restart in self._engines
        }
        return progress

    def _for_each(
        self, task: Callable[[Attempt, Counter], Result], attempts: Sequence[Attempt]
    ) -> Iterator[Result]:
        """An engine remembers its cuts, which decide the last digits. So whether each start has one
        of its own depends on the data, and never on the threads."""
        if not (isinstance(shared := self._counter, Engine) and shared.has_brief_passes):
            return (task(each, shared) for each in attempts)
        for each in attempts:
            if each.restart not in self._engines:
                self._engines[each.restart] = shared.forked()
        engines, threads = [self._engines[e.restart] for e in attempts], shared.settings.threads
        largest = max((engine.work_size for engine in engines), default=0)
        fits = 0 < largest * min(threads, len(engines)) <= shared.settings.table_memory
        together = fits and threads > 1 and len(engines) > 1
        for engine in engines:
            engine.use_threads(max(threads // len(engines), 1) if together else threads)
        return self._pool.map(task, attempts, engines) if together else map(task, attempts, engines)


def _is_hopeless(attempt: Attempt, top: float) -> bool:
    """Whether it lies farther behind than it has climbed in the latter half of its run."""
    halfway = attempt.history[len(attempt.history) // 2].log_likelihood
    return top - attempt.reached > max(attempt.history[-1].log_likelihood - halfway, SAME_OPTIMUM)
