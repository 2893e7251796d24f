"""What a feature is: some columns, what they read, and how they are penalised."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

import numpy as np
import xarray as xr

from xspatialreg.forecasting.calendar import Calendar
from xspatialreg.forecasting.guidance.record import GuideRecord
from xspatialreg.forecasting.inputs import Inputs
from xspatialreg.forecasting.rows import FeatureRows, Read
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting.ridges import Group
from xspatialreg.numerics.forecasting.stencil import Array, Shape

State = Mapping[str, xr.Variable]

_WINDOWS_IN_RECORD = 5


class Offer(NamedTuple):
    """What a fit has to make features from."""

    response: str
    variables: Mapping[str, bool]  # on the response's sites, itself first: is each a field?
    guides: Sequence[GuideRecord]  # on other sites, or known ahead
    calendar: Calendar
    sites: int
    has_neighbours: bool
    history: bool  # whether the response's past may be used

    def windows(self, lengths: Sequence[int]) -> tuple[int, ...]:
        """Keep the lengths of running means that the record holds several times over."""
        return tuple(
            length
            for length in lengths
            if _WINDOWS_IN_RECORD * length <= max(self.calendar.observed, 30)
        )


@dataclass(frozen=True)
class Feature(ABC):
    """Its fields are plain values, and are saved in the fit beside what it learns."""

    turn: ClassVar[int]  # the solver takes the features in this order
    by_lead: ClassVar[bool] = False  # whether its columns differ between leads
    required: ClassVar[bool] = False  # whether training skips the rows that lack it
    slow: ClassVar[bool] = False  # if so, it is judged only on time after its training

    @classmethod
    @abstractmethod
    def offered(cls, offer: Offer) -> list[Self]:
        """List the features of this kind that a fit should try."""

    @property
    @abstractmethod
    def name(self) -> str:
        """What the summary calls it."""

    @property
    @abstractmethod
    def labels(self) -> list[str]:
        """The names of its columns."""

    @abstractmethod
    def reads(self, inputs: Inputs, state: State, steps: int) -> dict[str, Read]:
        """Say what `write` reads for leads up to `steps`, under keys of its own."""

    @abstractmethod
    def write(self, rows: FeatureRows, out: Array) -> Array | None:
        """Write ``(site, column, origin)``, of about unit size, and 0 for what is not known.

        If anything was missing, return the share of each value that was.
        """

    @property
    def history(self) -> int:
        """How many steps before the origin it reads."""
        return 0

    def renewed(self, offer: Offer) -> Self:
        """Adapt it to the longer record of a refit. Its columns must stay the same."""
        return self

    def learn(self, inputs: Inputs, steps: int) -> State:
        """Learn, lazily, from the first `steps` steps. Name the results after the feature."""
        return {}

    def group(self, shape: Shape) -> Group:
        """Say which of its columns the solver may use, and how."""
        ones = np.ones(len(self.labels))
        return Group(np.arange(ones.size), ones, ones, self.slow)

    def lone_gap(self, rows: FeatureRows) -> Floats:
        """Give each site the variance of the error in one missing value."""
        return np.ones(rows.sites.size)

    @property
    def first_guess(self) -> int | None:
        """The column, if any, that is itself a forecast of the response."""
        return None

    @property
    def state_columns(self) -> Ints:
        """The columns with which coefficients may vary."""
        return np.zeros(0, np.int64)

    @property
    def spread_labels(self) -> list[str]:
        """The names of what `spread` gives."""
        return []

    def spread(self, columns: Array) -> list[Array]:
        """Give, from its columns, the ``(site, origin)`` that the errors' width may follow."""
        return []


def running_means(
    values: Floats, numbers: Ints, origins: Ints, windows: Sequence[int]
) -> tuple[Floats, Floats]:
    """Give ``(..., window, origin)`` means of ``(..., step)``, and the share that is missing.

    A window that is less than half full counts the rest of that half as zeros.
    """
    present, length = np.isfinite(values), np.array(windows)[:, None]
    start, stop = (
        np.searchsorted(numbers, ends, "right") for ends in (origins - length, origins[None])
    )

    def sums(terms: Array) -> Floats:
        total = np.zeros((*terms.shape[:-1], terms.shape[-1] + 1))
        np.cumsum(terms, axis=-1, out=total[..., 1:])
        return np.asarray(total[..., stop] - total[..., start])

    count = stop - start if present.all() else sums(present)
    enough = np.maximum(count, length / 2)
    return sums(np.where(present, values, 0)) / enough, 1 - count / enough
