"""The recent past of a variable, at a site and on rings around it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xspatialreg.forecasting.features.base import Feature, Offer, State
from xspatialreg.forecasting.inputs import Inputs
from xspatialreg.forecasting.rows import FeatureRows, Read
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting import stencil
from xspatialreg.numerics.forecasting.ridges import Group
from xspatialreg.numerics.forecasting.stencil import COMPASS, LAGS, OFFSETS, RING, Array, Shape
from xspatialreg.numerics.spread import activity

_FIELD_POINTS = 17  # a further field has the two inner rings
_OWN_LEVEL, _OWN_DEPARTURE = 100.0, 2.0  # the weights of the site's last value in the two ridges
_LAG_NAMES = ("level", "last change", "change before")
_SPREAD = ("near changes", "far changes", "gradient", "far anomalies", "anomaly", "size of anomaly")
_FILL_STEPS = 128  # on which the error of filling is measured


@dataclass(frozen=True)
class Stencil(Feature):
    """The level and the last two changes at each point."""

    variable: str
    position: int  # among the variables on the response's sites; the response is 0
    points: int

    turn = 2

    @classmethod
    def offered(cls, offer: Offer) -> list[Self]:
        """Offer the response's past, and that of each further variable."""
        stencils = []
        for k, (name, is_field) in enumerate(offer.variables.items()):
            points = _FIELD_POINTS if k else len(OFFSETS)
            stencils.append(cls(name, k, points if is_field and offer.has_neighbours else 1))
        return stencils[0 if offer.history else 1 :]

    @property
    def is_response(self) -> bool:
        return self.position == 0

    @property
    def name(self) -> str:
        return f"recent {self.variable}"

    @property
    def labels(self) -> list[str]:
        ways = list(COMPASS)
        rings = [f"ring {RING[p]} {ways[(p - 1) % len(ways)]}" for p in range(1, self.points)]
        return [f"{self.variable}, {at}, {lag}" for lag in _LAG_NAMES for at in ["site", *rings]]

    @property
    def history(self) -> int:
        return LAGS - 1

    def reads(self, inputs: Inputs, state: State, steps: int) -> dict[str, Read]:
        return {self.name: inputs.around(self.variable, self.points, (-self.history, 0))}

    def write(self, rows: FeatureRows, out: Array) -> Array | None:
        numbers = rows.once("lags", lambda: np.unique(rows.origins - np.arange(LAGS)[:, None]))
        origins = rows.once("origins among lags", lambda: np.searchsorted(numbers, rows.origins))
        return stencil.write_lags(self._levels(rows, numbers), origins, out)

    def _levels(self, rows: FeatureRows, numbers: Ints) -> Array:
        values = rows.read(self.name, numbers)
        levels = values if values.dtype == rows.dtype else np.empty(values.shape, rows.dtype)
        return np.multiply(values, 1 / rows.scale[:, self.position, None, None], out=levels)

    def group(self, shape: Shape) -> Group:
        weights = stencil.distance_weights(self.points)
        if not self.is_response:
            return Group(np.arange(weights.size), weights, weights)
        columns = self._at(range(shape.lags), range(shape.rings + 1))
        pooled, site = (np.r_[own, weights[columns[1:]]] for own in (_OWN_LEVEL, _OWN_DEPARTURE))
        return Group(columns, pooled, site, optional=False)

    def lone_gap(self, rows: FeatureRows) -> Floats:
        numbers = rows.origins[:: -(-rows.origins.size // _FILL_STEPS)]
        levels = self._levels(rows, numbers)
        # Near an edge, some points are the site itself, and go missing with it.
        levels[:, 1:][((levels == levels[:, :1]) | np.isnan(levels)).all(axis=2)[:, 1:]] = np.nan
        return stencil.fill_error(levels)

    @property
    def near_changes(self) -> Ints:
        """The last change at the site and on the first ring."""
        return self._at([1], [0, 1])

    @property
    def state_columns(self) -> Ints:
        if self.is_response:
            return np.concatenate([self._at([0], [0, 1, 2]), self.near_changes])
        return np.concatenate([self._at([0], [0, 1]), self._at([1], [0])])

    @property
    def spread_labels(self) -> list[str]:
        return list(_SPREAD) if self.is_response else []

    def spread(self, columns: Array) -> list[Array]:
        if not self.is_response:
            return []
        anomaly = np.clip(columns[:, 0], -4, 4)
        return [
            activity(columns[:, self._at([1, 2], [0, 1])]),
            activity(columns[:, self._at([1], [2, 3])]),
            activity(columns[:, self._at([0], [1])] - columns[:, :1]),
            activity(columns[:, self._at([0], [2, 3, 4])]),
            anomaly,
            np.abs(anomaly),
        ]

    def _at(self, lags: range | list[int], rings: range | list[int]) -> Ints:
        return stencil.columns_at(self.points, tuple(lags), tuple(rings))
