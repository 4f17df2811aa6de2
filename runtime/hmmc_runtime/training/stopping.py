"""When training has got as far as it will."""

from collections.abc import Callable
from statistics import fmean

import numpy as np

from hmmc_runtime.settings import TrainingMethod
from hmmc_runtime.training.progress import Attempt, StopReason
from hmmc_runtime.training.quasi_newton import WINDOW

# Is given an attempt before and after its latest iteration.
StopRule = Callable[[Attempt, Attempt], StopReason | None]

NOISE_WINDOW = 10
_REST = 1e-6


def stop_rule(method: TrainingMethod, tolerance: float) -> StopRule:
    def never(before: Attempt, after: Attempt) -> None:
        return None

    def small_change(before: Attempt, after: Attempt) -> StopReason | None:
        last = [step.log_likelihood for step in after.history[-2:]]
        return "converged" if len(last) == 2 and abs(last[1] - last[0]) <= tolerance else None

    def no_trend(before: Attempt, after: Attempt) -> StopReason | None:
        """Single steps of stochastic EM go up and down for ever, so compare means."""
        last = [step.log_likelihood for step in after.history[-2 * NOISE_WINDOW :]]
        if len(last) < 2 * NOISE_WINDOW:
            return None
        gain = fmean(last[NOISE_WINDOW:]) - fmean(last[:NOISE_WINDOW])
        return "converged" if gain <= tolerance else None

    def small_climb(before: Attempt, after: Attempt) -> StopReason | None:
        """A single pass may gain nothing, since it may have tried too long a step."""
        heights = after.climb.heights if after.climb else ()
        has_settled = len(heights) > WINDOW and heights[-1] - heights[0] <= tolerance
        return "converged" if has_settled else None

    rules: dict[TrainingMethod, StopRule] = {
        "baum-welch": small_change,
        "viterbi": same_paths,
        "stochastic-em": no_trend,
        "quasi-newton": small_climb,
    }
    return rules[method] if tolerance else never


def same_paths(before: Attempt, after: Attempt) -> StopReason | None:
    """The same paths may still move the values, where those decide how a count is shared out:
    among the meanings of an ambiguous letter, or the words behind a derived emission."""
    if before.fingerprint != after.fingerprint:
        return None
    at_rest = np.allclose(after.values, before.values, rtol=_REST, atol=_REST / 1000)
    return "paths unchanged" if at_rest else None
