"""A forecast's distribution at every site and stamp, lazily. Every output and score asks it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.blocks import Job, Output, Tiling, is_lazy, map_tiles, plan_tiles
from xspatialreg.design.bounds import support_in
from xspatialreg.design.series import Arrays
from xspatialreg.fits.applying import Applied
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.distributions import Distribution, OutcomeTable, index
from xspatialreg.numerics.forecasting.climate import refined
from xspatialreg.numerics.spread import NORMAL_SCORES
from xspatialreg.numerics.support import Support

Variables = Mapping[str, xr.Variable]
Change = Callable[[xr.Variable], xr.Variable]


@dataclass(frozen=True)
class Predictive:
    """The parts of a `Distribution`. Each has some of the centre's canonical dimensions."""

    centre: xr.Variable
    width: xr.Variable
    table: xr.Variable  # along normal scores, last
    support: Variables = field(default_factory=dict)
    near_bounds: Variables = field(default_factory=dict)  # the regions' `OutcomeTable`s
    month: xr.Variable | None = None  # if the table is a climatology's, which one each stamp reads

    def mapped(self, change: Change) -> "Predictive":
        """Select from all the parts, or rename their dimensions."""
        centre, width, table = map(change, (self.centre, self.width, self.table))
        near = {name: change(values) for name, values in self.near_bounds.items()}
        month = None if self.month is None else change(self.month)
        return replace(self, centre=centre, width=width, table=table, near_bounds=near, month=month)

    def mean(self) -> xr.Variable:
        """Give the mean."""
        ends = [self.support[name] for name in Support._fields[:2] if name in self.support]
        if not is_lazy(*ends) and not any(np.isfinite(end.values).any() for end in ends):
            return self.centre
        return self.ask(Distribution.mean)

    def ask(
        self,
        question: Callable[..., Any],
        own: Mapping[str, int] | None = None,
        **inputs: xr.Variable,
    ) -> xr.Variable:
        """Call ``question(distribution, **inputs)`` on tiles. The answer may have `own` dimensions.

        An input arrives with an axis for each of the centre's dimensions, and then its own.
        """
        dims, output = [str(dim) for dim in self.centre.dims], Output(own or {})
        sources = {"centre": self.centre, "width": self.width, "table": self.table}
        sources |= {**self.support, **self.near_bounds, **inputs}
        sources |= {} if self.month is None else {"month": self.month}
        sources = {
            n: v.transpose(*(d for d in dims if d in v.dims), ...) for n, v in sources.items()
        }
        lacking = {
            n: tuple(k for k, d in enumerate(dims) if d not in v.dims) for n, v in sources.items()
        }
        # A task has one support and one set of regional tables.
        single = {
            d for n in ("lower_bound", "outcome_index") if n in sources for d in sources[n].dims
        }
        sizes = {dim: self.centre.sizes[dim] for dim in dims if dim not in single}
        depth = max([NORMAL_SCORES.size, *output.sizes.values()]) // 4
        chunks = plan_tiles(sizes, depth=depth, stored=self.centre.chunksizes).chunks
        tiling = Tiling({dim: chunks.get(dim, (1,) * self.centre.sizes[dim]) for dim in dims})
        job = Job(partial(_answer, question, lacking, list(inputs)))
        return map_tiles("distribution", tiling, lambda _: job, sources, {"answer": output})[
            "answer"
        ]


def _answer(
    question: Callable[..., Any],
    lacking: Mapping[str, tuple[int, ...]],
    inputs: list[str],
    arrays: Arrays,
) -> dict[str, Any]:
    arrays = {name: np.expand_dims(values, lacking[name]) for name, values in arrays.items()}
    support = support_in(arrays) if "lower_bound" in arrays else Support()
    table = arrays["table"].astype(np.float64)
    if "month" in arrays:
        table = refined(np.take_along_axis(table, arrays["month"][..., None, None], -2)[..., 0, :])
    elif support.near_bound and "outcome_index" in arrays:
        table = _near_bounds(arrays, table, support)
    distribution = Distribution(arrays["centre"], arrays["width"], table, support)
    return {"answer": question(distribution, **{name: arrays[name] for name in inputs})}


def _near_bounds(arrays: Arrays, table: Floats, support: Support) -> Floats:
    """Blend the regions' tables at each forecast's index. A site's own makes up for any lacking."""
    unit = arrays["width"] if support.mass_at_bound else arrays["unit"]
    place, leading = index(arrays["centre"], unit, support), (0,) * arrays["centre"].ndim
    knots, errors = arrays["outcome_index"][leading], arrays["outcome_quantile"][leading]
    weights = np.nan_to_num(arrays["region_weight"]) * np.isfinite(knots[:, 0])
    blend = (1 - weights.sum(axis=-1, keepdims=True)) * table
    for region in np.flatnonzero(weights.reshape(-1, len(knots)).any(axis=0)):
        blend = blend + weights[..., region, None] * OutcomeTable(knots[region], errors[region]).at(
            place
        )
    return np.asarray(blend)


class PastErrors(NamedTuple):
    """Whole fields of errors from past origins, which give members their order."""

    packed: xr.Variable  # along the origins, last
    usable: xr.Variable
    available: int  # origins that training had


class Outlook(NamedTuple):
    """What a model says of some stamps. Only the mean is sure to be there."""

    mean: xr.Variable
    predictive: Predictive | None = None
    normal: xr.Variable | None = None  # the seasonal cycle
    climate: Predictive | None = None
    past: PastErrors | None = None

    def mapped(self, change: Change) -> "Outlook":
        """Select from all the parts, or rename their dimensions."""
        return Outlook(
            change(self.mean),
            self.predictive and self.predictive.mapped(change),
            None if self.normal is None else change(self.normal),
            self.climate and self.climate.mapped(change),
            self.past and self.past._replace(packed=change(self.past.packed)),
        )


class Spread(NamedTuple):
    """Errors of one shape, whose size varies."""

    width: xr.Variable  # at each site and stamp
    table: xr.Variable  # along normal scores, at each site

    def around(self, mean: xr.Variable) -> Outlook:
        """Put the errors around a mean."""
        return Outlook(mean, Predictive(mean, self.width, self.table))


class Probabilistic(NamedTuple):
    """A predictor that knows more than its mean."""

    outlook: Callable[[Applied], Outlook]

    def __call__(self, applied: Applied) -> xr.Variable:
        """Predict the mean."""
        return self.outlook(applied).mean


def outlook_of(predictor: Any, applied: Applied) -> Outlook:
    """Ask any predictor for all that it knows."""
    return (
        predictor.outlook(applied)
        if isinstance(predictor, Probabilistic)
        else Outlook(predictor(applied))
    )
