"""Sum up the islands of a BED file: python island_summary.py RECORD.fa.gz ISLANDS.bed"""

import gzip
import sys
from pathlib import Path


def gc_share(text: str) -> float:
    return (text.count("G") + text.count("C")) / max(len(text), 1)


fasta, bed = map(Path, sys.argv[1:])
with gzip.open(fasta, "rt") as lines:
    record = "".join(line.strip().upper() for line in lines if not line.startswith(">"))
rows = [line.split("\t") for line in bed.read_text().splitlines()]
islands = "".join(record[int(row[1]) : int(row[2])] for row in rows)
print(f"{len(rows)} CpG islands cover {len(islands) / len(record):.1%} of {len(record):,} letters.")
print(
    f"They are {gc_share(islands):.0%} GC; the whole record is {gc_share(record):.0%}. See {bed}."
)
