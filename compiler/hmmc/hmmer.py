"""A HMMER3 profile as a native model: its core of match, insert and delete states."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hmmc.language import writer
from hmmc.language.sums import ERROR_PAST
from hmmc.language.tree import Element
from hmmc_runtime.arrays import Floats
from hmmc_runtime.errors import InputError, listing, suggest
from hmmc_runtime.extras import require
from hmmc_runtime.sequences.files import decode_name, read_chunks, split_lines

LEFT_OUT = (
    "HMMER's local alignment, flanking states, null model and E-value statistics: "
    "the core model reads one whole domain, and its scores are not bit scores"
)

_PRESETS = {"amino": "protein", "DNA": "dna", "RNA": "rna"}
_DIGITS = 7  # a profile holds five decimals of each logarithm


def is_profile(path: Path) -> bool:
    return next(read_chunks(path), b"").lstrip().startswith(b"HMMER")


def convert_profile(path: Path, name: str | None = None) -> bytes:
    """`name` chooses one profile, by name or accession, from a file of several."""
    profile = _choose(path, name)
    if (preset := _PRESETS.get(profile.alphabet.type)) is None:
        raise InputError(f"{path}: the profile is not one of proteins, DNA or RNA")
    moves, matches, inserts = (
        np.array(matrix, dtype=float)
        for matrix in (
            profile.transition_probabilities,
            profile.match_emissions,
            profile.insert_emissions,
        )
    )
    last = len(moves) - 1
    root = writer.new_model(_text(profile.name), _text(profile.description))
    writer.add(root, "alphabet", preset=preset)
    for k in range(last + 1):
        for kind, table in (("M", matches), ("I", inserts))[k == 0 :]:
            values = _rounded(table[k], f"{path}: the emissions of {kind}{k}")
            writer.add(root, "emission", writer.numbers(values), name=f"{kind}{k}")

    def add_row(row: Element, state: str, targets: list[str], values: Floats) -> None:
        shares = _rounded(values[: len(targets)], f"{path}: the transitions from {state}")
        for target, share in zip(targets, shares.tolist(), strict=True):
            writer.add(row, "to", state=target, p=share)

    # The columns of `moves` are MM, MI, MD, IM, II, DM and DD. Node 0's match state is the start.
    for k in range(last + 1):
        match, insert, delete = f"M{k}", f"I{k}", f"D{k}"
        onward, skip = (f"M{k + 1}", [f"D{k + 1}"]) if k < last else ("end", [])
        row = (
            writer.add(root, "state", name=match, emit=match, label="match")
            if k
            else writer.add(root, "start")
        )
        add_row(row, match, [onward, insert, *skip], moves[k, :3])
        row = writer.add(root, "state", name=insert, emit=insert, label="insert")
        add_row(row, insert, [onward, insert], moves[k, 3:5])
        if k:
            add_row(writer.add(root, "state", name=delete), delete, [onward, *skip], moves[k, 5:])
    return writer.to_bytes(root)


def _rounded(values: Floats, what: str) -> Floats:
    """Short numbers that sum to 1: the largest takes up the rounding."""
    if not abs((total := values.sum()) - 1) <= ERROR_PAST:
        raise InputError(f"{what} sum to {total:.6g}, not 1: the profile is damaged")
    rounded = np.array([float(f"{value:.{_DIGITS}g}") for value in values / total])
    rounded[rounded.argmax()] = round(rounded.max() + 1 - rounded.sum(), 14)
    return rounded


def _text(field: str | bytes | None) -> str:
    """pyhmmer gives bytes before version 0.12."""
    return field.decode(errors="replace") if isinstance(field, bytes) else field or ""


def _choose(path: Path, name: str | None) -> Any:
    plan7 = require("pyhmmer.plan7", "hmmer", "reading a HMMER profile")
    names: list[str] = []
    chosen = None
    for text in _records(path):
        try:
            with plan7.HMMFile(io.BytesIO(text)) as file:
                profile = file.read()
            own, accession = _text(profile.name), _text(profile.accession)
        except (ValueError, EOFError, OSError, RuntimeError) as error:
            raise InputError(
                f"{path}: profile {len(names) + 1} is damaged or cut short: {error}"
            ) from None
        if name in (own, accession, accession.partition(".")[0]):
            return profile
        names.append(own)
        chosen = profile
    if name is not None:
        raise InputError(f"{path}: there is no profile {name!r}: {suggest(name, names)}")
    if len(names) != 1:
        raise InputError(
            f"{path}: the file holds {len(names):,} profiles ({listing(names)}): "
            "choose one with --name"
        )
    return chosen


def _records(path: Path) -> Iterator[bytes]:
    """Each profile's text, whatever the file's compression, encoding and line ends."""
    lines: list[bytes] = []
    for line in split_lines(read_chunks(path)):
        if line := line.strip():
            lines.append(decode_name(line).encode() + b"\n")
        if line == b"//":
            yield b"".join(lines)
            lines = []
    if lines:
        yield b"".join(lines)
