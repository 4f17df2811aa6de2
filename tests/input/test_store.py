"""A store's file is written by another thread, which must keep the order and report its faults."""

import resource

import numpy as np
import pytest

from hmmc import InputError
from hmmc_runtime.io.store import Store

SIZES = [1, 300_000, 7, 200_000, 100_000, 0, 2_000_000, 1_000_000, 1_000_000, 1_000_000, 5]


@pytest.mark.parametrize("limit", [0, 400_000, 10**8])
def test_short_and_long_pieces_keep_their_order(limit):
    rng, store, whole = np.random.default_rng(0), Store(np.uint8, limit), b""
    for _ in range(2):
        for piece in map(rng.bytes, SIZES):
            store.append(piece)
            whole += piece
        store.flush()
        assert store.read(0, store.length).tobytes() == whole


@pytest.mark.parametrize("room", [0, 400_000, sum(SIZES) - 100, sum(SIZES) - 1])
def test_no_failed_write_goes_unreported(room):
    def fill():
        store = Store(np.uint8, 0)
        for size in SIZES:
            store.append(bytes(size))
        store.flush()

    fill()  # the first temporary file makes Python try out its folder
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        with pytest.raises(InputError, match=r"TMPDIR.*File too large"):
            fill()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
