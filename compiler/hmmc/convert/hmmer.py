"""A HMMER3 profile as a native model: its core of match, insert and delete states."""

import io
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hmmc.language import limits, writer
from hmmc.language.tree import Element
from hmmc_runtime.basics.arrays import Floats
from hmmc_runtime.errors import InputError, listing, require, suggest
from hmmc_runtime.structure.sums import ERROR_PAST
from hmmc_runtime.toolkit.parts import read_chunks, read_lines

LEFT_OUT = (
    "HMMER's local alignment, flanking states, null model and E-value statistics: "
    "the core model reads one whole domain, and its scores are not bit scores"
)

_PRESETS = {"amino": "protein", "DNA": "dna", "RNA": "rna"}
_DIGITS = 7  # a profile holds five decimals of each logarithm


def is_profile(path: Path, file: str = "") -> bool:
    return next(read_chunks(path, file), b"").lstrip().startswith(b"HMMER")


def convert_profile(path: Path, name: str | None = None, file: str = "") -> bytes:
    """`name` chooses one profile, by name or accession, from a file of several. Errors call it
    `file`, if the path is that of a copy."""
    file = file or str(path)
    profile = _choose(path, name, file)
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
    writer.add(root, "alphabet", preset=_PRESETS[profile.alphabet.type])
    for k in range(last + 1):
        for kind, table in (("M", matches), ("I", inserts))[k == 0 :]:
            values = _rounded(table[k], f"{file}: the emissions of {kind}{k}")
            writer.add(root, "emission", writer.numbers(values), name=f"{kind}{k}")

    def add_row(row: Element, state: str, targets: list[str], values: Floats) -> None:
        shares = _rounded(values[: len(targets)], f"{file}: the transitions from {state}")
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


def _parse(text: str, place: str) -> Any:
    plan7 = require("pyhmmer.plan7", "hmmer", "reading a HMMER profile")
    if text.startswith("HMMER2"):
        raise InputError(f"{place} is in HMMER2's format: update it with `hmmconvert`")
    # pyhmmer ends the process on a profile with no known alphabet, so look at the header first.
    header = text.partition("\nHMM ")[0]
    alphabets, lengths = (re.findall(rf"(?m)^{tag}(.*)$", header) for tag in ("ALPH", "LENG"))
    if len(alphabets) != 1 or not re.fullmatch(r"(?i) (amino|dna|rna)", alphabets[0]):
        raise InputError(f"{place} needs one line ALPH, with amino, DNA or RNA")
    try:
        if "\0" in text or not all(0 < int(length) <= limits.STATES // 3 for length in lengths):
            raise ValueError("it holds a null byte, or its LENG is out of range")
        with plan7.HMMFile(io.BytesIO(text.encode())) as file:
            if (profile := file.read()) is None:
                raise EOFError("the text ends too soon")
    except (ValueError, EOFError, OSError, RuntimeError) as error:
        raise InputError(f"{place} is damaged or cut short: {error}") from None
    return profile


def _choose(path: Path, name: str | None, file: str) -> Any:
    names: list[str] = []
    chosen = None
    for text in _records(path, file):
        profile = _parse(text, f"{file}: profile {len(names) + 1}")
        own, accession = _text(profile.name), _text(profile.accession)
        if name in (own, accession, accession.partition(".")[0]):
            return profile
        names.append(own)
        chosen = profile
    if name is not None:
        raise InputError(f"{file}: there is no profile {name!r}: {suggest(name, names)}")
    if len(names) != 1:
        raise InputError(
            f"{file}: the file holds {len(names):,} profiles ({listing(names)}): "
            "choose one with --name"
        )
    return chosen


def _records(path: Path, file: str) -> Iterator[str]:
    """Each profile's text, whatever the file's compression, encoding and line ends."""
    lines: list[str] = []
    for _, line in read_lines(path, file):
        if line := " ".join(line.split()):
            lines.append(line + "\n")
        if line == "//":
            yield "".join(lines)
            lines = []
    if lines:
        yield "".join(lines)
