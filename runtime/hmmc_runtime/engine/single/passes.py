"""Passes of a single-sequence kernel over some stretches."""

from dataclasses import dataclass

import numpy as np

from hmmc_runtime.basics.arrays import Bools, Floats, Ints, sum_by
from hmmc_runtime.engine.calls import Outcome
from hmmc_runtime.engine.driver import Driver
from hmmc_runtime.engine.single import account
from hmmc_runtime.engine.single.calls import PieceCalls
from hmmc_runtime.engine.single.cuts import CutSearch
from hmmc_runtime.engine.single.joins import Joins, chained, why_not_join
from hmmc_runtime.engine.single.pieces import Pieces, cut_pieces
from hmmc_runtime.engine.sizing import AUTO, CHECKPOINT, LONG_BLOCK
from hmmc_runtime.io.store import Store
from hmmc_runtime.native.abi import Fields

_MANY_PIECES = 1 << 10


@dataclass(frozen=True, slots=True)
class _Division:
    """The pieces in the order of their letters, for one choice of cuts."""

    holding: bytes
    pieces: Pieces
    owners: Ints
    links: Ints  # the pieces that are joined
    joins: Joins | None
    calls: PieceCalls


class PiecePasses:
    """Keeps what it has prepared, since training and sampling run it again and again.

    `stretches` are whole pieces. `fields` are those of hmmc_job that stay the same.
    """

    def __init__(
        self,
        driver: Driver,
        stretches: Pieces,
        fields: Fields,
        counted: bool = False,
        listed: bool = False,
    ) -> None:
        self._driver, self._stretches, self._counted = driver, stretches, counted
        self._walks, self._listed = counted or "trace" in fields, listed
        self._cuts = CutSearch(driver, stretches, fields, self._walks)
        self._fields = fields | self._cuts.columns | _letters_at_hand(driver, stretches)
        self._division: _Division | None = None

    def run(self, changes: Fields, outputs: Ints | None = None) -> Outcome:
        """`changes` are the weights and the draws; `outputs` where each stretch's trace begins."""
        if not len(self._cuts.candidates):
            division = self._division or self._divide(np.zeros(0, dtype=bool))
            return self._run(division, changes, outputs)[0]
        holding, is_retry = self._cuts.search(changes), False
        while True:
            division = self._divide(holding)
            outcome, piece_scores = self._run(division, changes, outputs)
            if not len(wrong := self._wrong_cuts(division, piece_scores)):
                return outcome
            self._driver.runner.tell(
                f"fall-back: the pass is redone, since {len(wrong):,} of the cuts proved wrong"
            )
            if is_retry:  # rather than try again and again, trust no window of these stretches
                owners = self._cuts.candidates.owners
                wrong = np.flatnonzero(np.isin(owners, owners[wrong]))
            self._cuts.give_up(wrong)
            is_retry = True

    def _wrong_cuts(self, division: _Division, piece_scores: Floats) -> Ints:
        """The cuts whose windows misled, less those of stretches that truly have no path.

        A piece without a path reaches an empty column, which differs from the next piece's, so
        its cut looks wrong. If no earlier cut of the stretch is wrong, that piece began from the
        true column. Then the whole stretch has no path, and a second pass could only say so again.
        """
        if not len(wrong := self._cuts.misled()):
            return wrong
        owners = self._cuts.candidates.owners[wrong]
        after_dead_piece = np.isin(wrong, division.pieces["exit"][np.isneginf(piece_scores)])
        stretches, firsts = np.unique(owners, return_index=True)
        return wrong[~np.isin(owners, stretches[after_dead_piece[firsts]])]

    def _divide(self, holding: Bools) -> _Division:
        if self._division is None or self._division.holding != holding.tobytes():
            self._division = None  # its memory may be needed
            self._division = self._new_division(holding)
        return self._division

    def _new_division(self, holding: Bools) -> _Division:
        driver, fields, candidates = self._driver, self._fields, self._cuts.candidates
        pieces, owners = cut_pieces(self._stretches, candidates[holding])
        links, joins, refusal = owners[:0], None, ""
        if not holding.all():
            shorter, their_owners = cut_pieces(self._stretches, candidates)
            touching = chained(shorter, ~holding)
            if not (refusal := why_not_join(driver, fields, shorter, pieces, touching)):
                pieces, owners, links = shorter, their_owners, touching
                joins = Joins(driver, pieces[links], ~holding, fields)
        if 2 * len(links) > len(pieces) and fields.get("schedule", AUTO) == AUTO and self._walks:
            # Walks would not merge within a block either.
            fields = fields | {"schedule": CHECKPOINT, "block": LONG_BLOCK}
        called = np.arange(len(pieces))
        if joins and not self._walks:  # they have their scores already
            called = np.delete(called, links)
        function = "hmmc_walk" if self._walks else "hmmc_score"
        calls = PieceCalls(driver, function, pieces, fields, called, self._counted, self._listed)
        account.tell_cuts(driver, holding, self._cuts.widest, refusal)
        account.tell_calls(driver, calls, self._walks)
        return _Division(holding.tobytes(), pieces, owners, links, joins, calls)

    def _run(
        self, division: _Division, changes: Fields, outputs: Ints | None
    ) -> tuple[Outcome, Floats]:
        """The outcome by stretch, and the score of each piece."""
        calls, owners, scores = division.calls, division.owners, np.empty(len(division.pieces))
        if division.joins:
            scores[division.links] = division.joins.run(changes)
        if outputs is not None:
            calls.pieces["output"] = outputs[owners[calls.order]] + calls.pieces["position"]
        outcome = Outcome(scores, np.zeros(self._driver.emissions.n_statistics * self._counted))
        calls.run(changes, outcome)
        account.tell_fall_backs(self._driver, calls)
        outcome.scores = sum_by(owners, scores, len(self._stretches))
        outcome.lists = [(owners[pieces], items) for pieces, items in outcome.lists]
        return outcome, scores


def _letters_at_hand(driver: Driver, stretches: Pieces) -> Fields:
    """A system call for each short piece would take longer than its steps, so a spooled store is
    mapped, if the part that these stretches lie in is small enough."""
    letters = driver.emissions.fields.get("letters")
    if len(stretches) < _MANY_PIECES or not (isinstance(letters, Store) and letters.file):
        return {}
    span = stretches["offset"].max() + stretches["length"].max() - stretches["offset"].min()
    is_small = span * letters.dtype.itemsize <= 2 * driver.settings.buffer_memory
    return {"letters": letters.mapped()} if is_small else {}
