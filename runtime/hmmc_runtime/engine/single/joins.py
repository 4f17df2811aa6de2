"""Joining pieces by their transfers, at the cuts where the model does not forget; see joins.h."""

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, Ints
from hmmc_runtime.engine.driver import Driver
from hmmc_runtime.engine.runner import Job
from hmmc_runtime.engine.single.calls import PieceCalls
from hmmc_runtime.engine.single.pieces import Pieces, n_steps
from hmmc_runtime.engine.sizing import CHECKPOINT
from hmmc_runtime.native.abi import Fields

_THREADS_BONUS = 0.25  # joined pieces can also share the threads, so they win a near tie


def chained(pieces: Pieces, joined: Bools) -> Ints:
    """The pieces that touch a joined cut."""
    touches = np.append(joined, False)  # for the cut -1
    return np.flatnonzero(touches[pieces["entry"]] | touches[pieces["exit"]])


def why_not_join(driver: Driver, fields: Fields, cut: Pieces, uncut: Pieces, links: Ints) -> str:
    """Empty if the pieces `cut`, of which `links` need transfers, are faster than those `uncut`."""
    facts, n_cells = driver.facts, driver.n_cells
    if driver.kernel.interface == 1:
        return "the package's C cannot join pieces"
    size = 8 * len(links) * n_cells * (n_cells + 1)
    if "exits" in fields:
        size += fields["exits"].nbytes
    if size > driver.settings.buffer_memory:
        return "joining them would exceed the memory budget"

    def steps(pieces: Pieces) -> int:
        return n_steps(np.sort(pieces["length"])[::-1], facts.lanes)

    # In forward passes. A piece that is longer than a block takes one more, for its checkpoints.
    walk = 0 if "exits" not in fields else 2 if fields.get("n_paths") else 3
    marks = walk if fields.get("n_paths") and driver.algebra != "BEST" else 0
    joining = steps(cut[links]) * (facts.n_runs + marks)
    joining += steps(cut) * walk if walk else steps(np.delete(cut, links))
    long = steps(uncut[uncut["length"] > cut["length"].max()])
    leaving = steps(uncut) * max(walk, 1) + long * (bool(walk) + _THREADS_BONUS * (walk + 1))
    if not facts.can_join or joining > leaving:
        return f"joining them would take {facts.n_runs} runs of each piece, one for each live state"
    return ""


class Joins:
    """Fills the columns and the walks at the joined cuts."""

    def __init__(self, driver: Driver, links: Pieces, joined: Bools, fields: Fields) -> None:
        """`links` are the pieces that touch such a cut, in order."""
        self._driver, self._links, n_cells = driver, links, driver.n_cells
        links["output"] = np.arange(len(links))
        self._fields = fields | {"joined": joined.astype(np.int32), "trace_width": 0}
        self._fields["schedule"] = CHECKPOINT
        own = self._fields | {"transfers": np.empty((len(links), n_cells, n_cells + 1))}
        self._transfers = PieceCalls(driver, "hmmc_find_transfers", links, own)
        self._scores = np.empty(len(links))
        self._arrivals = np.empty_like(fields.get("exits", ()))
        whole = {"pieces": links, "n_pieces": len(links), "scores": self._scores}
        self._chain = Job(self._transfers.fields | whole | {"arrivals": self._arrivals}, 0, 0)
        self._marked_walks: PieceCalls | None = None

    def run(self, changes: Fields) -> Floats:
        """The scores of the links."""
        self._scores[:] = self._transfers.scored(changes)
        self._along_chains("hmmc_join")
        if self._chain.struct.marked:
            if self._marked_walks is None:
                entered = self._links[self._links["entry"] >= 0]
                fields = self._fields | {"arrivals": self._arrivals}
                self._marked_walks = PieceCalls(self._driver, "hmmc_walk", entered, fields)
            self._marked_walks.scored(changes)
            self._along_chains("hmmc_follow_marks")
        return self._scores

    def _along_chains(self, function: str) -> None:
        self._driver.runner.call(self._driver.algebra, function, self._chain)
