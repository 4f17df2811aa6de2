import logging
import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import hmmc

# Seeded, so that a failure repeats. A first example also runs the C compiler, hence no deadline.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

os.environ.setdefault("HMMC_CACHE", str(Path(__file__).parents[1] / "build" / "test-cache"))


def pytest_runtest_setup(item):
    for mark in item.iter_markers("needs"):
        for program in mark.args:
            if not shutil.which(program):
                pytest.skip(f"the program {program} is not installed")


@pytest.fixture(scope="session")
def casino():
    return hmmc.compile("casino")


@pytest.fixture
def told(caplog):
    """Runs a call, and returns what it logged."""

    def told(call, *arguments, **options):
        caplog.clear()
        with caplog.at_level(logging.INFO, "hmmc"):
            call(*arguments, **options)
        return "\n".join(caplog.messages)

    return told


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
