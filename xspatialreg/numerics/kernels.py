"""The smoothing kernels, each a density in units of its bandwidth."""

import math
from typing import NamedTuple

import numpy as np

from xspatialreg.errors import one_of
from xspatialreg.numerics.compiled import Floats, compiled

EPANECHNIKOV, GAUSSIAN, BIWEIGHT = range(3)


class Kernel(NamedTuple):
    """A kernel's code for compiled functions, and its constants."""

    name: str
    code: int
    reach: float  # bandwidths beyond which the weight is zero, or lost in rounding
    variance: float  # the integral of u^2 K(u)
    roughness: float  # the integral of K(u)^2

    @property
    def canonical_scale(self) -> float:
        """Bandwidths in this proportion smooth equally with any kernel."""
        return float((self.roughness / self.variance**2) ** 0.2)

    def like(self, other: str) -> float:
        """Give the bandwidth that smooths as much as one of 1 does with the kernel `other`."""
        return self.canonical_scale / KERNELS[other].canonical_scale

    @property
    def peak(self) -> float:
        """The weight at the centre."""
        return weight(self.code, 0.0)

    def __call__(self, u: Floats) -> Floats:
        """Evaluate the kernel on an array."""
        flat = np.array(u, dtype=np.float64).ravel()
        weigh(self.code, flat)
        return flat.reshape(np.shape(u))


KERNELS = {
    kernel.name: kernel
    for kernel in (
        Kernel("epanechnikov", EPANECHNIKOV, 1.0, 1 / 5, 3 / 5),
        Kernel("gaussian", GAUSSIAN, 8.5, 1.0, 0.5 / math.sqrt(math.pi)),
        Kernel("biweight", BIWEIGHT, 1.0, 1 / 7, 5 / 7),
    )
}


def kernel_named(name: str) -> Kernel:
    """Look up a kernel by the name that users give."""
    return KERNELS[one_of("kernel", name, list(KERNELS))]


@compiled
def weight(code: int, u: float) -> float:
    """Evaluate the kernel `code` at `u` bandwidths from its centre."""
    if code == GAUSSIAN:
        return math.exp(-0.5 * u * u) * 0.3989422804014327
    parabola = max(1.0 - u * u, 0.0)
    return 0.75 * parabola if code == EPANECHNIKOV else 0.9375 * parabola * parabola


@compiled
def weigh(code: int, u: Floats) -> None:
    """Replace each of `u` by its kernel weight."""
    for i in range(u.size):
        u[i] = weight(code, u[i])
