"""What the log says about the passes of a single-sequence kernel."""

from hmmc_runtime.basics.arrays import Bools
from hmmc_runtime.engine.driver import Driver
from hmmc_runtime.engine.single.calls import PieceCalls
from hmmc_runtime.engine.single.pieces import n_steps
from hmmc_runtime.engine.sizing import AUTO, SCHEDULES
from hmmc_runtime.errors import counted


def tell_cuts(driver: Driver, holding: Bools, widest: int, refusal: str) -> None:
    if not (driver.runner.tells and len(holding)):
        return
    n_failed = len(holding) - int(holding.sum())
    driver.runner.tell(f"cuts: {len(holding) - n_failed:,} of {len(holding):,} hold by windows")
    cause = f"the model does not forget within {widest:,} letters"
    if refusal:
        driver.runner.tell(f"fall-back: {n_failed:,} cuts are left out: {cause}, and {refusal}")
    elif n_failed:
        driver.runner.tell(f"cuts: {n_failed:,} are joined by transfers, since {cause}")


def tell_calls(driver: Driver, calls: PieceCalls, walks: bool) -> None:
    tell, facts = driver.runner.tell, driver.facts
    if not driver.runner.tells:
        return
    tell(f"kernel: {_kernel(driver)}, on {driver.numbers}")
    if not calls.jobs:
        return
    names = {number: name for name, number in SCHEDULES.items()}
    schedule = names[calls.fields.get("schedule", AUTO)] if walks else "forward only"
    tell(f"schedule: {schedule}, in blocks of {calls.fields['block']:,}")
    lengths = calls.pieces["length"]
    room = sum(
        lengths[span].sum() if job.one_lane else facts.lanes * n_steps(lengths[span], facts.lanes)
        for span, job in zip(calls.spans, calls.jobs, strict=True)
    )
    pieces = f"{counted(len(lengths), 'piece')} in {counted(len(calls.jobs), 'job')}"
    if driver.kernel.interface == 1:
        tell(f"lanes: {pieces}")
    else:
        tell(
            f"lanes: {lengths.sum() / room if room else 1:.0%} of {facts.lanes} full, with {pieces}"
        )
    if n_lone := sum(job.one_lane for job in calls.jobs):
        tell(f"lanes: they hold states in {counted(n_lone, 'job')} with too few pieces")
    if 0 < (n_carried := calls.fields["n_carried"]) < driver.emissions.n_statistics:
        tell(f"fall-back: the memory budget lets a pass carry only {n_carried:,} of the counts")


def _kernel(driver: Driver) -> str:
    facts, cells = driver.facts, counted(driver.n_cells, "cell")
    if driver.kernel.interface == 1:
        return f"{cells}, from a package of format 1 (compile the model again for more speed)"
    steps = "written out" if facts.unrolled else "by a matrix" if facts.dense else "by lists"
    steps = "by chains" if facts.n_chains else steps
    return f"{cells}, {steps}" + (f", {facts.n_live} of them live" if facts.n_live else "")


def tell_fall_backs(driver: Driver, calls: PieceCalls) -> None:
    """What the kernel chose for itself."""
    tell = driver.runner.tell
    if not driver.runner.tells or driver.kernel.interface == 1:
        return
    structs = [job.struct for job in calls.jobs]
    if any(struct.checkpointed for struct in structs):
        tell("fall-back: checkpoints, since the walks did not merge within a block")
    if any(struct.folded for struct in structs):
        tell("fall-back: counts are carried, since the walks did not merge within a block")
    if driver.facts.n_live and (steps := sum(struct.steps for struct in structs)):
        share = sum(struct.live_steps for struct in structs) / steps
        cause = (
            "those at an ambiguous letter or at the start of a piece need all cells"
            if share
            else "the letters are ambiguous or few, or the emissions lack their zeros or underflow"
        )
        tell(f"live cells: {share:.0%} of the steps run on those alone; {cause}")
