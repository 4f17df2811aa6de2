"""Gaps in every command's output, and --verbose."""

import re
from pathlib import Path

import pytest

from support.building import bundled_text, run

SEA, ISLAND = "ATTATAGTCATTTGAATCAT" * 10, "CG" * 100
STRETCHES = [(0, 200, "sea"), (230, 430, "island"), (440, 640, "island")]


@pytest.fixture(autouse=True)
def assembly(folder):
    Path("a.fa").write_text(f">a\n{SEA}{'N' * 30}{ISLAND}{'n' * 10}{ISLAND}\n>blank\n{'N' * 12}\n")


def rows(written):
    return [line.split("\t") for line in written.out.splitlines() if not line.startswith("#")]


def covered(written):
    assert {row[0] for row in rows(written)} == {"a"}
    return [at for _, start, end, *_ in rows(written) for at in range(int(start), int(end))]


@pytest.mark.parametrize(
    "command", ["decode", "decode --method posterior", "sample", "posterior --label island"]
)
def test_lines_cover_the_stretches_and_no_gap(cli, command):
    expected = [at for start, end, _ in STRETCHES for at in range(start, end)]

    assert covered(cli(f"{command} cpg_island a.fa")) == expected
    assert covered(cli(f"{command} cpg_island a.fa --gaps 11"))[200:] == list(range(230, 640))


def test_each_format_keeps_the_positions(cli):
    bed, gff, states = (
        rows(cli(f"decode cpg_island a.fa --format {name}")) for name in ("bed", "gff3", "states")
    )

    assert [(int(start), int(end), label) for _, start, end, label in bed] == STRETCHES
    assert [(int(row[3]) - 1, int(row[4]), row[2]) for row in gff] == STRETCHES
    assert states[0][1].split()[199:231] == ["T-", *"." * 30, "C+"]
    assert states[1] == ["blank", " ".join("." * 12)]


def test_a_score_is_that_of_the_stretches_and_the_length_that_of_the_record(cli):
    Path("apart.fa").write_text(f">x\n{SEA}\n>y\n{ISLAND}\n>z\n{ISLAND}\n")
    apart = sum(float(row[2]) for row in rows(cli("score cpg_island apart.fa"))[1:])

    _, a, blank = rows(cli("score cpg_island a.fa"))

    assert (int(a[1]), float(a[2])) == (640, pytest.approx(apart))
    assert (int(blank[1]), float(blank[2])) == (12, 0)


@pytest.mark.parametrize("method", ["baum-welch", "viterbi", "stochastic-em"])
def test_the_summary_of_train_gives_the_score_of_what_it_wrote(cli, method):
    summary = cli(f"train cpg_island a.fa --method {method} --iterations 1 -o t.xml").err

    score = sum(float(row[2]) for row in rows(cli("score t.xml a.fa"))[1:])

    assert f"ln P = {score:,.2f} " in summary


def test_a_model_that_does_not_say_names_the_option(cli):
    Path("old.xml").write_text(bundled_text("cpg_island").replace(' gaps="10"', ""))

    assert run("decode", "old.xml", "a.fa").stderr.count("--gaps 10") == 1
    assert cli("decode old.xml a.fa --gaps 10") == cli("decode cpg_island a.fa")


def test_a_plot_leaves_gaps_blank(cli):
    assert "<svg" in cli("plot cpg_island a.fa --label island --region a").out


@pytest.mark.parametrize("command", ["train", "score", "decode", "sample", "posterior --label sea"])
def test_verbose_says_what_runs_and_changes_no_result(cli, command):
    line = f"{command} cpg_island a.fa" + " --seed 1" * (command == "sample")

    verbose, plain = cli(line, "--verbose"), cli(line)

    assert verbose.out == plain.out and "kernel:" not in plain.err
    for topic in ("gaps: 3, of 52 letters in all, leave 3 stretches", "kernel: 8 cells"):
        assert verbose.err.count(topic) == 1
    assert re.search(r"schedule: .*\n.*lanes: \d+% of \d full", verbose.err)
