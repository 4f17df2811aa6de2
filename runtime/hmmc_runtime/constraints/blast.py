"""Tubes around the matches that NCBI BLAST+ finds between the two sequences of a pair."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from hmmc_runtime.basics.arrays import Ints, indices
from hmmc_runtime.constraints.tubes import Tube, Tubes
from hmmc_runtime.errors import HmmcError, InputError, listing, warn
from hmmc_runtime.io.dataset import Dataset

BlastProgram = Literal["blastn", "tblastx"]

_NUCLEOTIDES = frozenset("ACGTURYSWKMBDHVN")
_EXPECT = "0.001"  # a chance match would pull the tube away from the true alignment
_LEAST_BITS = 30  # of what is left of a match; less would not have been found by itself
_FREE_COLUMNS = 3  # a model of codons stops in one of any three
_OPTIONS = {"blastn": ["-task", "blastn"], "tblastx": []}
_COLUMNS = "6 qstart sstart qend send bitscore qseq sseq"


class Match(NamedTuple):
    score: float
    blocks: Ints  # its parts without gaps: rows of x1, y1, x2, y2, counted from 1


def blast_tubes(data: Dataset, program: BlastProgram, radius: int) -> Tubes:
    """Runs BLAST on every pair now. A pair with no match is unrestricted."""
    if strangers := [s for s in data.alphabet.spellings if s.upper() not in _NUCLEOTIDES]:
        raise InputError(
            f"{program} compares nucleotides, but the model's alphabet has {listing(strangers, 3)}"
        )
    if (executable := shutil.which(program)) is None:
        raise HmmcError(
            f"the program {program} is not on the PATH: install NCBI BLAST+ (on Debian and "
            "Ubuntu `apt install ncbi-blast+`, on macOS `brew install blast`)"
        )
    tubes: list[Tube | None] = []
    unmatched = []
    for x in range(0, len(data), 2):
        boxes = _shortened(best_chain(_search(executable, program, data, x)))
        tubes.append(Tube(boxes, radius) if len(boxes) else None)
        if not len(boxes):
            unmatched.append("&".join(data.names[x : x + 2]))
    if unmatched:
        warn(f"{program} finds no match in {listing(unmatched, 3)}, so no tube applies there")
    return tubes.__getitem__


def best_chain(matches: list[Match]) -> list[Match]:
    """Of the sets in which each match lies after the last in x and in y, that of highest score.

    A match that overlaps the one before loses its head, and that share of its score.
    """
    ordered = sorted(matches, key=lambda match: tuple(match.blocks[-1, 2:]))
    ends = indices([match.blocks[-1, 2:] for match in ordered]).reshape(-1, 2)
    totals, before = np.array([match.score for match in ordered]), [-1] * len(ordered)
    for index, match in enumerate(ordered):
        start = match.blocks[0, :2]
        shares = ((ends[index] - ends[:index]) / (ends[index] - start + 1)).min(axis=1).clip(max=1)
        is_worthwhile = (shares == 1) | (shares * match.score >= _LEAST_BITS)
        if len(fitting := np.flatnonzero(is_worthwhile)):
            joined = totals[fitting] + shares[fitting] * match.score
            if joined.max() > totals[index]:
                before[index], totals[index] = int(fitting[joined.argmax()]), joined.max()
    chain, index = [], int(totals.argmax()) if ordered else -1
    while index >= 0:
        chain.append(
            ordered[index] if before[index] < 0 else _after(ordered[index], ends[before[index]])
        )
        index = before[index]
    return chain[::-1]


def _after(match: Match, corner: Ints) -> Match:
    blocks = match.blocks.copy()
    blocks[:, :2] += (corner + 1 - blocks[:, :2]).max(axis=1, keepdims=True).clip(0)
    return Match(match.score, blocks[blocks[:, 0] <= blocks[:, 2]])


def _search(executable: str, program: BlastProgram, data: Dataset, x: int) -> list[Match]:
    """The matches on the forward strands of records x and x + 1."""
    if not data.lengths[x : x + 2].all():
        return []
    command = [str(Path(executable).absolute()), *_OPTIONS[program], "-query", "x", "-subject", "y"]
    command += ["-strand", "plus", "-evalue", _EXPECT, "-outfmt", _COLUMNS]
    try:
        with tempfile.TemporaryDirectory(prefix="hmmc-") as folder:
            for name, record in (("x", x), ("y", x + 1)):
                letters = data.alphabet.spell(data.codes(record)).upper().replace("U", "T")
                Path(folder, name).write_text(f">{name}\n{letters}\n")
            # The variable turns off the usage report that BLAST+ would send to NCBI.
            done = subprocess.run(
                command,
                cwd=folder,
                env=os.environ | {"BLAST_USAGE_REPORT": "false"},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
            )
    except OSError as error:
        raise HmmcError(f"cannot run {executable}: {error.strerror or error}") from error
    if done.returncode:
        raise HmmcError(
            f"{data.place(x)}: {program} ended with status {done.returncode}: "
            f"{done.stderr.strip()[:500]}"
        )
    try:
        found = [_match(line, program) for line in done.stdout.splitlines()]
    except ValueError:
        raise HmmcError(f"{executable} does not write the table of NCBI BLAST+") from None
    return [match for match in found if match]


def _match(line: str, program: BlastProgram) -> Match | None:
    *corners, score, top, bottom = line.split("\t")
    x1, y1, x2, y2 = map(int, corners)
    if x1 > x2 or y1 > y2:
        return None
    if program == "tblastx":  # it makes no gaps
        return Match(float(score), indices([[x1, y1, x2, y2]]))
    reads = np.array([np.frombuffer(row.encode(), np.uint8) != ord("-") for row in (top, bottom)])
    positions = reads.cumsum(axis=1).T + indices([x1 - 1, y1 - 1])
    edges = np.flatnonzero(np.diff(reads.all(axis=0), prepend=False, append=False))
    return Match(float(score), np.hstack([positions[edges[::2]], positions[edges[1::2] - 1]]))


def _shortened(chain: list[Match]) -> Ints:
    """The chain's blocks, with free columns after each, in which a path can cross a gap in y."""
    boxes = np.vstack([np.empty((0, 4), np.int64), *(match.blocks for match in chain)])
    boxes[:, 2:] -= _FREE_COLUMNS
    return boxes[boxes[:, 0] <= boxes[:, 2]]
