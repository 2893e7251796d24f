"""The bandwidth rule of Kurisu (2019), Section 4.2, which undersmooths as bands require."""

from typing import Any, NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.kernels import KERNELS
from xspatialreg.numerics.surfaces.surface import SurfaceFit

RUNGS = 20

# The paper's pilot is 1, for an Epanechnikov kernel, 750 sites and a standard deviation of 1.4.
_PAPER_PILOT = 1 / 1.4 / KERNELS["epanechnikov"].canonical_scale
_PAPER_SITES = 750
_LEAST_ROWS = 3.0  # about a point at the middle rung, or it has no say in the choice


def pilot_width(fit: SurfaceFit) -> float:
    """Scale the paper's pilot to a sample. It shrinks faster than n^(-1/5), as the bands need."""
    size = (fit.scales.n_obs / _PAPER_SITES) ** -0.25
    width = _PAPER_PILOT * size * fit.survey.spread[0]
    return float(max(width, 2 * fit.survey.gap[0]) * fit.settings.kernel.canonical_scale)


class Ladder(NamedTuple):
    """A function's estimates at evenly spaced bandwidths, and the one that was chosen."""

    widths: Floats
    distances: Floats  # the largest change of the estimates from the rung below
    chosen: int
    estimate: Floats  # (point), at the chosen rung, like the next
    mass: Floats

    @staticmethod
    def rungs(pilot: float) -> Floats:
        """List the candidates up to a pilot bandwidth."""
        return pilot * np.arange(1, RUNGS + 1) / RUNGS

    @classmethod
    def of(cls, widths: Floats, sums: Floats, threshold: float) -> "Ladder":
        """Choose a rung from the ``(rung, 2, point)`` weighted sums of 1 and of some values."""
        mass = sums[:, 0]
        estimates = sums[:, 1] / mass
        heard = mass[len(widths) // 2] >= min(_LEAST_ROWS, mass[len(widths) // 2].max())
        changes = np.abs(np.diff(estimates[:, heard], axis=0, prepend=np.nan))
        distances = changes.max(axis=1)
        chosen = _first_settled(distances, threshold)
        return cls(widths, distances, chosen, estimates[chosen], mass[chosen])

    @property
    def width(self) -> float:
        """The chosen bandwidth."""
        return float(self.widths[self.chosen])

    def results(self, name: str, given: float | None, sd: float, unit: float) -> dict[str, Any]:
        """Give the bandwidth `name` and its search, for a term and a function in these units."""
        if given is not None:
            return {name: given}
        return {
            name: sd * self.width,
            f"{name}_candidate": sd * self.widths,
            f"{name}_distance": unit * self.distances,
            f"{name}_at_limit": self.chosen in (1, RUNGS - 1),
        }


def _first_settled(distances: Floats, threshold: float) -> int:
    """Apply the rule of Section 4.2: the first rung whose distance is near the least."""
    known = np.isfinite(distances)
    if not known.any():
        return distances.size - 1
    return int(np.argmax(distances <= threshold * distances[known].min()))
