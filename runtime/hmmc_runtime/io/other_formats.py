"""Knowing the formats that are not read, so that they do not pass for letters."""

import re

from hmmc_runtime.errors import InputError
from hmmc_runtime.io.encoder import Encoder
from hmmc_runtime.io.files import decode_name

_BEGINNINGS = {
    rb"LOCUS {3,}\S+ +\d+ (bp|aa)": "GenBank",
    rb"ID {3}\S.*\d+ (BP|AA)\.": "EMBL or UniProt",
    rb"# STOCKHOLM": "Stockholm",
    rb"CLUSTAL.* multiple sequence alignment": "Clustal",
    rb"(?i)#NEXUS": "NEXUS",
    rb"(?i)#MEGA\s": "MEGA",
    rb"!![AN]A_(MULTIPLE_ALIGNMENT|SEQUENCE)|PileUp\s|.*MSF: *\d+ +Type:": "GCG or MSF",
    rb"@(HD\tVN|SQ\tSN):|\S+\t\d+\t\S+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t\S+\t\d+\t": "SAM",
    rb"##fileformat=VCF": "VCF",
    rb"##gff-version": "GFF",
    rb"HMMER\d": "a HMMER profile",
    rb"<\?xml |<hmm[ >]": "XML",
    rb"(?i)<!doctype html|<html": "HTML",
    rb"\{\\rtf": "RTF",
}
# Their first lines might be letters of some alphabet.
_BEGINNINGS_WITH_NUMBERS = {
    rb"\d+[ \t]+\d+[ \tA-Z]*\n\s*\S": "PHYLIP",
    rb"\S+(\t\d+){4,5}\s*(\n|\Z)": "an index (.fai) or a table of numbers",
}
_PIR = re.compile(rb">(?:[PF]1|[DR][LC]|N[13]|XX);.*\n(.*)\n([^>\n]+)[^>]*")


def refuse_other_formats(first: bytes, file: str, encoder: Encoder) -> None:
    """`first` is the file's first chunk."""
    head = first[:400]
    kinds = [kind for pattern, kind in _BEGINNINGS.items() if re.match(pattern, head)]
    if not (head.startswith((b">", b"@")) or encoder.spells(decode_name(head.split(b"\n")[0]))):
        kinds += [kind for form, kind in _BEGINNINGS_WITH_NUMBERS.items() if re.match(form, head)]
    if _is_pir(first, encoder):
        kinds.append("PIR")
    if kinds:
        raise InputError(f"{file}: this is {kinds[0]}, not FASTA, FASTQ or one sequence per line")


def _is_pir(first: bytes, encoder: Encoder) -> bool:
    """It differs from FASTA by a line of description, which may well be made of letters."""
    if not (record := _PIR.match(first)) or not record[0].rstrip().endswith(b"*"):
        return False
    description, letters = record[1].strip(), record[2].strip().removesuffix(b"*")
    return (
        not encoder.spells(decode_name(description))
        or len(description) < len(letters)
        or (description.isupper(), b" " in description) != (letters.isupper(), b" " in letters)
    ) and bool(letters)
