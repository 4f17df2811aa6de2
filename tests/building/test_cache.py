"""Building and caching, mostly with a kernel so small that it compiles at once."""

import os
import signal
import subprocess
import sys
import sysconfig
import tempfile
import time
from pathlib import Path

import pytest

import hmmc
from hmmc_runtime.native import cache, kernels, toolchain
from support.building import command, run


def answer(number=42):
    """Loads a kernel as a new process would, and calls it."""
    kernels._loaded.clear()
    sources = {
        "kernel.c": f'#include "include/api.h"\nint answer(void) {{ return {number}; }}\n',
        "include/api.h": "int answer(void);\n",
    }
    return kernels.Kernels(sources).get("kernel.c").lib.answer()


def libraries(folder="cache"):
    return sorted(Path(folder).rglob("*.so"))


@pytest.fixture(autouse=True)
def empty_cache(folder, monkeypatch):
    monkeypatch.setenv("HMMC_CACHE", str(folder / "cache"))
    monkeypatch.setenv("HMMC_CFLAGS", "-O0")
    monkeypatch.setattr(kernels, "_loaded", {})
    (folder / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder / "tmp"))


@pytest.fixture
def no_headers(folder, monkeypatch):
    monkeypatch.setattr(sysconfig, "get_paths", lambda: {"include": str(folder)})


def script(name, body):
    Path(name).write_text(f"#!/bin/sh\n{body}\n")
    Path(name).chmod(0o755)
    return str(Path(name).absolute())


def test_a_library_is_built_once_and_moves_with_the_cache(monkeypatch):
    assert answer() == 42
    Path("cache").rename("moved")
    monkeypatch.setenv("HMMC_CACHE", "moved")
    monkeypatch.setattr(toolchain.Toolchain, "build", None)
    assert answer() == 42
    assert list(Path("moved").iterdir()) == libraries("moved")


def test_the_cache_is_private_whatever_the_umask():
    before = os.umask(0)
    try:
        answer()
    finally:
        os.umask(before)
    assert [path.stat().st_mode & 0o077 for path in (Path("cache"), *libraries())] == [0, 0]


def test_a_folder_that_others_can_write_to_is_not_used(monkeypatch, folder):
    monkeypatch.setenv("HOME", str(folder / "home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    Path("cache/planted").mkdir(parents=True)
    Path("cache").chmod(0o777)
    with pytest.warns(hmmc.HmmcWarning, match="HMMC_CACHE is not used"):
        assert answer() == 42
    assert (len(libraries()), len(libraries("home"))) == (0, 1)


def test_without_a_home_to_write_to_the_cache_is_among_the_temporary_files(monkeypatch):
    Path("file").touch()  # not even root can make a folder in it
    for name in ("HMMC_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(Path("file").absolute()))
    assert answer() == 42
    assert len(libraries(f"tmp/hmmc-{os.getuid()}")) == 1


@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_truncated_library_is_built_again(kept):
    answer()
    [library] = libraries()
    whole = library.read_bytes()
    library.unlink()  # this process has it mapped
    library.write_bytes(whole[: int(len(whole) * kept)])
    assert answer() == 42
    assert [path.stat().st_size for path in libraries()] == [len(whole)]


def test_another_cpu_or_other_flags_get_a_library_of_their_own(monkeypatch):
    answer()
    monkeypatch.setattr(toolchain, "_cpu", lambda: "flags: another")
    answer()
    assert len(libraries()) == 2
    monkeypatch.setenv("HMMC_CFLAGS", "-O0 '-DANSWER=3 + 4'")
    assert answer("ANSWER") == 7


def test_the_least_recently_used_and_abandoned_builds_go(monkeypatch):
    answer(1)
    [used_again] = libraries()
    answer(2)
    [unused] = set(libraries()) - {used_again}
    (abandoned := Path("cache/hmmc-build-old")).mkdir()
    (foreign := Path("cache/notes.txt")).touch()
    for age, path in enumerate([foreign, abandoned, used_again, unused]):
        os.utime(path, (age, age))
    monkeypatch.setattr(cache, "MAX_BYTES", unused.stat().st_size * 3 // 2)
    answer(1), answer(3)
    assert [path.exists() for path in (used_again, foreign)] == [True, True]
    assert [path.exists() for path in (unused, abandoned)] == [False, False]


def test_a_model_trains_without_pythons_headers(no_headers):
    assert toolchain.find_toolchain().headers is None
    counts = hmmc.compile("casino").counts("6")
    assert counts.transitions["start", "L"] == pytest.approx(0.75)


def test_no_compiler_gets_one_line_with_the_remedy(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setitem(sys.modules, "ziglang", None)
    with pytest.raises(hmmc.BuildError, match=r"^no C compiler.*gcc or clang.*install ziglang$"):
        answer()


@pytest.mark.parametrize(
    ("variable", "value", "message"),
    [
        ("CC", "absent-cc", "there is no C compiler 'absent-cc'"),
        ("CC", "true", "the C compiler failed"),
        ("HMMC_CFLAGS", "-fnonsense", "(?s)the C compiler failed.*\n.*nonsense"),
        ("HMMC_CFLAGS", "'-O1", "cannot read the variable HMMC_CFLAGS"),
    ],
)
def test_a_bad_setting_is_explained_and_leaves_nothing(monkeypatch, variable, value, message):
    monkeypatch.setenv(variable, value)
    with pytest.raises(hmmc.BuildError, match=message):
        answer()
    assert not list(Path().glob("cache/*"))


def test_a_signal_stops_the_compiler_too(monkeypatch):
    os.mkfifo("alive")
    monkeypatch.setenv("CC", script("slow-cc", f"sleep 60 >'{Path('alive').absolute()}'"))
    with subprocess.Popen(command("compile", "casino")) as process, Path("alive").open() as alive:
        process.terminate()
        assert process.wait(timeout=10) == 128 + signal.SIGTERM
        assert alive.read() == ""  # returns once no `sleep` is left
    assert not list(Path("cache").iterdir())
    assert not Path("casino").exists()


@pytest.mark.slow
def test_sixteen_processes_build_one_model_while_one_is_killed(monkeypatch, folder):
    # No compiler begins until all sixteen are waiting, so none finds the library ready.
    compiler = os.environ.get("CC") or toolchain.find_toolchain().command[0]
    wait = f"touch '{folder}/waiting.'$PPID; until [ -e '{folder}/go' ]; do sleep 0.2; done"
    monkeypatch.setenv("CC", script("patient-cc", f'{wait}; exec {compiler} "$@"'))
    arguments = ["generate", "casino", "--seed", 1, "--quiet"]  # its C is the quickest to build
    killed, *others = [
        subprocess.Popen(command(*arguments), stdout=subprocess.PIPE, text=True) for _ in range(16)
    ]
    try:
        while len(list(folder.glob("waiting.*"))) < 16:
            assert all(process.poll() is None for process in others)
            time.sleep(0.1)
    finally:
        killed.kill()
        Path("go").touch()
    killed.communicate()
    outputs = {(process.communicate()[0], process.returncode) for process in others}
    assert outputs == {(run(*arguments).stdout, 0)}
