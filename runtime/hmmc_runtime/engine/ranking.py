"""The K best paths of some records, with a pass for each rank; see common/detours.h.

Every path but the best is a better one, its *parent*, with one more detour after the parent's last.
So the next path is always among the offers of those that have been walked. Of equal paths, the one
with the earlier parent comes first, and then the one whose detour a walk meets first.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from hmmc_runtime.basics.arrays import Floats, Ints, expand_runs, indices
from hmmc_runtime.engine.routes import Routes
from hmmc_runtime.errors import HmmcError
from hmmc_runtime.native.abi import Fields, Kernel

_NEVER = 1 << 62
_RECORD, _LOSS, _PARENT = range(3)  # the columns of an offer; its unit, step and edge follow


class Ranking:
    """`owners` has each unit's record, from 0. The kernel numbers the units from `first` on."""

    def __init__(
        self, kernel: Kernel, owners: Ints, first: int, n_records: int, n_paths: int
    ) -> None:
        if kernel.interface == 1:
            raise HmmcError(
                "this model was compiled by hmmc 0.1.0, which has no K best paths: "
                "save it, and compile the file again"
            )
        self._kind = kernel.record_type("hmmc_detour_walk")
        self._owners, self._first, self.n_paths = owners, first, n_paths
        self._losses = np.full((n_records, n_paths), np.inf)  # against the best path
        self._losses[:, 0] = 0
        self._last_detours = np.zeros((n_records, n_paths, 4), np.int64)  # from _PARENT on
        self._waiting = np.empty((0, 6))  # the best offers of each record, in order

    def passes(self) -> Iterator[Fields]:
        """The fields for each pass, which must run before the next are asked for."""
        for rank in range(self.n_paths):
            if np.isinf(self._losses[:, rank]).all():
                return
            offers, (walks, taken) = self._blank_offers(rank), self._walks(rank)
            detours = {"walks": walks, "first": self._first, "taken": taken, "offers": offers}
            yield {"detours": detours | {"n_offers": offers.shape[1]}}
            if rank + 1 < self.n_paths:
                self._choose(rank + 1, offers)

    @property
    def may_have_more(self) -> bool:
        return bool(np.isfinite(self._losses[:, -1]).any())

    def ranked(self, routes: Routes) -> Iterator[Routes]:
        """`routes` has `n_paths` for each record, all with the best score. Some may not exist."""
        assert routes.scores is not None
        losses = self._losses.ravel()
        routes = replace(routes, scores=routes.scores - losses)
        edges = np.flatnonzero(np.diff(np.isfinite(losses), prepend=False, append=False))
        return (routes.part(first, stop) for first, stop in edges.reshape(-1, 2).tolist())

    def _blank_offers(self, rank: int) -> Floats:
        """Where enough paths are waiting already, an offer has to beat the last of them."""
        n_wanted, limits = self.n_paths - rank - 1, np.full(len(self._losses), np.inf)
        last = self._waiting[self._places(self._waiting) == n_wanted - 1]
        records = indices(last[:, _RECORD])
        limits[records] = last[:, _LOSS] - self._losses[records, rank]
        limits[np.isinf(self._losses[:, rank])] = 0
        offers = np.full((len(self._owners), n_wanted, 3), -1.0)
        offers[:, :, 0] = limits[self._owners, None]
        return offers

    def _walks(self, rank: int) -> tuple[Any, Ints]:
        """Those of the units, and the detours that they take."""
        found, records = [np.empty((0, 3), np.int64)], np.arange(len(self._losses))
        ranks = np.where(np.isfinite(self._losses[:, rank]), rank, 0)
        while len(records := records[ranks > 0]):
            detours = self._last_detours[records, ranks[ranks > 0]]
            found.append(detours[:, 1:])
            ranks = detours[:, 0]
        taken, units = np.concatenate(found), np.arange(len(self._owners))
        taken = taken[np.lexsort((taken[:, 1], taken[:, 0]))]
        walks = np.zeros(len(units), self._kind)
        walks["next"], walks["stop"] = taken[:, 0].searchsorted([units, units + 1])
        if rank:
            _, unit, step, _ = self._last_detours[self._owners, rank].T
            walks["first_offer"] = np.where(units < unit, _NEVER, (step + 1) * (units == unit))
        return walks, np.ascontiguousarray(taken[:, 1:])

    def _choose(self, rank: int, offers: Floats) -> None:
        units, places = np.nonzero(offers[:, :, 1] >= 0)
        records, (losses, steps, edges) = self._owners[units], offers[units, places].T
        losses, parents = losses + self._losses[records, rank - 1], np.full(len(units), rank - 1)
        new = np.column_stack([records, losses, parents, units, steps, edges])
        waiting = np.concatenate([self._waiting, new])
        waiting = waiting[np.lexsort((waiting[:, _LOSS], waiting[:, _RECORD]))]
        chosen = waiting[(turns := self._places(waiting)) == 0]
        self._losses[served := indices(chosen[:, _RECORD]), rank] = chosen[:, _LOSS]
        self._last_detours[served, rank] = chosen[:, _PARENT:]
        self._waiting = waiting[(turns > 0) & (turns < self.n_paths - rank)]

    def _places(self, waiting: Floats) -> Ints:
        """Each offer's place among those of its record."""
        counts = np.bincount(indices(waiting[:, _RECORD]))
        return expand_runs(counts)[1]
