"""What a user may ask of a forecast: its mean, quantiles, chances, terciles or members."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg import errors
from xspatialreg.errors import SpregError, as_numbers, name_clash
from xspatialreg.grid.layout import Layout
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.distributions import Distribution
from xspatialreg.numerics.forecasting.members import Draw
from xspatialreg.predicting.distribution import Outlook, Predictive
from xspatialreg.predicting.thresholds import THRESHOLD, Thresholds

MAX_QUANTILES, MAX_MEMBERS = 199, 1000
CATEGORIES = ("below normal", "near normal", "above normal")
CATEGORY = hidden("category")
DRAWN = "equally likely path"  # the long name of our members

_QUANTILE, _MEMBER = hidden("quantile"), hidden("member")
_KINDS = ("quantiles", "above", "below", "terciles", "members")
_FLOAT32 = 1e-7  # its relative rounding


@dataclass(frozen=True)
class Product:
    """The keywords that say what to give. With none, it is the mean."""

    quantiles: Any = None
    above: Any = None
    below: Any = None
    terciles: bool = False
    members: int | None = None
    seed: int = 0
    anomalies: bool = False

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Product":
        """Pick these keywords out of the ``locals()`` of a method."""
        return cls(**{f.name: arguments[f.name] for f in fields(cls) if f.name in arguments})

    def __post_init__(self) -> None:
        for name in ("terciles", "anomalies"):
            object.__setattr__(self, name, errors.switch(name, getattr(self, name)))
        if len(asked := self._asked) > 1:
            raise SpregError(
                f"{' and '.join(f'{name}=' for name in asked)} exclude each other. "
                "Ask for one at a time."
            )
        if self.quantiles is not None:
            checked_quantiles(self.quantiles)
        if self.members is not None:
            errors.whole_number("members", self.members, 2, MAX_MEMBERS)
            object.__setattr__(self, "seed", errors.entropy_of(self.seed))

    @property
    def _asked(self) -> list[str]:
        return [
            name
            for name in _KINDS
            if getattr(self, name) is not None and getattr(self, name) is not False
        ]

    @property
    def kind(self) -> str:
        """The keyword that was given, or ``mean``."""
        return (*self._asked, "mean")[0]

    @property
    def is_chance(self) -> bool:
        """Whether the result holds probabilities."""
        return self.kind in ("above", "below", "terciles")

    def thresholds(self, layout: Layout, response: str) -> Thresholds:
        """Read ``above=`` or ``below=``."""
        return Thresholds.read(self.kind, getattr(self, self.kind), layout, response)

    def values(self, outlook: Outlook, layout: Layout, response: str) -> xr.Variable:
        """Give the product in canonical order. A dimension of its own comes last, and is hidden."""
        if self.anomalies and outlook.normal is None:
            raise SpregError(
                "anomalies=True needs a fit with a seasonal cycle. Fit with seasonal=True."
            )
        if self.is_chance:
            return self.chances(self._part(outlook, "predictive"), outlook, layout, response)
        values = outlook.mean
        if self.kind == "quantiles":
            levels = checked_quantiles(self.quantiles)
            question = partial(Distribution.quantiles, probabilities=levels)
            values = self._part(outlook, "predictive").ask(question, {_QUANTILE: levels.size})
        elif self.members is not None:
            values = self._members(outlook, layout, self.members)
        return values - self._part(outlook, "normal") if self.anomalies else values

    def limits(self, outlook: Outlook, layout: Layout, response: str) -> xr.Variable:
        """Give the values that define the events, along `THRESHOLD`."""
        if self.terciles:
            question = partial(Distribution.quantiles, probabilities=np.array([1, 2]) / 3)
            return self._part(outlook, "climate").ask(question, {THRESHOLD: 2})
        limits = self.thresholds(layout, response).values
        return limits + self._part(outlook, "normal") if self.anomalies else limits

    def chances(
        self, predictive: Predictive, outlook: Outlook, layout: Layout, response: str
    ) -> xr.Variable:
        """Give the events' probabilities under `predictive`, which may be the climatology."""
        limits = self.limits(outlook, layout, response)
        own = {CATEGORY: len(CATEGORIES)} if self.terciles else {THRESHOLD: limits.sizes[THRESHOLD]}
        return predictive.ask(partial(_chances, self.kind), own, limits=limits)

    def occurrences(
        self, values: xr.Variable, outlook: Outlook, layout: Layout, response: str
    ) -> xr.Variable:
        """Give 1 for the events that `values` fulfil, 0 for the others, and NaN for no value."""
        limits = self.limits(outlook, layout, response)
        slack = _FLOAT32 * abs(limits)  # 0.1 in a file is not above 0.1
        is_below = values < limits - slack if self.kind == "below" else values <= limits + slack
        below = is_below.astype(float).where((values + limits).notnull())
        if not self.terciles:
            return below if self.kind == "below" else 1 - below
        lower, upper = (below.isel({THRESHOLD: k}) for k in (0, 1))
        return xr.Variable.concat([lower, upper - lower, 1 - upper], CATEGORY)

    def _members(self, outlook: Outlook, layout: Layout, count: int) -> xr.Variable:
        past = self._part(outlook, "past")
        if "member" in (*layout.dims, *layout.coords(layout.dims)):
            raise SpregError(
                "The data has a 'member' of its own, and each of those has its own fit. To draw "
                "members for each, rename it first: data.rename(member='run')."
            )
        if count > past.available:
            raise SpregError(
                f"members={count} is more than the record supports: each member follows the errors "
                f"from one past origin, and training had {past.available}. Reduce members= to "
                "that number."
            )
        question = partial(_members, count, self.seed)
        return self._part(outlook, "predictive").ask(
            question, {_MEMBER: count}, packed=past.packed, usable=past.usable
        )

    def _part(self, outlook: Outlook, name: str) -> Any:
        if (part := getattr(outlook, name)) is None:
            lacking = "probabilities" if self.kind in ("above", "below") else self.kind
            raise SpregError(
                f"This fit gives no {lacking}. Leave out {self.kind}=, or use auto_avcm. "
                "If an earlier version made the fit, fit.spreg.refit(data) adds them."
            )
        return part

    def attrs(self, source: xr.Variable, response: str) -> dict[str, Any]:
        """Give the attributes that differ from the response's; None for those to drop."""
        name = source.attrs.get("long_name", response)
        if self.anomalies and not self.terciles:
            name = f"{str(name).removesuffix(' anomaly')} anomaly"
        if self.is_chance:
            event = (
                f"each tercile of {name}" if self.terciles else f"{name} {self.kind} the threshold"
            )
            described = {
                "long_name": f"probability of {event}",
                "units": "1",
                "standard_name": None,
            }
            return described | {"cell_methods": None, "spreg_event": self.kind} | self._marks
        return {"long_name": name, "standard_name": None} | self._marks if self.anomalies else {}

    @property
    def _marks(self) -> dict[str, Any]:
        return {"spreg_anomalies": 1} if self.anomalies else {}

    def named(self, labelled: xr.DataArray, layout: Layout, response: str) -> xr.DataArray:
        """Name and label the product's own dimension, and put it first."""
        own = next(
            (str(d) for d in labelled.dims if d in (_QUANTILE, _MEMBER, CATEGORY, THRESHOLD)), None
        )
        if own is None:
            return labelled
        if (name := own.removeprefix(hidden(""))) in (*labelled.coords, *labelled.dims):
            raise name_clash(name)
        named = labelled.rename({own: name}).transpose(name, ...)
        if own == THRESHOLD:
            return self.thresholds(layout, response).labelled(named)
        labels, attrs = {
            _QUANTILE: (
                self.quantiles,
                {"long_name": "probability of a lower value", "units": "1"},
            ),
            _MEMBER: (
                np.arange(1, named.shape[0] + 1, dtype=np.int32),
                {"standard_name": "realization", "long_name": DRAWN, "units": "1"},
            ),
            CATEGORY: (list(CATEGORIES), {"long_name": "tercile of the training climatology"}),
        }[own]
        named = named.assign_coords(
            {name: (name, as_numbers(labels) if own == _QUANTILE else labels, attrs)}
        )
        return named if np.ndim(labels) else named.squeeze(name)


def checked_quantiles(quantiles: Any) -> Floats:
    """Return probabilities that lie strictly between 0 and 1."""
    levels = as_numbers(quantiles)
    if levels.ndim != 1 or not levels.size or not ((levels > 0) & (levels < 1)).all():
        raise SpregError(
            f"quantiles must lie strictly between 0 and 1, such as [0.05, 0.5, 0.95], "
            f"not {quantiles!r}."
        )
    if np.unique(levels).size < levels.size or levels.size > MAX_QUANTILES:
        raise SpregError(f"Give each of the quantiles once, and at most {MAX_QUANTILES} of them.")
    return levels


def _chances(kind: str, distribution: Distribution, limits: Floats) -> Floats:
    """Count a value on a tercile's limit, as dry days may be, in the lower category."""
    below = np.stack(
        [distribution.below(own, kind != "below") for own in np.moveaxis(limits, -1, 0)], -1
    )
    if kind == "terciles":
        return np.diff(below, prepend=0, append=1, axis=-1)
    return below if kind == "below" else 1 - below


def _members(
    count: int, seed: int, distribution: Distribution, packed: Floats, usable: Floats
) -> Floats:
    ranks = Draw.of(count, usable.ravel() > 0, seed).ranks(packed)
    return np.take_along_axis(
        distribution.quantiles((np.arange(count) + 0.5) / count), ranks, axis=-1
    )
