"""The checks of the arguments that all processes share."""

import math

import numpy as np

from xspatialreg.errors import SpregError, whole_number
from xspatialreg.memory import check_memory

MOST_CELLS = 10**4  # along one side

_LATTICE_BYTES = 32  # for each cell, with the working arrays


def checked_shape(
    shape: tuple[int, int], most: tuple[int, int] = (MOST_CELLS, MOST_CELLS)
) -> list[int]:
    """Check the size of a lattice."""
    if np.shape(shape) != (2,):
        raise SpregError(f"shape must be two whole numbers, such as (20, 25), not {shape!r}.")
    sizes = [whole_number(f"shape[{axis}]", shape[axis], 1, most[axis]) for axis in range(2)]
    check_size(sizes, _LATTICE_BYTES)
    return sizes


def check_size(sizes: list[int], bytes_per_value: int) -> None:
    """Refuse a simulation that would not fit in memory."""
    what = f"Simulating {' by '.join(f'{size:,}' for size in sizes)} values"
    check_memory(
        what, math.prod(sizes) * bytes_per_value, "Reduce the shape or the number of steps."
    )


def generator(seed: int | None) -> np.random.Generator:
    """Start the random numbers."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise SpregError(f"seed must be a whole number from 0 up, not {seed!r}.") from None
