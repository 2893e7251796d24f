"""A model's forecast or a reanalysis, at and around a site, and its recent errors there."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from xspatialreg.forecasting.features.base import Feature, Offer, State, running_means
from xspatialreg.forecasting.guidance.placing import AROUND, Corners
from xspatialreg.forecasting.guidance.tables import interpolated
from xspatialreg.forecasting.inputs import Inputs
from xspatialreg.forecasting.rows import FeatureRows, Read
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting.ridges import Group
from xspatialreg.numerics.forecasting.stencil import COMPASS, Array, Shape

_AT_SITE = 3.0  # the weight of the value at the site, in the ridges
_ERROR_WINDOWS = (1, 4, 16, 64)
_NEAR_POINTS = 9


@dataclass(frozen=True)
class _Sampled:
    """A variable from other sites: its value at the site, its last change, and its gradients."""

    variable: str
    comparable: bool  # whether it is the response's own quantity
    is_field: bool
    has_members: bool

    @property
    def labels(self) -> list[str]:
        around = [f"{cells} cells {way}" for cells in AROUND for way in COMPASS] * self.is_field
        names = ["site", "change", *["ensemble spread"] * self.has_members, *around]
        return [f"{self.variable}, {name}" for name in names]

    def _reads(self, inputs: Inputs, span: tuple[int, int]) -> dict[str, Read]:
        guide, key = inputs.guides[self.variable], self.variable
        reads = {f"{key} {part}": guide.at_site(part, span) for part in ("anomaly", "doubt")}
        if self.has_members:
            reads[f"{key} spread"] = guide.at_site("spread", span)
        if self.is_field:
            reads[f"{key} around"] = guide.around(span)
        return reads | {f"{key} size": guide.size}

    def _write(self, rows: FeatureRows, out: Array, lead: int) -> Array | None:
        key, valid = self.variable, rows.origins + lead
        value = interpolated(rows, f"{key} anomaly", valid, lead)[:, 0]
        before = interpolated(rows, f"{key} anomaly", valid - 1, max(lead - 1, 0))[:, 0]
        factor = _factor(rows, key, self.comparable)
        out[:, 0], out[:, 1] = value * factor, (value - before) * factor
        if self.has_members:
            out[:, 2] = interpolated(rows, f"{key} spread", valid, lead)[:, 0]
        if self.is_field:
            around = rows.read(f"{key} around", valid, lead) - value[:, None]
            out[:, 2 + self.has_members :] = around * factor[:, None]
        np.nan_to_num(out, copy=False)
        doubt = np.where(np.isnan(value), 1, interpolated(rows, f"{key} doubt", valid, lead)[:, 0])
        return np.broadcast_to(doubt[:, None], out.shape) if doubt.any() else None

    def group(self, shape: Shape) -> Group:
        weights = np.r_[_AT_SITE, np.ones(len(self.labels) - 1)]
        return Group(np.arange(weights.size), weights, weights)


@dataclass(frozen=True)
class Guidance(_Sampled, Feature):
    """A variable that is known for the time being forecast."""

    turn = 1
    required = True
    by_lead = True

    @classmethod
    def offered(cls, offer: Offer) -> list[Self]:
        ahead = [guide for guide in offer.guides if guide.ahead]
        ahead.sort(key=lambda guide: not guide.comparable)
        return [cls(g.name, g.comparable, g.cells > 1, g.has_members) for g in ahead]

    @property
    def name(self) -> str:
        return f"guidance {self.variable}"

    def reads(self, inputs: Inputs, state: State, steps: int) -> dict[str, Read]:
        return self._reads(inputs, (0, steps))

    def write(self, rows: FeatureRows, out: Array) -> Array | None:
        return self._write(rows, out, rows.lead)

    @property
    def first_guess(self) -> int | None:
        return 0 if self.comparable else None

    @property
    def state_columns(self) -> Ints:
        return np.arange(2 + self.has_members)

    @property
    def spread_labels(self) -> list[str]:
        names = ["anomaly", "size of anomaly", "size of change", "ensemble spread"]
        return [f"{self.variable}, {name}" for name in names[: 3 + self.has_members]]

    def spread(self, columns: Array) -> list[Array]:
        anomaly, change, *spread = np.clip(columns[:, : 2 + self.has_members], -4, 4).swapaxes(0, 1)
        return [anomaly, np.abs(anomaly), np.abs(change), *spread]


@dataclass(frozen=True)
class OtherGrid(_Sampled, Feature):
    """A variable from other sites, whose past alone is read."""

    turn = 3

    @classmethod
    def offered(cls, offer: Offer) -> list[Self]:
        past = [guide for guide in offer.guides if not guide.ahead]
        return [cls(g.name, False, g.cells > 1, g.has_members) for g in past]

    @property
    def name(self) -> str:
        return f"recent {self.variable}"

    @property
    def history(self) -> int:
        return 1

    def reads(self, inputs: Inputs, state: State, steps: int) -> dict[str, Read]:
        return self._reads(inputs, (-1, 0))

    def write(self, rows: FeatureRows, out: Array) -> Array | None:
        return self._write(rows, out, 0)

    @property
    def state_columns(self) -> Ints:
        return np.arange(2)


@dataclass(frozen=True)
class RecentErrors(Feature):
    """Running means of the guidance's errors at the same lead, at the site and on its first ring.

    Guidance of another quantity has no errors, and gives its own recent values.
    """

    variable: str
    response: str
    comparable: bool
    windows: tuple[int, ...]
    points: int

    turn = 4
    by_lead = True
    slow = True

    @classmethod
    def offered(cls, offer: Offer) -> list[Self]:
        windows, points = offer.windows(_ERROR_WINDOWS), _NEAR_POINTS if offer.has_neighbours else 1
        return [
            cls(g.name, offer.response, g.comparable, windows, points if g.comparable else 1)
            for g in offer.guides
            if g.ahead and offer.history
        ]

    @property
    def name(self) -> str:
        return f"recent {'errors' if self.comparable else 'values'} of {self.variable}"

    @property
    def labels(self) -> list[str]:
        places = ["site", "ring 1"][: 1 + (self.points > 1)]
        return [f"{self.name}, {at}, {window} steps" for at in places for window in self.windows]

    @property
    def history(self) -> int:
        return max(self.windows) - 1

    def reads(self, inputs: Inputs, state: State, steps: int) -> dict[str, Read]:
        guide, span = inputs.guides[self.variable], (-self.history, 0)
        locate = Corners(guide.placement, inputs.rings, self.points)
        return {
            self.name: guide.at_site("anomaly", span)._replace(locate=locate),
            f"{self.name} observed": inputs.around(self.response, self.points, span),
        }

    def write(self, rows: FeatureRows, out: Array) -> Array | None:
        errors, numbers = self._errors(rows, rows.lead), rows.tables[self.name].numbers
        if self.points > 1:
            ring = np.nansum(errors[:, 1:], axis=1) / np.isfinite(errors[:, 1:]).sum(axis=1)
            errors = np.stack([errors[:, 0], ring], axis=1)
        means, missing = running_means(errors, numbers, rows.origins, self.windows)
        out[...] = means.reshape(out.shape)
        return np.broadcast_to(missing, means.shape).reshape(out.shape) if missing.any() else None

    def lone_gap(self, rows: FeatureRows) -> Floats:
        if self.name not in rows.tables:  # it was left out
            return super().lone_gap(rows)
        errors = self._errors(rows, 1)[:, 0]
        return np.asarray(np.nansum(errors**2, axis=1) / np.isfinite(errors).sum(axis=1).clip(1))

    def _errors(self, rows: FeatureRows, lead: int) -> Floats:
        factor = _factor(rows, self.variable, self.comparable)[:, None]
        errors = -factor * interpolated(rows, self.name, None, lead)
        if self.comparable:
            observed = rows.read(f"{self.name} observed", rows.tables[self.name].numbers)
            errors += observed / rows.scale[:, :1, None]
        return errors


def _factor(rows: FeatureRows, variable: str, comparable: bool) -> Floats:
    """Give the ``(site, 1)`` that puts the response's own quantity on each site's scale."""
    size = rows.tables[f"{variable} size"].values.item()
    return size / rows.scale[:, :1] if comparable else np.ones((rows.sites.size, 1))
