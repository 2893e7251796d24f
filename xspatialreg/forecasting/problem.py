"""What all the tasks of a fit share, and the rows that they train on."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from xspatialreg.design.series import Arrays
from xspatialreg.forecasting.features import Features
from xspatialreg.forecasting.features.table import Missing
from xspatialreg.forecasting.rows import FeatureRows, Table, filled
from xspatialreg.numerics.compiled import Bools, Floats, Ints
from xspatialreg.numerics.forecasting.stencil import Array, Shape

TARGET, BASIS = "target", "basis"  # keys of the reads that training adds

_ROWS = 150_000  # more gain little, since neighbouring sites say much the same
FEWEST_SITES, _MOST_SITES = 16, 200
_GRAM_VALUES = 2**22  # of all sampled sites, in one block


@dataclass(frozen=True)
class Problem:
    """The model that is asked for."""

    features: Features
    steps: int
    indices: int | None
    strides: tuple[int, ...]  # on offer
    guides: tuple[str, ...]  # those that are known ahead
    sizes: dict[str, int]  # of the results' dimensions that the features do not decide

    @property
    def leads(self) -> Ints:
        """The leads, from 1."""
        return np.arange(1, self.steps + 1)

    def sampled(self, origins: int) -> int:
        """Count the sites that a region would like to sample."""
        wanted = min(_ROWS // origins, _GRAM_VALUES // self.features.size**2)
        return int(np.clip(wanted, FEWEST_SITES, _MOST_SITES))


class Training(NamedTuple):
    """Standardised rows for some leads, in single precision."""

    leads: Ints  # positions among the fit's
    x: Array  # (site, column, origin)
    y: Array  # (site, lead, origin); NaN where the row is not to be used
    missing: Missing


class Given:
    """The arrays of one task, for one level or member."""

    def __init__(self, arrays: Arrays, leading: int) -> None:
        self._arrays, self._leading = arrays, leading

    def __getitem__(self, name: str) -> Any:
        return self._arrays[name][(0,) * self._leading]

    def __contains__(self, name: str) -> bool:
        return name in self._arrays

    @property
    def shape(self) -> Shape:
        """The stencil that was chosen."""
        return Shape(*(int(self[name]) for name in ("stride", "n_rings", "n_lags")))

    def rows(
        self, tables: Mapping[str, Table], sites: Ints, origins: Ints, dtype: Any
    ) -> FeatureRows:
        """Open the rows of the task's sites."""
        stride = int(self["stride"]) if "stride" in self else 1
        return FeatureRows(
            filled(tables, self._arrays), sites, origins, self["scale"], stride, dtype
        )


def targets(rows: FeatureRows, leads: Ints) -> Array:
    """Give the response's ``(site, lead, origin)`` anomalies, over its scale."""
    later = np.concatenate([rows.read(TARGET, rows.origins + lead) for lead in leads], axis=1)
    return np.asarray((later / rows.scale[:, :1, None]).astype(rows.dtype))


def training_rows(features: Features, rows: FeatureRows, leads: Ints) -> Iterator[Training]:
    """Yield the rows of each set of leads. A row needs the site's last value, or the guidance."""
    y = targets(rows, leads)
    if features.response is not None and not features.is_guided:
        y.transpose(0, 2, 1)[np.isnan(rows.read(TARGET, rows.origins)[:, 0])] = np.nan
    for which, x, missing in features.tables(rows, leads):
        own = y[:, which]
        for k, share in missing.items():
            if features.members[k].required:
                own.transpose(0, 2, 1)[share[:, 0] >= 1] = np.nan
        yield Training(which, x, own, missing)


def basis_at(rows: FeatureRows, lead: int, used: Bools | slice = slice(None)) -> Floats:
    """Give the cycle's ``(harmonic, origin)`` at the origins plus `lead`; NaN if no such step."""
    return np.asarray(rows.read(BASIS, rows.origins + lead)[0, used])


def idle_unless_used(problem: Problem, pooled: Floats, site: Floats) -> Problem:
    """Skip the features whose ``(..., feature)`` penalties are all infinite."""
    used = (np.isfinite(pooled) | np.isfinite(site)).reshape(-1, pooled.shape[-1]).any(axis=0)
    return replace(problem, features=problem.features.only(np.asarray(used)))
