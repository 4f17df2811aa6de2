"""Time and peak memory against the length of one record, with --memory 32M."""

from matplotlib.figure import Figure

import workloads
from measuring import OUTPUT, Usage, heading, row, run_hmmc
from training import METHODS

MEGABASES = [2.5, 25, 80, 250]
COMMANDS = {method: ("train", "--method", method, "--iterations", 1) for method in METHODS} | {
    "decode": ("decode",)
}


def plot(usages: dict[str, list[Usage]]) -> None:
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    time, memory = figure.subplots(1, 2)
    for name, measured in usages.items():
        time.plot(MEGABASES, [usage.seconds for usage in measured], marker="o", label=name)
        memory.plot(MEGABASES, [usage.megabytes for usage in measured], marker="o")
    time.set(xlabel="length (Mb)", ylabel="seconds", ylim=(0, None))
    memory.set(xlabel="length (Mb)", ylabel="peak memory (MB)", ylim=(0, 200))
    time.legend(frameon=False)
    figure.savefig(OUTPUT / "lengths.png", dpi=110)


def main() -> None:
    usages: dict[str, list[Usage]] = {name: [] for name in COMMANDS}
    for megabases in [MEGABASES[0], *MEGABASES]:  # the first round fills the cache
        fasta = workloads.long_fasta(int(megabases * 1e6))
        for name, command in COMMANDS.items():
            usages[name].append(
                run_hmmc(
                    *command, "cpg_island", fasta, "--memory", "32M", "-o", OUTPUT / "long.out"
                )
            )
        fasta.unlink()
    usages = {name: measured[1:] for name, measured in usages.items()}

    title = "One record with `--memory 32M`"
    heading(title, "command", *(f"{length:g} Mb" for length in MEGABASES))
    for name, measured in usages.items():
        row(name, *(f"{usage.seconds:.1f} s, {usage.megabytes:.0f} MB" for usage in measured))
    plot(usages)
    print(f"\nThe plot is {OUTPUT / 'lengths.png'}.")
