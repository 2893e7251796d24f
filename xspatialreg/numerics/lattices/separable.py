"""Exact Gaussian sums on a rectangular grid in the plane, one axis after another."""

import math
from dataclasses import dataclass

import numpy as np

from xspatialreg.numerics.compiled import Floats

_BLOCK = 32  # cells of an axis that share one matrix product
_BLAS_COST, _EXP_COST = 0.3, 40


@dataclass(frozen=True)
class Separable:
    """A grid with any spacing, in any number of dimensions."""

    lines: tuple[Floats, ...]  # the increasing coordinates of each axis
    reach: float  # in bandwidths

    def sums(self, fields: Floats, bandwidth: float) -> Floats:
        """Sum ``(field, site)`` values at the same sites, with weights that add up to one."""
        sums, after = fields, fields.shape[1]
        for line in self.lines:
            after //= line.size
            sums = self._along(line, sums.reshape(-1, line.size, after), bandwidth)
        return sums.reshape(fields.shape)

    def work(self, bandwidth: float) -> float:
        """Count the products and the weights."""
        sites = math.prod(line.size for line in self.lines)
        return sum(
            cells_within(line, self.reach * bandwidth)
            * (_BLAS_COST * sites + _EXP_COST * line.size)
            for line in self.lines
        )

    def _along(self, line: Floats, values: Floats, bandwidth: float) -> Floats:
        out, reach = np.empty(values.shape), self.reach * bandwidth
        for start in range(0, line.size, _BLOCK):
            own = slice(start, start + _BLOCK)
            first = np.searchsorted(line, line[start] - reach)
            near = slice(first, np.searchsorted(line, line[own][-1] + reach, "right"))
            apart = np.abs(line[own, None] - line[near]) / bandwidth
            weights = np.exp(-0.5 * np.minimum(apart, self.reach) ** 2) * (apart < self.reach)
            weights /= weights.sum(axis=1, keepdims=True)
            if values.shape[2] == 1:  # one large product in place of many small ones
                np.matmul(values[:, near, 0], weights.T, out=out[:, own, 0])
            else:
                np.matmul(weights, values[:, near], out=out[:, own])
        return out


def cells_within(line: Floats, distance: float) -> float:
    """Count the cells of an increasing `line` that lie within `distance` of one, on average."""
    last = np.searchsorted(line, line + distance, "right")
    return float(np.mean(last - np.searchsorted(line, line - distance)))
