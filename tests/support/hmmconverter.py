"""Small models in HMMConverter's dialect, and running them."""

from typer.testing import CliRunner

from hmmc.cli.main import app


def invoke(*arguments):
    """In this process. hmmc's own errors are raised."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def run_in(source, target, xml="model.xml", **options):
    """The scores that `hmmc run` prints."""
    flags = [f"--{name}={value}" for name, value in options.items()]
    lines = invoke("run", f"{source}/", f"{target}/", xml, *flags).stdout.splitlines()
    return [float(line.removeprefix("log_odds score    = ")) for line in lines]
