"""Seeds. Every random draw follows from the user's one seed and from what the draw is for."""

import hashlib
import secrets

import numpy as np

from hmmc_runtime.settings import at_least


def chosen_seed(seed: int | None) -> int:
    return secrets.randbits(32) if seed is None else at_least("seed", seed, 0)


def kernel_seed(seed: int, restart: int = 0, iteration: int = 0) -> int:
    return int.from_bytes(hashlib.sha256(f"{seed} {restart} {iteration}".encode()).digest()[:8])


def generator(seed: int, purpose: int) -> "np.random.Generator":
    return np.random.default_rng([purpose, seed])
