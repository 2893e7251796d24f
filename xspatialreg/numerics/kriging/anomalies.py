"""Standardise a ``(time, site)`` record that has gaps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.numerics.kriging.network import Gaps

_CYCLE_ROUNDS = 4
_SCALE_STEPS = 10  # the weight of the network's variance in a site's


@dataclass(frozen=True)
class Anomalies:
    """A record less each site's cycle, over each site's scale."""

    normal: Floats
    scale: Floats
    values: Floats  # NaN in the gaps

    @classmethod
    def of(cls, record: Floats, cycles: Floats) -> "Anomalies":
        """Fit a site's cycle to its departures from the others, so that a short one is sound."""
        present = ~np.isnan(record)
        ridge = np.where(np.arange(cycles.shape[1]), 1 + min(len(record) / 100, 10), 1e-9)
        own = np.broadcast_to(present_mean(record, 0), record.shape)
        by_site = _Regression(present, cycles, ridge)
        for _ in range(_CYCLE_ROUNDS):
            shared = present_mean(record - own, 1)[:, None]
            own = by_site(record - shared)
        anyone = np.array(present.any(axis=1))[:, None]
        normal = own + _Regression(anyone, cycles, ridge / 10)(np.where(anyone, shared, np.nan))
        squares = np.nansum((record - normal) ** 2, axis=0)
        usual = squares.sum() / max(present.sum() - len(squares), 1)
        scale = np.sqrt((squares + _SCALE_STEPS * usual) / (present.sum(axis=0) - 1 + _SCALE_STEPS))
        scale = np.maximum(scale, 1e-9 * np.abs(normal).max() + 1e-300)
        return cls(normal, scale, (record - normal) / scale)

    @cached_property
    def gaps(self) -> Gaps:
        """Where the values are."""
        return Gaps(~np.isnan(self.values))

    @cached_property
    def zeroed(self) -> Floats:
        """The values, with 0 in the gaps."""
        return np.nan_to_num(self.values)


class _Regression:
    """Ridge regression of each site's present values on shared columns."""

    def __init__(self, present: Bools, columns: Floats, ridge: Floats) -> None:
        weights = present.T.astype(float)
        grams = np.stack([weights @ (columns * column[:, None]) for column in columns.T], axis=1)
        self._inverse, self._columns = np.linalg.inv(grams + np.diag(ridge)), columns

    def __call__(self, values: Floats) -> Floats:
        products = np.nan_to_num(values).T @ self._columns
        return np.asarray(self._columns @ (self._inverse @ products[..., None])[..., 0].T)


def present_mean(values: Floats, axis: int) -> Floats:
    """Average what is present, or give 0."""
    return np.asarray(np.nansum(values, axis) / np.maximum((~np.isnan(values)).sum(axis), 1))
