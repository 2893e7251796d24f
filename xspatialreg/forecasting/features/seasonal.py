"""Coefficients that change with the season, or with the time of day."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xspatialreg.forecasting.features.base import Feature, Offer, State
from xspatialreg.forecasting.features.table import seasons_at
from xspatialreg.forecasting.inputs import Inputs
from xspatialreg.forecasting.rows import FeatureRows, Read
from xspatialreg.numerics.forecasting.stencil import LAGS, Array
from xspatialreg.numerics.spread import SEASON_FEATURES


@dataclass(frozen=True)
class Seasonal(Feature):
    """The site's level and last change, and its first ring's mean, times each wave."""

    variable: str
    waves: tuple[int, ...]  # among the `SEASON_FEATURES`
    with_ring: bool

    turn = 6
    slow = True

    @classmethod
    def offered(cls, offer: Offer) -> list[Self]:
        waves = tuple(np.flatnonzero(offer.calendar.seasons[:4].any(axis=1)).tolist())
        return [cls(offer.response, waves, offer.has_neighbours)] if waves and offer.history else []

    @property
    def name(self) -> str:
        return "seasonal coefficients"

    @property
    def labels(self) -> list[str]:
        terms = ["site, level", "site, last change", "ring 1, level"][: 2 + self.with_ring]
        waves = [SEASON_FEATURES[wave] for wave in self.waves]
        return [f"{self.variable}, {term} x {wave}" for term in terms for wave in waves]

    def reads(self, inputs: Inputs, state: State, steps: int) -> dict[str, Read]:
        return {}

    def write(self, rows: FeatureRows, out: Array) -> None:
        stencil = rows.written[f"recent {self.variable}"]
        terms = [stencil[:, 0], stencil[:, stencil.shape[1] // LAGS]]
        terms += [stencil[:, 1:9].mean(axis=1)] if self.with_ring else []
        waves = seasons_at(rows)[list(self.waves)].astype(out.dtype)
        out[...] = (np.stack(terms, axis=1)[:, :, None] * waves).reshape(out.shape)
