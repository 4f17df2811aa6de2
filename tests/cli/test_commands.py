"""What each command writes, and how it refuses."""

import io
import math
import re
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
import typer
from Bio import SeqIO

import hmmc
from hmmc.cli.app import make_app
from support.building import ROOT, bundled_text, run

COMMANDS = typer.main.get_command(make_app()).commands
OWN_PAGES = {"run", "convert", "experiment", "draw", "plot"}


def rows(text):
    return [line.split("\t") for line in text.splitlines()]


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example_that_parses(cli, name):
    assert f"Example: hmmc {name}" in cli(f"{name} --help").out
    example = re.search(r"Example: hmmc \S+(.*)", COMMANDS[name].help)[1]
    COMMANDS[name].make_context(name, shlex.split(example))


@pytest.mark.parametrize("name", COMMANDS)
def test_the_reference_has_every_command_and_option(name):
    page = (ROOT / "docs" / "command-line.md").read_text()
    options = [] if name in OWN_PAGES else COMMANDS[name].params
    flags = [flag for option in options for flag in option.opts if flag.startswith("--")]
    assert [word for word in [f"hmmc {name}", *flags] if word not in page] == []


def test_version(cli):
    assert re.fullmatch(r"hmmc \d+\.\d+\.\d+\n", cli("--version").out)


def test_models_lists_and_prints(cli):
    assert re.search(r"^casino +A fair and a loaded die\.$", cli("models").out, re.MULTILINE)
    assert cli("models casino").out == bundled_text("casino")


def test_check_sums_a_model_up(cli):
    summary = cli("check casino").out
    assert all(fact in summary for fact in ("2 states", "8 transitions", "12 free values"))
    assert cli("check casino --quiet") == ("", "")


def test_check_gives_file_line_and_fix(cli):
    Path("bad.xml").write_text(bundled_text("casino").replace('emit="fair"', 'emit="fiar"'))
    assert re.search(
        r"^bad.xml:\d+: error: .*\n  fix: .*'fair'", cli("check bad.xml", status=1).err
    )


def test_score_of_one_roll(cli):
    header, mixed, six = rows(cli("score casino rolls.fa").out)
    assert header == ["name", "length", "log_likelihood"]
    assert (mixed[:2], six[:2]) == (["mixed", "40"], ["six", "1"])
    assert float(six[2]) == pytest.approx(math.log((1 / 6 + 1 / 2) / 2 * 0.0002), rel=1e-14)


def test_an_impossible_record_scores_minus_infinity_and_stops_the_rest(cli):
    hmmc.from_arrays([1], [[1]], [[0.5, 0, 0.5]], alphabet="abc", states=["s"]).save("model.xml")
    Path("mixed.fa").write_text(">good\naa\n>bad\naab\n")
    assert rows(cli("score model.xml mixed.fa").out)[2] == ["bad", "3", "-inf"]
    for command in ("train", "decode", "sample", "posterior --label s"):
        written = cli(f"{command} model.xml mixed.fa", status=1)
        assert not written.out
        assert "mixed.fa: record 'bad', position 3" in written.err


def test_an_empty_record_stops_training_unless_it_is_skipped(cli):
    Path("empty.fa").write_text(">nothing\n")
    assert rows(cli("score casino empty.fa").out)[1] == ["nothing", "0", "-inf"]
    written = cli("train casino rolls.fa empty.fa", status=1)
    assert not written.out
    assert "empty.fa: record 'nothing'" in written.err
    with pytest.warns(hmmc.HmmcWarning, match="skipping 1"):
        cli("train casino rolls.fa empty.fa --skip-impossible --iterations 1")


def test_no_records_is_a_warning_but_for_training_an_error(cli):
    Path("none.fa").touch()
    for command in ("score", "decode", "sample", "posterior --label fair"):
        with pytest.warns(hmmc.HmmcWarning, match="none.fa: there are no records"):
            cli(f"{command} casino none.fa")
    assert "no letters to train on" in cli("train casino none.fa", status=1).err


def test_decode_in_each_format(cli):
    bed = "mixed\t0\t20\tfair\nmixed\t20\t40\tloaded\nsix\t0\t1\tloaded\n"
    assert cli("decode casino rolls.fa").out == bed
    assert cli("decode casino rolls.fa --method posterior").out == bed
    assert cli("decode casino rolls.fa --label fair").out == "mixed\t0\t20\tfair\n"
    assert rows(cli("decode casino rolls.fa --format states").out) == [
        ["mixed", " ".join("F" * 20 + "L" * 20)],
        ["six", "L"],
    ]
    assert cli("decode casino rolls.fa --format gff3 --label fair").out.splitlines() == [
        "##gff-version 3",
        "##sequence-region mixed 1 40",
        "##sequence-region six 1 1",
        "mixed\thmmc\tfair\t1\t20\t.\t.\t.\tName=fair",
    ]


def test_known_labels_bind_the_path(cli):
    Path("known.bed").write_text("six 0 1 fair\n")
    assert cli("decode casino rolls.fa --labels known.bed").out.endswith("six\t0\t1\tfair\n")


def test_posterior_is_a_bedgraph(cli, casino):
    *mixed, six = rows(cli("posterior casino rolls.fa --label loaded").out)
    assert six == ["six", "0", "1", "0.750000"]
    values = [float(p) for _, start, end, p in mixed for _ in range(int(start), int(end))]
    assert values == pytest.approx(casino.posterior(Path("rolls.fa"))[0][:, 1], abs=5e-7)


def test_sample_numbers_its_paths_and_reports_a_seed_that_repeats_them(cli):
    first = cli("sample casino rolls.fa --paths 3")
    assert [row[4] for row in rows(first.out) if row[0] == "six"] == ["1", "2", "3"]
    seed = re.search(r"seed (\d+)", first.err)[1]
    assert cli(f"sample casino rolls.fa --paths 3 --seed {seed} --quiet") == (first.out, "")


def test_generate_writes_what_python_draws(cli, casino):
    fasta = cli("generate casino --count 3 --length 120 --seed 5 --truth truth.bed").out
    drawn = casino.generate(3, length=120, seed=5)
    assert [str(record.seq) for record in SeqIO.parse(io.StringIO(fasta), "fasta")] == [
        each.sequence for each in drawn
    ]
    assert rows(Path("truth.bed").read_text()) == [
        [f"seq{number}", *map(str, segment)]
        for number, each in enumerate(drawn, start=1)
        for segment in each.path.segments()
    ]


@pytest.mark.parametrize("method", ["baum-welch", "viterbi", "stochastic-em"])
def test_train_writes_what_python_trains(cli, casino, method, folder):
    options = f"--method {method} --iterations 3 --tolerance 0 --seed 2 --fix fair"
    summary = cli(f"train casino rolls.fa {options} --history history.tsv -o trained.xml").err
    expected = casino.train(
        Path("rolls.fa"), method=method, iterations=3, tolerance=0, seed=2, fix="fair"
    )
    assert "iteration limit after 3 iterations" in summary
    trained = hmmc.compile("trained.xml")
    assert trained.transitions == expected.model.transitions
    assert np.array_equal(trained.emissions["loaded"], expected.model.emissions["loaded"])
    header, *history = rows(Path("history.tsv").read_text())
    assert header == ["iteration", "log_likelihood", "seconds", "seed"]
    assert [float(row[1]) for row in history] == [each.log_likelihood for each in expected.history]
    assert {file.name for file in folder.iterdir()} == {"rolls.fa", "trained.xml", "history.tsv"}


def test_train_reads_a_pipe_many_times_over(cli):
    piped = run("train", "casino", "-", "--iterations", 3, input=Path("rolls.fa").read_text())
    assert piped.stdout == cli("train casino rolls.fa --iterations 3").out


@pytest.mark.parametrize(
    "line",
    [
        "nonsense",
        "score casino",
        "score casino rolls.fa --colour",
        "score casino rolls.fa --memory lots",
        "score casino rolls.fa --threads 0",
        "decode casino rolls.fa --format sam",
        "decode casino rolls.fa --format states --label fair",
        "train casino rolls.fa --method gibbs",
        "train casino rolls.fa --iterations -1",
        "train casino rolls.fa --tolerance nan",
        "train casino rolls.fa --pseudocount 0,5",
        "train casino rolls.fa --resume",
        f"sample casino rolls.fa --paths {10**20}",
        f"generate casino --length {10**20}",
    ],
)
def test_bad_usage_exits_2(cli, line):
    written = cli(line, status=2)
    assert not written.out
    assert "Usage:" in written.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("score casnio rolls.fa", "did you mean 'casino'?"),
        ("models casnio", "did you mean 'casino'?"),
        ("score casino absent.fa", "absent.fa: cannot read: No such file"),
        ("score casino rolls.fa --labels absent.bed", "absent.bed: cannot read"),
        ("score casino rolls.fa --memory 1K", "raise --memory"),
        ("score casino rolls.fa --band 3", "needs a pair-HMM"),
        ("score casino rolls.fa -o rolls.fa", "already uses this file"),
        ("score casino rolls.fa -o .", "cannot write: Is a directory"),
        (f"score casino rolls.fa -o {'n' * 300}", "cannot write: File name too long"),
        ("decode casino rolls.fa --label laoded", "did you mean 'loaded'?"),
        ("decode casino rolls.fa --format alignment", "needs a pair-HMM"),
        ("posterior casino rolls.fa", "as in --label fair"),
        ("train casino rolls.fa --only nothing", "nothing is named 'nothing'"),
        ("generate casino --length 0", "cannot emit a record of length 0"),
        ("generate casino -o same --truth same", "already uses this file"),
        ("evaluate rolls.fa rolls.fa", "rolls.fa: this is FASTA, not BED or GFF3"),
    ],
    ids=lambda text: text[:50],
)
def test_bad_input_exits_1_with_one_line(cli, line, message):
    written = cli(line, status=1)
    assert not written.out
    assert re.fullmatch(f"error: .*{re.escape(message)}.*\n", written.err)


def test_control_characters_do_not_reach_the_terminal(cli):
    assert "\x1b" not in cli("score casino", "\x1b[2J.fa", status=1).err


@pytest.mark.parametrize("stream", ["stdin", "stdout"])
def test_a_closed_standard_stream_is_an_error(cli, stream):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, stream, None)
        assert "error: standard" in cli("score casino -", status=1).err


@pytest.mark.parametrize(
    "line",
    [
        "decode casino {}",
        "decode casino {} --method posterior --format gff3",
        "posterior casino {} --label loaded",
        "sample casino {} --seed 1",
    ],
)
def test_an_empty_record_gets_a_warning_and_the_others_their_results(cli, line):
    Path("more.fa").write_text(Path("rolls.fa").read_text() + ">void\n")
    expected = cli(line.format("rolls.fa")).out

    done = run(*line.format("more.fa").split())

    assert done.stdout == expected
    assert "no result for 'void'" in done.stderr


def test_a_letter_that_fasta_would_take_for_a_header_is_refused(cli):
    hmmc.from_arrays([1], [[1]], [[0.5, 0.5]], alphabet="a>").save("model.xml")
    assert "for a header" in cli("generate model.xml --length 500", status=1).err


def test_a_race_with_weights_and_standard_errors(cli, casino):
    cli("generate casino --count 4 --length 3000 --seed 1 -o games.fa")
    Path("weights.tsv").write_text("seq1\t2\nseq2\t1\nseq3\t1\nseq4\t0.5\n")
    line = "train casino games.fa --method quasi-newton --race 3 --seed 1 --weights weights.tsv"

    summary = cli(f"{line} --standard-errors errors.tsv -o fit.xml").err

    model, weights = hmmc.compile("fit.xml"), [2, 1, 1, 0.5]
    score = model.score(Path("games.fa")) @ weights
    assert f"ln P = {score:,.2f}" in summary and f"AIC = {24 - 2 * score:,.2f}" in summary
    assert re.search(r"[1-4] of 4 starts reached the best value", summary)
    rows = [line.split("\t") for line in Path("errors.tsv").read_text().splitlines()[1:]]
    table = {tuple(row[:3]): tuple(map(float, row[3:])) for row in rows}
    errors = model.standard_errors(Path("games.fa"), weights=weights)
    assert table["parameter", "cheat", "."] == pytest.approx(
        (model.parameters["cheat"], errors.parameters["cheat"]), 1e-5
    )
    assert table["emission", "loaded", "6"] == pytest.approx(
        (model.emissions["loaded"][5], errors.emissions["loaded"][5]), 1e-5
    )
    assert len(table) == 3 + 8 + 12
