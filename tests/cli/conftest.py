from pathlib import Path

import pytest

from hmmc.cli import main


@pytest.fixture
def cli(folder, capsys):
    """Runs a command in this process, beside rolls.fa, and returns its `out` and `err`."""
    Path("rolls.fa").write_text(">mixed\n1234512345123451234566666666666666666666\n>six\n6\n")

    def cli(line, *more, status=0):
        found = main.run([*line.split(), *more])
        written = capsys.readouterr()
        assert found == status, written.err
        return written

    return cli
