"""Fitting a kernel's workspace into the memory budget."""

from collections.abc import Callable

from hmmc_runtime.errors import BudgetError, InputError
from hmmc_runtime.native.abi import Fields
from hmmc_runtime.settings import Settings, format_memory

AUTO, STREAM, CHECKPOINT = range(3)  # hmmc_schedule
SCHEDULES = {"auto": AUTO, "stream": STREAM, "checkpoint": CHECKPOINT}

USUAL_BLOCK = 1 << 14
LONG_BLOCK = 1 << 15  # holds a whole piece of the usual length, which then needs no checkpoints
FORWARD_BLOCK = 1 << 9  # no walk reads its columns again, so they may as well stay in the cache
_SHORT_BLOCK = 1 << 9  # below this, walks seldom merge within a block
_USUAL_THREADS = 8  # the block must not depend on the real number, or results would


def too_little_memory(
    needed_for_tables: int, settings: Settings, what: str = "this job", otherwise: str = ""
) -> InputError:
    needed = format_memory(needed_for_tables * 4 // 3 + 8)
    advice = f"raise --memory, or {otherwise}" if otherwise else "raise --memory"
    error = BudgetError(
        f"{what} needs a memory budget of at least {needed}, "
        f"but has {format_memory(settings.memory)}: {advice}"
    )
    error.needed = needed_for_tables
    return error


def fit_single(
    size: Callable[[int, int], int], usual: int, longest: int, n_counts: int, settings: Settings
) -> tuple[Fields, int]:
    """The block, how many of the counts the stream schedule carries, and the bytes they take.

    `size` gives the bytes for a block and a number of counts.
    """
    budget = settings.table_memory
    block = max(min(settings.block or usual, longest), 1)
    fewest = min(n_counts, 1)

    while (
        not settings.block
        and block > 1
        and size(block, fewest) > budget // (_USUAL_THREADS if block > _SHORT_BLOCK else 1)
    ):
        block = (block + 1) // 2
    if (least := size(block, fewest)) > budget:
        raise too_little_memory(
            least, settings, f"a block of {block:,}" if settings.block else "this job"
        )
    n_carried = n_counts
    while n_carried > 1 and size(block, n_carried) > budget:
        n_carried = n_carried * 3 // 4
    return {"block": block, "n_carried": n_carried}, size(block, n_carried)
