"""A linear trend, held constant soon after training ends."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xspatialreg.design.time_term import in_years
from xspatialreg.forecasting.features.base import Feature, Offer, State
from xspatialreg.forecasting.inputs import Inputs
from xspatialreg.forecasting.rows import FeatureRows, Read
from xspatialreg.numerics.forecasting.ridges import Group
from xspatialreg.numerics.forecasting.stencil import Array, Shape

_FEWEST_YEARS, _FEWEST_STEPS = 8, 300  # in less of both, a slow swing passes for a trend


@dataclass(frozen=True)
class Trend(Feature):
    """Time, with mean zero and variance one over the training period."""

    start: float
    end: float
    beyond: float = 0.25  # of the record, for which it is carried on: as far as the folds try it

    turn = 5
    slow = True

    @classmethod
    def offered(cls, offer: Offer) -> list[Self]:
        """Offer it on dates alone, since step numbers may start afresh in other data."""
        # Downscaling takes a change of climate from its predictors.
        if not offer.history or offer.calendar.stamps.dtype.kind not in "MO":
            return []
        trend = cls(0, 1).renewed(offer)
        is_long = (
            trend.end - trend.start >= _FEWEST_YEARS or offer.calendar.observed >= _FEWEST_STEPS
        )
        return [trend] if is_long else []

    def renewed(self, offer: Offer) -> Self:
        return type(self)(*in_years(offer.calendar.stamps[[0, -1]]).tolist())

    @property
    def name(self) -> str:
        return "trend"

    @property
    def labels(self) -> list[str]:
        return ["time"]

    def group(self, shape: Shape) -> Group:
        """Pool it over the region: one site's slope is mostly its decadal noise."""
        return super().group(shape)._replace(site_weights=None)

    def reads(self, inputs: Inputs, state: State, steps: int) -> dict[str, Read]:
        along = (in_years(inputs.calendar.stamps) - self.start) / (self.end - self.start)
        standard = (np.clip(along, -self.beyond, 1 + self.beyond) - 0.5) * np.sqrt(12)
        return {self.name: Read.shared(standard[None], inputs.calendar.numbers)}

    def write(self, rows: FeatureRows, out: Array) -> None:
        out[...] = np.nan_to_num(rows.read(self.name, rows.origins))
