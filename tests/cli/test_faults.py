"""Faults lose nothing: signals, kills, full disks and closed pipes."""

import contextlib
import json
import os
import pty
import resource
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

import hmmc
from hmmc.cli.terminal import Bar
from hmmc_runtime.io.output import check_writable, whole_output
from support.building import command, run

NOBODY = 65534
ENDLESS = ["--tolerance", 0, "--iterations", 10**9]


@pytest.fixture(autouse=True)
def rolls(folder, casino, monkeypatch):
    """One long record, in a folder that also takes the temporary files."""
    casino.decode("1"), casino.score("1")  # built before any test limits the disk or the time
    faces = np.random.default_rng(0).integers(ord("1"), ord("7"), 2_000_000, dtype=np.uint8)
    Path("long.fa").write_bytes(b">long\n" + faces.tobytes())
    monkeypatch.setenv("TMPDIR", str(folder))


def files():
    return {path.name for path in Path().iterdir()} - {"long.fa", "rolls.fa"}


@contextlib.contextmanager
def started(*arguments, **options):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command(*arguments), **streams | options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition, process):
    deadline = time.monotonic() + 60
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.005)


@contextlib.contextmanager
def busy(name, *arguments):
    """A command that has read one long record from a pipe, and is now at work on it."""
    os.mkfifo("pipe")
    with started(name, "casino", "pipe", *arguments) as process:
        Path("pipe").write_bytes(Path("long.fa").read_bytes())
        Path("pipe").unlink()
        time.sleep(0.5)
        yield process


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_the_last_whole_iteration(casino, number):
    options = [*ENDLESS, "--history", "history.tsv", "-o", "out.xml"]
    with started("train", "casino", "long.fa", *options) as process:
        wait_for(Path("out.xml.resume").exists, process)
        process.send_signal(number)
        _, messages = process.communicate(timeout=30)
    assert process.returncode == 128 + number
    done = len(Path("history.tsv").read_text().splitlines()) - 1
    assert f"interrupted after {done:,} iteration" in messages
    expected = casino.train(Path("long.fa"), iterations=done, tolerance=0).model
    assert hmmc.compile("out.xml").transitions == expected.transitions
    assert files() == {"out.xml", "out.xml.resume", "history.tsv"}


def test_a_run_that_replaces_its_model_offers_no_resume(cli, monkeypatch):
    cli("models casino -o mine.xml")
    monkeypatch.setattr(Bar, "step", lambda *_: signal.default_int_handler(signal.SIGINT, None))
    assert "--resume" not in cli("train mine.xml rolls.fa -o mine.xml", status=130).err
    monkeypatch.setattr(Bar, "step", lambda *_: None)
    assert Path("mine.xml").read_text() == cli("train casino rolls.fa --iterations 1").out
    assert files() == {"mine.xml"}


def test_a_signal_stops_a_pass_inside_one_record():
    hours_of_work = ["--method", "stochastic-em", "--paths", 100_000, "--memory", "2G"]
    with busy("train", *hours_of_work, "-o", "out.xml") as process:
        process.terminate()
        _, messages = process.communicate(timeout=10)
    assert process.returncode == 128 + signal.SIGTERM
    assert "interrupted after 0 iterations" in messages


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_command_leaves_the_old_output_and_no_spool(number):
    Path("out.bed").write_text("old")
    with busy("sample", "--paths", 2000, "--memory", "8M", "-o", "out.bed") as process:
        process.send_signal(number)
        _, messages = process.communicate(timeout=10)
    assert process.returncode == (-number if number == signal.SIGKILL else 128 + number)
    assert (messages, files(), Path("out.bed").read_text()) == ("", {"out.bed"}, "old")


def test_resume_after_a_hard_kill_gives_the_uninterrupted_result(cli):
    options = "casino long.fa --method stochastic-em --random-start --tolerance 0 --iterations"
    with started("train", *options.split(), 10**9, "-o", "out.xml") as process:
        wait_for(Path("out.xml.resume").exists, process)
    saved = json.loads(Path("out.xml.resume").read_text())
    total = len(saved["current"]["history"]) + 3
    cli(f"train {options} {total} -o out.xml --resume")
    whole = cli(f"train {options} {total} --seed {saved['seed']}").out
    assert Path("out.xml").read_text() == whole
    assert not Path("out.xml.resume").exists()


@pytest.mark.parametrize(
    ("line", "room", "message"),
    [
        ("posterior casino long.fa --label fair -o out", 10**5, "out: cannot write"),
        ("posterior casino long.fa --label fair", 10**5, "TMPDIR"),
        ("score casino long.fa --memory 1M -o out", 10**5, "TMPDIR"),
        ("posterior casino long.fa --label fair --memory 32M -o out", 10**5, "TMPDIR"),
        ("train casino absent.fa -o out", 0, "out: cannot write"),
        ("train casino long.fa --iterations 0 -o out", 500, "out: cannot write"),
        ("generate casino --length 3 --count 90 --truth truth -o out", 500, "cannot write"),
        ("compile casino", 500, "casino: cannot write"),
    ],
)
@pytest.mark.filterwarnings("ignore:out.resume")
def test_a_full_disk_leaves_the_old_output_and_no_spool(cli, casino, line, room, message):
    casino.generate(length=1)
    Path("out").write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        written = cli(line, status=1)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert message in written.err
    assert "File too large" in written.err
    assert (written.out, files(), Path("out").read_text()) == ("", {"out"}, "old")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full")
def test_a_full_standard_output_is_reported_once():
    with Path("/dev/full").open("w") as full, started("models", "casino", stdout=full) as process:
        _, messages = process.communicate()
    assert messages == "error: standard output: cannot write: No space left on device\n"
    assert process.returncode == 1


def test_a_closed_pipe_ends_a_command_quietly():
    with started("decode", "casino", "long.fa", "--format", "states") as process:
        assert process.stdout.read(5) == "long\t"
        process.stdout.close()
        assert (process.wait(), process.stderr.read()) == (128 + signal.SIGPIPE, "")
    assert not files()


@pytest.mark.parametrize("option", ["-o", "--history"])
@pytest.mark.parametrize("path", ["absent/out", "long.fa/out", ".", "loop"])
def test_an_unwritable_output_is_reported_before_the_input_is_read(cli, option, path):
    Path("loop").symlink_to("loop")
    message = cli(f"train casino absent.fa {option} {path}", status=1).err
    assert message.startswith(f"error: {path}: cannot write")


@contextlib.contextmanager
def ordinary_user():
    """Root may write anywhere."""
    if os.getuid() != 0:
        yield
        return
    os.setresuid(NOBODY, NOBODY, 0)
    try:
        yield
    finally:
        os.setresuid(0, 0, 0)


def test_a_write_protected_file_stays():
    with ordinary_user(), tempfile.TemporaryDirectory() as own:
        Path(own, "kept").touch(0o444)
        check_writable(Path(own, "new"))
        with pytest.raises(hmmc.InputError, match="Permission denied"):
            check_writable(Path(own, "kept"))


@pytest.mark.parametrize("has_unnamed_files", [True, False])
def test_an_output_has_no_name_until_it_is_whole(monkeypatch, has_unnamed_files):
    if not has_unnamed_files:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
        monkeypatch.setattr("tempfile._O_TMPFILE_WORKS", False)
    with whole_output("new") as stream:
        stream.write("é\n" * 10**5)
        assert not files()
    assert Path("new").read_bytes() == "é\n".encode() * 10**5
    assert Path("new").stat().st_mode == Path("long.fa").stat().st_mode


def test_an_output_keeps_its_link_and_its_permissions():
    Path("real").touch(0o600)
    Path("link").symlink_to("real")
    with whole_output("link") as stream:
        stream.write("new")
    assert (Path("real").read_text(), Path("real").stat().st_mode & 0o777) == ("new", 0o600)
    assert files() == {"real", "link"}


def test_a_descriptor_is_written_to_and_not_replaced():
    assert run("models", "casino", "-o", "/dev/stdout").stdout.startswith("<hmm")


def test_a_terminal_shows_progress_and_gets_its_cursor_back():
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    arguments = ["train", "casino", "long.fa", *ENDLESS, "-o", "out.xml"]
    with started(*arguments, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        while b"ln P = -" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):  # how Linux says that the other side has closed
            while more := os.read(screen, 4096):
                shown += more
    os.close(screen)
    hide, show = b"\x1b[?25l", b"\x1b[?25h"
    assert shown.index(hide) < shown.index(b"iteration ") < shown.index(show)
    assert b"interrupted after" in shown[shown.index(show) :]


@pytest.mark.parametrize("module", ["logging", "numpy", "typer", "lxml.etree"])
@pytest.mark.parametrize("how", ["plainly", "in a finaliser", "as another error"])
@pytest.mark.slow
def test_ctrl_c_while_a_module_loads(module, how):
    script = f"""if True:
        import os, signal, sys, time

        def interrupt(*_):
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(1)

        class Finder:
            def find_spec(self, name, *_):
                if name == {module!r} and {how!r} == "in a finaliser":
                    type("Gone", (), {{"__del__": interrupt}})()
                    time.sleep(1)
                elif name == {module!r}:
                    try:
                        interrupt()
                    except KeyboardInterrupt:
                        raise KeyboardInterrupt if {how!r} == "plainly" else ImportError

        sys.meta_path.insert(0, Finder())
        from hmmc.cli.main import main
        main()
    """
    done = subprocess.run(
        [sys.executable, "-c", script, "check", "casino"], capture_output=True, check=False
    )
    assert (done.returncode, done.stderr) == (130, b"")


def test_garbage_is_collected_again_once_a_command_runs():
    script = """if True:
        import gc
        from hmmc.cli import main, modelling

        modelling.models = lambda: print(gc.isenabled())
        main.main()
    """
    printed = subprocess.check_output([sys.executable, "-c", script, "models"], text=True)
    assert printed == "True\n"
