"""Sequence files as people save them."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import os
import subprocess
import tarfile
import threading
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from Bio import bgzf
from hypothesis import given, settings
from hypothesis import strategies as st
from xopen import xopen

from hmmc import HmmcWarning, InputError
from hmmc_runtime.io import files
from hmmc_runtime.io.dataset import encode_letters as encode
from hmmc_runtime.structure.alphabet import Alphabet

DNA = Alphabet(tuple("ACGT"), ambiguous=(("N", (0, 1, 2, 3)),), preset="dna")
PROTEIN = Alphabet(tuple("ACDEFGHIKLMNPQRSTVWY"), preset="protein")
WORDS = Alphabet(("rain", "sun", "grêle"))
FASTA = b">one first\nACGTAC\nGTNN\n>two\nTTGA\n"
FASTQ = b"@one first\nACGTACGTNN\n+\n@IIIIIIII+\n@two\nTTGA\n+two\n+III\n"
LINES = b"ACGTACGTNN\nTTGA\n"
RECORDS = [("one", "ACGTACGTNN"), ("two", "TTGA")]
NUMBERED = [("seq1", "ACGTACGTNN"), ("seq2", "TTGA")]


def records_of(path, alphabet=DNA):
    data = encode(path, alphabet, 1, 1 << 20)
    return [(name, alphabet.spell(data.codes(i))) for i, name in enumerate(data.names)]


@pytest.fixture
def read(folder):
    def read(content, alphabet=DNA):
        Path("input").write_bytes(content)
        return records_of(Path("input"), alphabet)

    return read


def zstd(content):
    with xopen(packed := io.BytesIO(), "wb", format="zst", threads=0) as stream:
        stream.write(content)
    return packed.getvalue()


def bgzip(content):
    writer = bgzf.BgzfWriter(fileobj=(packed := io.BytesIO()))
    packed.close = lambda: None
    writer.write(content)
    writer.close()
    return packed.getvalue()


ARCHIVES = {
    "gzip": lambda text: gzip.compress(text, mtime=0),
    "bgzip": bgzip,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": zstd,
}


@pytest.mark.parametrize("kind", ARCHIVES)
def test_joined_archives_are_read_whole_or_refused(read, kind):
    first, second = map(ARCHIVES[kind], (FASTA[:3], FASTA[3:]))

    assert read(first + second) == RECORDS
    for at in range(4 if kind == "zstd" else len(second)):  # its checksum is optional
        damaged = second[:at] + bytes([second[at] ^ 0x10]) + second[at + 1 :]
        with contextlib.suppress(InputError):  # a change to a date or a flag may be harmless
            assert read(first + damaged) == RECORDS


def test_padding_between_xz_streams_is_skipped(read):
    assert read(lzma.compress(FASTA[:20]) + bytes(4) + lzma.compress(FASTA[20:])) == RECORDS


SAVED_AS = {
    "clean": lambda text: text,
    "CRLF": lambda text: text.replace(b"\n", b"\r\n"),
    "CR": lambda text: text.replace(b"\n", b"\r"),
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text,
    "UTF-16": lambda text: text.decode().replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.decode().encode("utf-16-be"),
    "UTF-32": lambda text: text.decode().encode("utf-32"),
    "lower case": bytes.lower,
    "blank lines": lambda text: b"\n \n" + text.replace(b"\n", b"\n\t\n"),
    "trailing spaces": lambda text: text.replace(b"\n", b"  \n"),
    "no final newline": bytes.rstrip,
    "a leading comment": lambda text: b"; made by >me\n" + text,
    "UTF-16 in gzip": lambda text: gzip.compress(text.decode().encode("utf-16")),
    "joined gzips": lambda text: gzip.compress(text[:9]) + gzip.compress(text[9:]),
    "pzstd": lambda text: b"\x50\x2a\x4d\x18\x04\0\0\0size" + zstd(text),
    **ARCHIVES,
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(read, way):
    save = SAVED_AS[way]
    assert read(save(FASTA)) == read(save(FASTQ)) == RECORDS
    assert read(save(LINES)) == NUMBERED


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b">one\n  1 acgta cgtnn\n>two\nttg 3\n4a\n", RECORDS),
        (b">one\n;note\nACGTAC\n ; >not a header\nGTNN\n> two >2\nTTGA", RECORDS),
        (b">one\nACGTACGTNN\n\xef\xbb\xbf>two\nTT\xc2\xa0GA\n", RECORDS),
        (b"ACGTACGTNN\n; note\nTTGA\n", NUMBERED),
        (b"@one\nACGTA\nCGTNN\n+\n@IIII\n+IIII\n@two\nTTGA\n+\nIIII", RECORDS),
        (b"@a\n\n+\n\n@b\nA\n+\nI\n", [("a", ""), ("b", "A")]),
        (b">a\n>a\nC\n>\nG\n>b", [("a", ""), ("a", "C"), ("seq3", "G"), ("b", "")]),
        (">gène→1 x\nA\n".encode(), [("gène→1", "A")]),
        (">gène\nA\n".encode("cp1252"), [("gène", "A")]),
        (b">n\n" + b"N" * 3_000_000, [("n", "N" * 3_000_000)]),
        (b"", []),
    ],
    ids=lambda value: repr(value[:24]) if isinstance(value, bytes) else "",
)
def test_untidy_records(read, content, expected):
    assert read(content) == expected


def test_position_numbers_are_skipped_in_dna_that_is_no_preset(read):
    assert read(b">a\n1 ACG\n4 T\n", Alphabet(tuple("ACGT"))) == [("a", "ACGT")]


def test_numbered_lines_without_a_header_are_warned_of(read):
    with pytest.warns(HmmcWarning, match="each numbered line is read as a record"):
        assert len(read(b"   1 acgtacgtac\n  11 acgt\n")) == 2


def test_a_star_may_close_a_protein(read):
    assert read(b">a\nMK\nV*\n\n>b\nW\n*\n", PROTEIN) == [("a", "MKV"), ("b", "W")]
    for content in (b">a\nMK*V\n", b">a\nMK*\n;\nV\n"):
        with pytest.raises(InputError, match=r"position 3: '\*'"):
            read(content, PROTEIN)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_words(read, encoding):
    content = ">week\nRain  sun\n\tGRÊLE\n".encode(encoding)
    assert read(content, WORDS) == [("week", "rain sun grêle")]


def test_a_mark_that_is_a_letter_is_read_as_one(read):
    assert read(b"@;\n;@\n", Alphabet(("@", ";"))) == [("seq1", "@;"), ("seq2", ";@")]


def packed_in(kind):
    packed = io.BytesIO()
    if kind == "zip":
        with zipfile.ZipFile(packed, "w") as archive:
            archive.writestr("a.fa", FASTA)
    else:
        with tarfile.open(fileobj=packed, mode="w:gz") as archive:
            archive.addfile(tarfile.TarInfo("a.fa"))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b">a\nAC\n>b\nAC\nG!T\n", "record 'b', position 4: '!' is not in the alphabet"),
        (b">a\n1 AC12GT\n", "position 3: '1' is not"),
        (b">a\n316\n625\n", "only numbers, but the model reads 'A'"),
        (b">a\nAC>b\nGT\n", "a FASTA header must begin a line"),
        (b">a\nAC-T\n", "remove the gaps"),
        (">a\nACé\n".encode(), "position 3: 'é'"),
        (FASTQ[:-3], "'two' has 4 letters and 2 qualities"),
        (FASTQ + b"@three\n", "'three' has 0 letters"),
        (b"@a\nAC\n+\nIII\n@b\nA\n+\nI\n", "'a' has 2 letters and 3 qualities"),
        (FASTQ + b"ACGT\n", "after record 'two', expected a FASTQ header"),
        (b"LOCUS       AF129756   184666 bp    DNA\n", "this is GenBank"),
        (b"<!DOCTYPE html>\n", "this is HTML"),
        (packed_in("zip"), "zip archive"),
        (packed_in("tar"), "tar archive"),
        (bgzip(b"BAM\x01\0\0"), "samtools"),
        (b"\x7fELF\x02\x01\x01\0", "not a text file"),
        (FASTA.decode().encode("utf-16")[:-1], "not valid utf-16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=f"^input: .*{message}"):
        read(content)


@pytest.mark.parametrize("kind", ARCHIVES)
def test_an_archive_cut_anywhere_is_an_error(read, kind):
    packed = ARCHIVES[kind](FASTA)
    for size in range(1, len(packed)):
        with pytest.raises(InputError, match="cut short" if size >= 6 else "^input"):
            read(packed[:size])


@pytest.mark.needs("zstd")
def test_what_the_zstd_program_writes(read):
    assert read(subprocess.check_output(["zstd", "-19", "-c"], input=FASTA)) == RECORDS


@pytest.mark.parametrize("kind", ARCHIVES)
def test_an_archive_may_come_through_a_pipe(folder, kind):
    os.mkfifo(pipe := folder / "pipe")
    writer = threading.Thread(target=pipe.write_bytes, args=[ARCHIVES[kind](FASTA)])
    writer.start()
    assert records_of(pipe) == RECORDS
    writer.join()


def test_what_cannot_be_opened(folder):
    with pytest.raises(InputError, match="absent: cannot read: No such file"):
        records_of(Path("absent"))
    with pytest.raises(InputError, match="cannot read: Is a directory"):
        records_of(folder)


@settings(max_examples=200)
@given(
    sequences=st.lists(st.text("ACGT", min_size=1, max_size=90), min_size=1, max_size=4),
    description=st.text("é→ >;@+A", max_size=60),
    width=st.integers(1, 100),
    chunk=st.integers(16, 48),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_chunk_borders_may_fall_anywhere(
    read, monkeypatch, sequences, description, width, chunk, newline, encoding
):
    def wrapped(text):
        return "".join(text[at : at + width] + "\n" for at in range(0, len(text), width))

    monkeypatch.setattr(files, "CHUNK_BYTES", chunk)
    records = [(f"seq{i}", sequence) for i, sequence in enumerate(sequences, start=1)]
    for text in (
        "".join(f">{name} {description}\n;{description}\n{wrapped(s)}" for name, s in records),
        "".join(
            f"@{name} {description}\n{wrapped(s)}+{name} {description}\n{wrapped('@' * len(s))}"
            for name, s in records
        ),
        "\n".join(sequences),
    ):
        assert read(text.replace("\n", newline).encode(encoding)) == records


@pytest.mark.parametrize("chunk", range(16, 24))
def test_a_chunk_border_splits_no_word_and_no_character(read, monkeypatch, chunk):
    monkeypatch.setattr(files, "CHUNK_BYTES", chunk)
    words, letters = " ".join(["grêle", "sun", "rain"] * 20), "→←é" * 40
    assert read(words.encode(), WORDS) == [("seq1", words)]
    assert read(letters.encode(), Alphabet(tuple("→←é"))) == [("seq1", letters)]


EDITS = st.lists(
    st.tuples(
        st.integers(0, 200),
        st.integers(0, 6),
        st.binary(max_size=3) | st.sampled_from([bytes([byte]) for byte in b">@+;*\n\r 7\0"]),
    ),
    min_size=1,
    max_size=4,
)


@settings(max_examples=600)
@given(
    content=st.sampled_from([FASTA, FASTQ, LINES, b">a\nrain sun\n"]),
    way=st.sampled_from(list(SAVED_AS)),
    alphabet=st.sampled_from([DNA, PROTEIN, WORDS]),
    edits=EDITS,
)
def test_a_mutated_file_gives_records_or_our_own_error(read, content, way, alphabet, edits):
    mutated = bytearray(SAVED_AS[way](content))
    for at, size, replacement in edits:
        at %= len(mutated) + 1
        mutated[at : at + size] = replacement
    try:
        records = read(bytes(mutated), alphabet)
    except InputError as error:
        assert str(error).startswith("input: ")
    else:
        assert all(name.split() == [name] for name, _ in records)


@pytest.mark.parametrize(
    ("head", "line", "tail"),
    [(b">a\n", b"ACGT" * 15 + b"\n", None), (b">a\n", b"ACGT", None), (b"@a\n", b"ACGT", b"\n+\n")],
    ids=["wrapped", "one line", "FASTQ"],
)
def test_memory_does_not_grow_with_the_record(folder, head, line, tail):
    letters = line * (32_000_000 // len(line))
    Path("long").write_bytes(head + letters + (tail + letters if tail else b""))
    tracemalloc.start()
    try:
        data = encode(Path("long"), DNA, 1, 1 << 20)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 14_000_000
    assert np.array_equal(data.codes(0), np.tile(np.uint8([0, 1, 2, 3]), letters.count(b"A")))


@pytest.mark.parametrize("size", [20, 300_000])
def test_bgzip_and_plain_gzip_may_be_joined_unless_the_bgzip_is_cut(read, size):
    letters = np.random.default_rng(0).choice(list(b"ACGT"), size).astype("u1").tobytes()
    blocks, plain = bgzip(b">a\n" + letters + b"\n"), gzip.compress(b">b\nTT\n")
    records, cut = [("a", letters.decode()), ("b", "TT")], blocks[:-28]

    assert read(blocks + plain) == records
    assert read(plain + blocks) == records[::-1]
    for content in (cut, cut + plain, plain + cut, blocks + cut):
        with pytest.raises(InputError, match="closing block is missing"):
            read(content)
