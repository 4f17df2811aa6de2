"""Every page's examples run, in order, in an empty folder that has a copy of examples/.

An `sh` block runs in bash, and the `python` blocks of a page share one namespace. The line
before a block may say `<!-- file: NAME -->` to write it to NAME instead, or `<!-- not run -->`.
"""

import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(
    r"^(?:<!-- (?P<note>not run|file: [^\n]+?) -->\n+)?```(?P<language>\w*)\n(?P<code>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)
# A page is skipped if it has such a command and the program is not installed.
OPTIONAL_PROGRAMS = {
    "bedtools": r"\bbedtools ",
    "blastn": r"\bt?blast[nx]\b",
    "dot": r"\bhmmc draw ",
    "gt": r"\bgt gff3",
}


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def blocks_of(page):
    found = BLOCK.finditer(page.read_text(encoding="utf-8"))
    return [block for block in found if block["note"] != "not run"]


def with_needs(page):
    commands = "".join(block["code"] for block in blocks_of(page) if block["language"] == "sh")
    programs = [name for name, use in OPTIONAL_PROGRAMS.items() if re.search(use, commands)]
    return pytest.param(page, id=name_of(page), marks=pytest.mark.needs(*programs))


@pytest.fixture
def readers_folder(folder, monkeypatch):
    """As for a reader: hmmc is on the path, and Python imports from the working folder."""
    shutil.copytree(ROOT / "examples", folder / "examples")
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.syspath_prepend(folder)
    before = set(sys.modules)
    yield folder
    for name in set(sys.modules) - before:
        file = vars(sys.modules[name]).get("__file__")
        if file and Path(file).resolve().is_relative_to(folder.resolve()):
            del sys.modules[name]


@pytest.mark.parametrize("page", [with_needs(page) for page in PAGES])
@pytest.mark.slow
def test_examples_run(page, readers_folder):
    namespace = {"__name__": "__main__"}
    for block in blocks_of(page):
        lines_before = block.string.count("\n", 0, block.start("code"))
        if block["note"]:
            file = readers_folder / block["note"].removeprefix("file: ")
            file.parent.mkdir(parents=True, exist_ok=True)
            file.write_text(block["code"], encoding="utf-8")
        elif block["language"] == "sh":
            done = subprocess.run(
                ["bash", "-euc", block["code"]],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
                check=False,
            )
            failed = done.returncode or "Traceback" in done.stderr
            assert not failed, f"{name_of(page)}:{lines_before}\n{block['code']}\n{done.stderr}"
        elif block["language"] == "python":
            importlib.invalidate_caches()
            exec(compile("\n" * lines_before + block["code"], str(page), "exec"), namespace)


def prose_of(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def leads_somewhere(page, link):
    file, _, anchor = unquote(link).partition("#")
    target = page.parent / file if file else page
    return target.exists() and (not anchor or anchor in anchors_of(target))


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_relative_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", prose_of(page))
    links = re.findall(r"\]\((?![a-z]+:)([^)\s]+)\)", prose)
    assert [link for link in links if not leads_somewhere(page, link)] == []
