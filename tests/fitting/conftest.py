import pytest

from support.building import compile_text
from support.densities import every_family
from support.tied import TIED


@pytest.fixture(scope="session")
def tied():
    return compile_text(TIED)


@pytest.fixture(scope="session")
def families():
    return compile_text(every_family().xml())


@pytest.fixture(scope="session")
def rolls(casino):
    return casino.encode([each.sequence for each in casino.generate(20, length=2000, seed=1)])
