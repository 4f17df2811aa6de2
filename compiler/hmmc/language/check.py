"""Reading and checking a native model."""

from hmmc.language.bounds import check_bounds
from hmmc.language.durations import check_durations
from hmmc.language.emissions import check_emissions
from hmmc.language.families import check_families
from hmmc.language.faults import Faults
from hmmc.language.names import check_names
from hmmc.language.reader import read_spec
from hmmc.language.spec import Spec
from hmmc.language.sums import check_sums
from hmmc.language.topology import check_topology
from hmmc.language.tree import Element
from hmmc.language.varying import check_varying


def checked_spec(root: Element, file: str) -> Spec:
    """A spec in which nothing is None and every name resolves; or ModelError, with every fault."""
    faults = Faults()
    spec = read_spec(root, file, faults)
    spec = check_names(spec, faults)
    check_bounds(spec, faults)
    check_emissions(spec, faults)
    check_topology(spec, faults)
    check_durations(spec, faults)
    spec = check_sums(spec, faults)
    check_varying(spec, faults)
    check_families(spec, faults)
    faults.raise_any()
    return spec
