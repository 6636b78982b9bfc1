"""Random streams that cannot meet a user's own."""

import zlib

import numpy as np

from momentlab.core.inputs import check_integer


def generator(seed: int, purpose: str, *position: int) -> np.random.Generator:
    """The stream for one ``purpose``, and for one ``position`` in it, such as a path's number.

    ``default_rng(seed)`` would repeat the draws of a user who made the data with the same seed.
    The key's first word is far beyond the children that a user might spawn.
    """
    key = (zlib.crc32(f"momentlab {purpose}".encode()), *position)
    return np.random.default_rng(
        np.random.SeedSequence(check_integer(seed, "seed", 0), spawn_key=key)
    )
