"""Run the benchmarks that are named, or all of them, and print their tables as Markdown."""

import compileall
import importlib
import logging
import os
import sys
import warnings

BENCHMARKS = [
    "chromosomes",
    "columns",
    "training",
    "fitting",
    "language",
    "threads",
    "pairs",
    "annotations",
    "reads",
    "results",
    "commands",
    "lengths",
    "genes",
    "jax_peer",
]


def main() -> None:
    # Before NumPy loads: the peers get one thread too.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    from hmmc import HmmcWarning
    from measuring import OUTPUT
    from workloads import GENOME

    if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"unknown benchmark {min(unknown)}: choose from {', '.join(BENCHMARKS)}")
    warnings.simplefilter("ignore", HmmcWarning)
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    for package in ("hmmc", "hmmc_runtime"):  # as installing does, but not an editable install
        compileall.compile_dir(importlib.import_module(package).__path__[0], quiet=1)
    OUTPUT.mkdir(parents=True, exist_ok=True)
    if not GENOME.exists():
        print(f"There is no {GENOME} (see HMMC_REFERENCE_DATA), so what needs it is left out.")
    for name in sys.argv[1:] or BENCHMARKS:
        if name != "genes" or GENOME.exists():
            importlib.import_module(name).main()


if __name__ == "__main__":
    main()
