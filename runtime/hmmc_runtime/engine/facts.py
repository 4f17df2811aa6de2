"""What a single-sequence kernel says of itself."""

from typing import NamedTuple

from hmmc_runtime.native.kernels import Kernel

_WIDEST_VECTOR = 8
_MOST_MARKS = 53  # the bits of a double; see joins.h


class Facts(NamedTuple):
    """`interface` is HMMC_INTERFACE of types.h, and the rest is hmmc_facts of api.h."""

    interface: int
    lanes: int = _WIDEST_VECTOR
    n_leaving: int = 0
    n_live: int = 0
    unrolled: bool = False
    dense: bool = False

    @property
    def can_join(self) -> bool:
        return 0 < self.n_leaving <= _MOST_MARKS

    @property
    def n_runs(self) -> int:
        """How many times a piece is run for its transfer."""
        return min(self.n_live or self.n_leaving, self.n_leaving)


def facts_of(kernel: Kernel) -> Facts:
    """Interface 1 says nothing, not even its number."""
    if not hasattr(kernel.lib, "HMMC_INTERFACE"):
        return Facts(1)
    facts = kernel.ffi.new("hmmc_facts *")
    kernel.lib.hmmc_describe(facts)
    return Facts(kernel.lib.HMMC_INTERFACE, *(getattr(facts, name) for name in Facts._fields[1:]))
