"""The Gaussian Markov field of an auto-normal scheme, simulated exactly on a torus."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from xspatialreg.numerics.compiled import Floats, Ints

_FREQUENCIES = 2**14  # at which stationarity is checked
_MARGIN = 64  # cells of a torus that lie outside the simulated region, at most


class Stencil(NamedTuple):
    """The values of the response at the same time that the terms read."""

    shifts: Ints  # (part, spatial dimension)
    loadings: Floats  # (part, term): each part's factor, in the column of its term
    on_lattice: bool = True

    def transfer(self, beta: Floats, shape: Sequence[int]) -> Floats:
        """Give the sum of beta cos(frequency . shift), at a torus's real FFT frequencies."""
        weights = np.zeros(shape)
        np.add.at(weights, tuple((self.shifts % shape).T), self.loadings @ beta)
        spectrum: Floats = fft.rfftn(weights).real
        return spectrum

    def radius(self, beta: Floats) -> float:
        """Give the peak of `transfer`: below 1 if, and on a lattice only if, a field exists."""
        if not self.on_lattice or not self.shifts.size:
            return float(np.abs(self.loadings @ beta).sum())
        side = max(2 * int(_FREQUENCIES ** (1 / self.shifts.shape[1]) / 2), 2)
        return float(self.transfer(beta, [side] * self.shifts.shape[1]).max())


def torus_around(extents: Sequence[int], wraps: Sequence[bool], stencil: Stencil) -> list[int]:
    """Size a torus on which a region's opposite edges do not meet, unless they should."""
    reach = np.abs(stencil.shifts).max(axis=0)
    return [
        extent if wrap else fft.next_fast_len(extent + min(extent, _MARGIN) + 2 * int(far), True)
        for extent, wrap, far in zip(extents, wraps, reach, strict=True)
    ]


def draw_fields(
    transfer: Floats, shape: Sequence[int], count: int, generator: np.random.Generator
) -> Floats:
    """Draw ``(count, *shape)`` fields with conditional variance 1.

    On a torus the FFT diagonalises the precision matrix, so the draw is exact: given all other
    cells, each has just the scheme's conditional law.
    """
    axes = range(1, len(shape) + 1)
    noise = fft.rfftn(generator.standard_normal((count, *shape)), axes=axes)
    fields: Floats = fft.irfftn(noise / np.sqrt(1 - transfer), shape, axes)
    return fields
