"""Calling the picture commands, and reading what they make."""

from xml.etree import ElementTree
from xml.sax.saxutils import quoteattr

from typer.testing import CliRunner

from hmmc.cli.app import make_app
from support.building import bundled_text

ODD_NAMES = ['<b>&"', r"_$a\N\$&amp;"]


def call(*arguments):
    """Standard output, if the command succeeds. Its errors are raised."""
    result = CliRunner().invoke(make_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def usage_error(*arguments):
    result = CliRunner().invoke(make_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 2, result.output
    return result.output


def svg_texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def casino_named(name):
    """The casino, with `name` for the model, its loaded state and that state's label."""
    text = bundled_text("casino")
    for old in ("casino", "L", "loaded"):
        text = text.replace(f'"{old}"', quoteattr(name))
    return text
