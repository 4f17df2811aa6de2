"""A model that `convert` gets through a pipe."""

import subprocess
import sys

CHROMHMM = """1 1 E -1.0 1
probinit 1 1.0
transitionprobs 1 1 1.0
emissionprobs 1 0 K4 0 0.75
emissionprobs 1 0 K4 1 0.25
"""


def convert(name, text):
    command = [sys.executable, "-m", "hmmc", "convert", name]
    return subprocess.run(command, input=text, capture_output=True, text=True, check=False)


def test_a_pipe_is_converted():
    assert '<bernoulli of="K4" p="0.25"/>' in convert("/dev/stdin", CHROMHMM).stdout


def test_an_error_names_the_pipe():
    assert "standard input:2: " in convert("-", CHROMHMM.replace("probinit", "probe")).stderr
