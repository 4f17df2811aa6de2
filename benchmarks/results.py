"""What results cost: for each of many short records, and in memory on one long record."""

from collections.abc import Callable
from functools import partial

import hmmc
from measuring import OUTPUT, best_times, heading, row, run_hmmc
from workloads import long_fasta

RECORDS, LENGTH = 20_000, 150
LONG = 10_000_000, 40_000_000
# Every letter has a silent state after it.
SILENT = """<hmm><alphabet preset="dna"/><emission name="e">uniform</emission>
<start><to state="read" p="1"/></start>
<state name="read" emit="e"><to state="rest" p="1"/></state>
<state name="rest"><to state="read" p="1"/></state></hmm>"""


def time_calls() -> None:
    model = hmmc.compile("cpg_island")
    generate = partial(model.generate, RECORDS, length=LENGTH, seed=1)
    data = model.encode([record.sequence for record in generate()])
    decode, sample = partial(model.decode, data), partial(model.sample, data, seed=1)
    # A path keeps what it has worked out, so each round needs new ones, whose time is taken off.
    calls: dict[str, list[Callable[[], object]]] = {
        '`decode(method="posterior")`': [partial(decode, method="posterior")],
        "`Path.segments()`": [lambda: [path.segments() for path in decode()], decode],
        "`generate`": [generate],
        "a sampled path's `log_probability`": [
            lambda: [path.log_probability for [path] in sample()],
            sample,
        ],
    }
    heading(f"Python calls on {RECORDS:,} records of {LENGTH} letters", "call", "µs for each")
    for name, actions in calls.items():
        whole, *preparing = best_times(*actions)
        row(name, f"{(whole - sum(preparing)) / RECORDS * 1e6:.1f}")


def measure_memory() -> None:
    (silent := OUTPUT / "silent.xml").write_text(SILENT)
    truth, states = ("--truth", OUTPUT / "truth.bed"), ("--format", "states")
    jobs: dict[str, Callable[[int], tuple[object, ...]]] = {
        "`generate --truth`": lambda n: ("generate", "cpg_island", "--length", n, *truth),
        "`generate`, a table": lambda n: ("generate", "copy_number", "--length", n),
        "`--format states`": lambda n: ("decode", "cpg_island", long_fasta(n), *states),
        "the same, with silent states": lambda n: ("decode", silent, long_fasta(n), *states),
    }
    heading("Peak MB on one record, with `--memory 32M`", "job", *(f"{n:,}" for n in LONG))
    for name, words in jobs.items():
        run_hmmc(*words(1000), "-o", OUTPUT / "out.txt")  # fills the cache
        usages = [run_hmmc(*words(n), "--memory", "32M", "-o", OUTPUT / "out.txt") for n in LONG]
        row(name, *(f"{usage.megabytes:.0f}" for usage in usages))


def main() -> None:
    time_calls()
    measure_memory()
