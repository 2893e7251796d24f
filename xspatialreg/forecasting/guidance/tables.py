"""Turn a predictor's records into lazy tables of anomalies, by slot, cell and step."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.blocks import Job, Output, map_tiles
from xspatialreg.design.bounds import support_in
from xspatialreg.design.seasons import HARMONIC
from xspatialreg.design.series import Arrays, computed_unless_lazy
from xspatialreg.design.variables import as_floats
from xspatialreg.fits import describe
from xspatialreg.forecasting.guidance.placing import Corners, Placement
from xspatialreg.forecasting.guidance.reading import Predictor
from xspatialreg.forecasting.guidance.record import GuideRecord
from xspatialreg.forecasting.rows import FeatureRows, Read
from xspatialreg.forecasting.sites import CELL, SLOT, STEP, tiles
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.cycles import fit_cycles
from xspatialreg.numerics.outliers import outer_limits
from xspatialreg.numerics.subsampling import spread_out
from xspatialreg.numerics.support import Support

_LIMIT = hidden("guide_limit")
_QUIET = 0.05  # of a variable's size: it keeps the log of no spread finite
_OLDER_RUN = 0.25  # the share of the variance lost to a run that training never had to use
_PARTS = ("anomaly", "doubt", "spread", "raw", "excess")
LEARNED = {
    "cycle": "harmonics of the predictor's cycle",
    "limits": "lowest and highest value seen in training, and lowest and highest plausible one",
    "size": "root mean square anomaly of the predictor",
    "usual_spread": "mean log of the ensemble's spread",
    "run_change": "share of the variance by which the run before differs",
}


@dataclass(frozen=True)
class Guide:
    """A predictor, ready for features to read.

    Its `tables` are: ``anomaly`` over its size; ``doubt``, the share of that which is lost to a
    missing run; the log ``spread``; its ``raw`` value; and ``excess`` over the range of training.
    """

    record: GuideRecord
    placement: Placement
    numbers: Ints
    tables: Mapping[str, xr.Variable]
    state: Mapping[str, xr.Variable]

    def at_site(self, part: str, span: tuple[int, int]) -> Read:
        """Read a table for `interpolated`."""
        return Read(self.tables[part], self.numbers, span, Corners(self.placement))

    def around(self, span: tuple[int, int]) -> Read:
        """Read the anomalies on the rings around each site."""
        return Read(self.tables["anomaly"], self.numbers, span, self.placement.around)

    def field(self, most: int) -> xr.Variable:
        """Give the anomalies of up to so many cells."""
        return self.tables["anomaly"].isel({CELL: spread_out(self.record.cells, most)})

    @property
    def size(self) -> Read:
        """Read the size by which the anomalies were divided."""
        size = self.state["size"]
        return Read(size.set_dims([*size.dims, CELL, STEP]), self.numbers[:1], (0, 0))


def interpolated(rows: FeatureRows, key: str, numbers: Ints | None, slot: int) -> Floats:
    """Give ``(site, point, step)`` from those of the nearest cells that have values."""
    corners = rows.tables[key].locate
    assert isinstance(corners, Corners)
    weights = corners.weighted(rows.sites, (rows.stride,))[1][:, 0, :, None]
    values = rows.read(key, numbers, slot).reshape(*weights.shape[:2], weights.shape[-1], -1)
    return np.asarray((weights @ np.nan_to_num(values) / (weights @ np.isfinite(values)))[:, :, 0])


class Records(NamedTuple):
    """The values of a predictor that a pass needs."""

    record: GuideRecord
    predictor: Predictor
    values: xr.Variable  # over `CELL`, the records that are picked, and members
    picks: Ints  # (slot, step), among those records

    @classmethod
    def of(cls, record: GuideRecord, predictor: Predictor, cells: Ints, picks: Ints) -> "Records":
        """Read some cells and records; -1 marks one that is absent."""
        needed = np.unique(picks[picks >= 0]) if (picks >= 0).any() else np.zeros(1, np.int64)
        values = predictor.values(np.where(cells < 0, cells.max(), cells), needed)
        values = values if (cells >= 0).all() else values.where(xr.Variable(CELL, cells >= 0))
        return cls(
            record, predictor, values, np.where(picks < 0, -1, np.searchsorted(needed, picks))
        )

    def learn(self, basis: Floats, response: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
        """Learn `LEARNED`. `response` has its support, and the harmonics ``used`` in its cycle."""
        slots = {SLOT: len(self.picks)}
        outputs = {
            "cycle": Output(slots | {HARMONIC: len(basis)}),
            "limits": Output({_LIMIT: 4}),
            "sums": Output({hidden("sum"): 6} | slots),
        }
        learned = self._map(_learn, basis, response, outputs)
        squares, count, changes, pairs, spreads, spread_count = (
            learned["sums"].sum(CELL).isel({hidden("sum"): k}) for k in range(6)
        )
        size = (squares.sum(SLOT) / count.sum(SLOT).clip(1)) ** 0.5
        size = size.where(size > 0, 1)
        state = {
            "size": size,
            "usual_spread": spreads.sum(SLOT) / spread_count.sum(SLOT).clip(1),
            "run_change": (changes / pairs.clip(1) / size**2).where(
                pairs > 0, _OLDER_RUN * (count > 0)
            ),
        }
        state |= {name: learned[name] for name in ("cycle", "limits")}
        return {name: describe(state[name], text) for name, text in LEARNED.items()}

    def tables(self, basis: Floats, inputs: Mapping[str, xr.Variable]) -> dict[str, xr.Variable]:
        """Give the tables of a `Guide`. `inputs` has what was learned, and the support."""
        slots = max(len(self.picks), inputs["cycle"].sizes[SLOT])
        outputs = dict.fromkeys(_PARTS, Output({SLOT: slots, STEP: self.picks.shape[1]}))
        tables = self._map(partial(_tables, slots), basis, inputs, outputs)
        return {name: table.transpose(..., SLOT, CELL, STEP) for name, table in tables.items()}

    def _map(
        self,
        task: Any,
        basis: Floats,
        inputs: Mapping[str, xr.Variable],
        outputs: dict[str, Output],
    ) -> dict[str, xr.Variable]:
        depth = max(self.picks.size, self.values.size // self.values.sizes[CELL])
        tiling = tiles(self.predictor.response, self.values.sizes[CELL], depth, CELL)
        job, sources = (
            Job(partial(task, self.record, self.picks, basis)),
            {"values": self.values, **inputs},
        )
        return computed_unless_lazy(
            map_tiles("guidance", tiling, lambda _: job, sources, outputs), *sources.values()
        )


def _summarised(record: GuideRecord, picks: Ints, arrays: Arrays) -> tuple[Floats, Floats, Floats]:
    """Give the ``(cell, slot, step)`` mean and spread of the working values, and the raw mean."""
    values = as_floats(arrays["values"]).reshape(arrays["values"].shape[-3:])
    values = record.conversion[0] * values + record.conversion[1]
    support = support_in(arrays) if record.comparable else Support()
    # A biased model may go below the response's bound, and those values still tell.
    working = _signed_root(values - support.lower_bound) if support.square_root else values
    count = np.isfinite(values).sum(axis=2)
    mean, raw = (np.nansum(array, axis=2) / count for array in (working, values))
    variance = np.nansum((working - mean[..., None]) ** 2, axis=2) / np.where(
        count > 1, count - 1, np.nan
    )
    mean, spread, raw = (
        np.where(picks < 0, np.nan, v[:, picks]) for v in (mean, variance**0.5, raw)
    )
    return mean, spread, raw


def _signed_root(values: Floats) -> Floats:
    return np.asarray(np.sign(values) * np.sqrt(np.abs(values)))


def _log_spread(spread: Floats, limits: Floats) -> Floats:
    return np.asarray(
        np.log(spread + _QUIET * (limits[:, 1] - limits[:, 0])[:, None, None] / 6 + 1e-300)
    )


def _learn(record: GuideRecord, picks: Ints, basis: Floats, arrays: Arrays) -> dict[str, Floats]:
    mean, spread, _ = _summarised(record, picks, arrays)
    plausible = outer_limits(mean.reshape(len(mean), -1), np.zeros(2))
    plausible[~(plausible[:, 1] > plausible[:, 0])] = -np.inf, np.inf  # a flag, or a constant
    mean[(mean < plausible[:, :1, None]) | (mean > plausible[:, 1:, None])] = np.nan
    seen = [reduce(mean, axis=(1, 2)) for reduce in (np.fmin.reduce, np.fmax.reduce)]
    limits, used = np.column_stack([*seen, plausible]), arrays["used"].ravel() > 0
    cycle = fit_cycles(mean.reshape(-1, mean.shape[2]), basis.T, used).reshape(*mean.shape[:2], -1)
    anomaly = mean - cycle @ basis
    change = np.diff(anomaly, axis=1, append=np.nan)
    terms = (anomaly**2, change**2, _log_spread(spread, limits))
    sums = [total for t in terms for total in (np.nansum(t, axis=2), np.isfinite(t).sum(axis=2))]
    return {"cycle": cycle, "limits": limits, "sums": np.stack(sums, axis=1)}


def _tables(
    slots: int, record: GuideRecord, picks: Ints, basis: Floats, arrays: Arrays
) -> dict[str, Floats]:
    mean, spread, raw = _summarised(
        record, picks[np.minimum(np.arange(slots), len(picks) - 1)], arrays
    )
    limits, change = arrays["limits"].reshape(-1, 4), arrays["run_change"].ravel()
    low, high, lowest, highest = limits.T[..., None, None]
    excess = np.maximum(np.maximum(low - mean, mean - high), 0) / np.where(
        high > low, high - low, np.inf
    )
    mean[(mean < lowest) | (mean > highest)] = np.nan
    cycle = arrays["cycle"].reshape(len(mean), change.size, -1)
    parts = {
        "anomaly": (mean - cycle @ basis) / arrays["size"].item(),
        "spread": _log_spread(spread, limits) - arrays["usual_spread"].item(),
        "raw": raw + 0 * mean,
    }
    doubt = np.zeros(mean.shape)
    for slot in range(slots - 2, -1, -1):  # an older run stands in for a missing one
        absent = np.isnan(parts["anomaly"][:, slot])
        doubt[:, slot] = absent * (doubt[:, slot + 1] + change[min(slot, change.size - 1)])
        for table in parts.values():
            table[:, slot][absent] = table[:, slot + 1][absent]
    doubt = np.where(np.isnan(parts["anomaly"]), np.isfinite(low), np.minimum(doubt, 1))
    return parts | {"doubt": doubt, "excess": np.nan_to_num(excess)}
