"""Long memory: a slow regime shows in the running means of a site's anomaly."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xspatialreg.forecasting.features.base import Feature, Offer, State, running_means
from xspatialreg.forecasting.inputs import Inputs
from xspatialreg.forecasting.rows import FeatureRows, Read
from xspatialreg.numerics.forecasting.stencil import Array

_WINDOWS = (6, 12, 36, 108, 324)


@dataclass(frozen=True)
class Memory(Feature):
    """The response's mean anomaly over the last so many steps."""

    variable: str
    windows: tuple[int, ...]

    turn = 4
    slow = True

    @classmethod
    def offered(cls, offer: Offer) -> list[Self]:
        return [cls(offer.response, offer.windows(_WINDOWS))] if offer.history else []

    @property
    def name(self) -> str:
        return "long memory"

    @property
    def labels(self) -> list[str]:
        return [f"{self.variable}, mean of {window} steps" for window in self.windows]

    @property
    def history(self) -> int:
        return max(self.windows) - 1

    def reads(self, inputs: Inputs, state: State, steps: int) -> dict[str, Read]:
        return {self.name: inputs.around(self.variable, 1, (-self.history, 0))}

    def write(self, rows: FeatureRows, out: Array) -> Array | None:
        own, numbers = (
            rows.read(self.name)[:, 0] / rows.scale[:, :1],
            rows.tables[self.name].numbers,
        )
        out[...], missing = running_means(own, numbers, rows.origins, self.windows)
        return np.broadcast_to(missing, out.shape) if missing.any() else None

    def lone_gap(self, rows: FeatureRows) -> Array:
        return np.full(rows.sites.size, 0.1)  # a long mean varies little
