"""The checks of the arguments that all processes share."""

import numpy as np

from xspatialreg.errors import SpregError, whole

MOST_CELLS = 10**4  # along one side


def checked_shape(
    shape: tuple[int, int], most: tuple[int, int] = (MOST_CELLS, MOST_CELLS)
) -> list[int]:
    """Check the size of a lattice."""
    if np.shape(shape) != (2,):
        raise SpregError(f"shape must be two whole numbers, such as (20, 25), not {shape!r}.")
    return [whole(f"shape[{axis}]", shape[axis], 1, most[axis]) for axis in range(2)]


def generator(seed: int | None) -> np.random.Generator:
    """Start the random numbers."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise SpregError(f"seed must be a whole number from 0 up, not {seed!r}.") from None
