"""A fit's features side by side, as one table of columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError
from xspatialreg.forecasting.features.base import Feature, Offer, State
from xspatialreg.forecasting.features.stencil import Stencil
from xspatialreg.forecasting.inputs import Inputs
from xspatialreg.forecasting.rows import FeatureRows, Read
from xspatialreg.numerics.compiled import Bools, Floats, Ints
from xspatialreg.numerics.forecasting.ridges import Group
from xspatialreg.numerics.forecasting.stencil import Array, Shape
from xspatialreg.numerics.spread import SEASON_FEATURES

CONTEXT = (*SEASON_FEATURES[:4], "place 1", "place 2", "place 3")
SEASONS = "seasons"
_CORRECTION = 0.1  # the size of a coefficient beside guidance, for a column of weight 1
_MOST_WEIGHT = 3.0

Missing = dict[int, Array]  # by the position of the feature


@dataclass(frozen=True)
class Features:
    """The features in the solver's order. Those that are `idle` read nothing, and write zeros."""

    members: tuple[Feature, ...]
    idle: frozenset[int] = frozenset()

    @classmethod
    def offered(cls, offer: Offer) -> "Features":
        """Gather the features of every kind."""
        kinds = sorted(Feature.__subclasses__(), key=lambda kind: (kind.turn, kind.__name__))
        return cls(tuple(feature for kind in kinds for feature in kind.offered(offer)))

    @classmethod
    def restored(cls, saved: Sequence[Mapping[str, Any]]) -> "Features":
        """Undo `saved`."""
        kinds: dict[str, Any] = {kind.__name__: kind for kind in Feature.__subclasses__()}
        if unknown := {entry["kind"] for entry in saved} - set(kinds):
            raise SpregError(
                f"The fit has features {unknown} that are unknown. Upgrade xspatialreg."
            )
        return cls(tuple(kinds[entry["kind"]](**entry["fields"]) for entry in saved))

    def saved(self) -> list[dict[str, Any]]:
        """Write the features as plain values."""
        return [{"kind": type(feature).__name__, "fields": asdict(feature)} for feature in self]

    def __iter__(self) -> Iterator[Feature]:
        return iter(self.members)

    def only(self, used: Bools) -> "Features":
        """Idle the features that are not `used`, unless something else needs their columns."""
        needed = [
            f.state_columns.size or f.spread_labels or f.first_guess is not None for f in self
        ]
        return replace(
            self, idle=frozenset(np.flatnonzero(~used & ~np.array(needed, bool)).tolist())
        )

    @cached_property
    def spans(self) -> list[slice]:
        """Where each feature's columns lie."""
        edges = np.cumsum([0, *(len(feature.labels) for feature in self)]).tolist()
        return list(map(slice, edges, edges[1:]))

    @property
    def size(self) -> int:
        """The number of columns."""
        return int(self.spans[-1].stop)

    @cached_property
    def in_stencil(self) -> Bools:
        """Mark the stencils' columns."""
        return np.array([isinstance(feature, Stencil) for feature in self for _ in feature.labels])

    @property
    def response(self) -> int | None:
        """The position of the response's own stencil, if its past is used."""
        own = (k for k, f in enumerate(self) if isinstance(f, Stencil) and f.is_response)
        return next(own, None)

    @property
    def by_lead(self) -> bool:
        """Whether the columns differ between leads."""
        return any(feature.by_lead for feature in self)

    @property
    def is_guided(self) -> bool:
        """Whether some predictor is known for the time being forecast."""
        return any(feature.required for feature in self)

    @property
    def history(self) -> int:
        """How many steps before an origin are read."""
        return max(feature.history for _, feature in self._active)

    @property
    def _active(self) -> list[tuple[int, Feature]]:
        return [(k, feature) for k, feature in enumerate(self) if k not in self.idle]

    def learn(self, inputs: Inputs, steps: int) -> dict[str, xr.Variable]:
        """Let every feature learn from the first `steps` steps."""
        return {
            n: v for _, feature in self._active for n, v in feature.learn(inputs, steps).items()
        }

    def reads(self, inputs: Inputs, state: State, steps: int) -> dict[str, Read]:
        """Gather what the features read."""
        reads = {SEASONS: Read.shared(inputs.calendar.seasons, inputs.calendar.numbers)}
        for _, feature in self._active:
            reads |= feature.reads(inputs, state, steps)
        return reads

    def groups(self, shape: Shape) -> list[Group]:
        """Give the solver's groups."""
        groups = [feature.group(shape) for feature in self]
        groups = list(map(_as_correction, groups)) if self.is_guided else groups
        pairs = zip(groups, self.spans, strict=True)
        return [group._replace(columns=group.columns + span.start) for group, span in pairs]

    def tables(self, rows: FeatureRows, leads: Ints) -> Iterator[tuple[Ints, Array, Missing]]:
        """Yield positions among `leads`, their ``(site, column, origin)``, and what was missing.

        One array is written again for each lead that has columns of its own.
        """
        x, missing = np.empty((rows.sites.size, self.size, rows.origins.size), rows.dtype), {}
        for k in self.idle:
            x[:, self.spans[k]] = 0
        for turn, which in enumerate(
            np.arange(leads.size).reshape(leads.size if self.by_lead else 1, -1)
        ):
            at_lead = replace(rows, lead=int(leads[which[0]]))
            for k, feature in self._active:
                if feature.by_lead or not turn:
                    rows.written[feature.name] = out = x[:, self.spans[k]]
                    missing[k] = feature.write(at_lead, out)
            yield which, x, {k: share for k, share in missing.items() if share is not None}

    @cached_property
    def first_guesses(self) -> list[int]:
        """The columns that are forecasts of the response."""
        pairs = zip(self, self.spans, strict=True)
        return [span.start + f.first_guess for f, span in pairs if f.first_guess is not None]

    @cached_property
    def state_columns(self) -> Ints:
        """The columns with which coefficients may vary: the guidance's, if there is any."""
        pairs = zip(self, self.spans, strict=True)
        own = [span.start + f.state_columns for f, span in pairs if f.by_lead == self.by_lead]
        return np.concatenate(own)

    @cached_property
    def near_changes(self) -> Ints:
        """The last changes at and around the site, whose forecasts join the state."""
        if self.response is None or self.by_lead:
            return np.zeros(0, np.int64)
        stencil = self.members[self.response]
        assert isinstance(stencil, Stencil)
        return np.asarray(self.spans[self.response].start + stencil.near_changes)

    @property
    def state_size(self) -> int:
        """The number of components of the varying coefficients."""
        return self.state_columns.size + self.near_changes.size + len(CONTEXT)

    @property
    def spread_labels(self) -> list[str]:
        """The names of what `spread` gives."""
        return [*SEASON_FEATURES, *(label for feature in self for label in feature.spread_labels)]

    def spread(self, x: Array, seasons: Floats) -> Array:
        """Give the ``(site, feature, origin)`` that the errors' width may follow."""
        pairs = zip(self, self.spans, strict=True)
        own = [values for feature, span in pairs for values in feature.spread(x[:, span])]
        return np.stack(np.broadcast_arrays(*seasons.astype(x.dtype), *own, x[:, 0])[:-1], axis=1)


def _as_correction(group: Group) -> Group:
    """Beside guidance, a group must earn its place, and a few rows cannot make it large."""
    pooled, site = (None if w is None else np.minimum(w, _MOST_WEIGHT) for w in group[1:3])
    return Group(group.columns, pooled, site, group.slow, True, _CORRECTION)


def seasons_at(rows: FeatureRows) -> Floats:
    """Give the ``(wave, origin)`` seasons."""
    return np.asarray(
        rows.once(SEASONS, lambda: np.nan_to_num(rows.read(SEASONS, rows.origins)[0]))
    )


def context(seasons: Floats, places: Floats) -> Floats:
    """Give ``(site, CONTEXT, origin)``."""
    return np.stack(np.broadcast_arrays(*seasons[:4], *places.T[:, :, None]), axis=1)
