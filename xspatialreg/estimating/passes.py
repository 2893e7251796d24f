"""Run an estimator that needs only sums over its sample, on data of any size.

Samples that fit in a task are fitted there from start to finish. Larger ones are read once per
pass, a tile at a time, with the estimator's state carried through the task graph.
"""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks import Output, per_group
from xspatialreg.blocks.tiling import largest_tile
from xspatialreg.design import Design, Inputs, Rows
from xspatialreg.estimating.variables import Variable, described, outputs_of
from xspatialreg.hidden import hidden
from xspatialreg.numerics.sample import Pass, Sample, Scales, Sums
from xspatialreg.numerics.status import Status

Objects = NDArray[np.object_]

# Dask sums objects only if an array is left, so each sits in a box of size one.
_BOXED = {"state": Output({hidden("box"): 1}, object)}


class Estimator(Protocol):
    """The state of the fit to one sample."""

    scales: Scales

    def results(self) -> Mapping[str, Any]:
        """Give the outputs after the last pass, with a ``status`` if something went wrong."""


Start = Callable[[Scales], Estimator]


def run_passes(
    design: Design,
    moments: xr.Dataset,
    start: Start,
    passes: Sequence[Pass],
    variables: Mapping[str, Variable],
    marks: Inputs = None,
    whole: bool = False,
) -> xr.Dataset:
    """Fit every usable group in `moments`, lazily; the others get NaN and their status.

    `marks` lie along the pooled dimensions, and reach the estimator with each row. With `whole`,
    it is never shown a part of a sample.
    """
    outputs = {**outputs_of(variables), "status": Output(dtype=np.int8)}
    sizes = [design.layout.sizes[dim] for dim in design.groups]
    known = {name: moments.variables[name] for name in ("status", *Scales._fields[1:])}
    known["group"] = xr.Variable(design.groups, np.arange(math.prod(sizes)).reshape(sizes))
    if whole or design.sample_size * (len(design.spec.terms) + 1) <= largest_tile():
        task = partial(_fit_samples, start, passes, outputs)
        results = design.map_groups(task, outputs, known, marks, eager=True)
        return described(results, variables, n_obs=moments.variables["n_obs"])
    state = per_group(partial(_start, start), known, _BOXED, design.groups)["state"]
    for gather, update in passes:
        sums = design.reduce_groups(partial(_gather, gather), _BOXED, {"state": state}, marks)
        both = {"state": state, "sums": sums["state"]}
        state = per_group(partial(_update, update), both, _BOXED, design.groups)["state"]
    last = {"state": state.variable, "status": known["status"]}
    results = per_group(partial(_finish, outputs), last, outputs, design.groups)
    return described(results, variables, n_obs=moments.variables["n_obs"])


def _fit_samples(
    start: Start, passes: Sequence[Pass], outputs: Mapping[str, Output], rows: Rows, **given: Any
) -> dict[str, Any]:
    status = given.pop("status")
    known = {name: given.pop(name) for name in Scales._fields}
    numbers = rows.row_numbers

    def fitted() -> Iterator[Estimator | None]:
        for g, estimator in enumerate(_started(start, status, known)):
            if estimator is not None:
                sample = _sample(estimator, rows, g, numbers, given)
                for gather, update in passes:
                    update(estimator, gather(estimator, sample))
            yield estimator

    return _stacked(fitted(), status, outputs)


def _started(start: Start, status: Any, known: Mapping[str, Any]) -> Iterator[Estimator | None]:
    for g, flag in enumerate(status):
        scales = Scales(**{name: values[g] for name, values in known.items()})
        yield start(scales) if flag == Status.FITTED else None


def _sample(
    estimator: Estimator, rows: Rows, g: int, numbers: Any, marks: Mapping[str, Any]
) -> Sample:
    own = {name: values[g] for name, values in marks.items()}
    return estimator.scales.sample(rows.y[g], rows.x[g], numbers, own)


def _stacked(
    estimators: Iterable[Estimator | None], status: Any, outputs: Mapping[str, Output]
) -> dict[str, Any]:
    stacked = {
        name: np.full(
            (len(status), *output.sizes.values()),
            np.nan if np.dtype(output.dtype).kind == "f" else 0,
            output.dtype,
        )
        for name, output in outputs.items()
    }
    stacked["status"][:] = status
    for g, estimator in enumerate(estimators):
        for name, value in ({} if estimator is None else estimator.results()).items():
            stacked[name][g] = value
    return stacked


@dataclass(frozen=True)
class _Total:
    """Sums that Dask can add. A tile without rows has none."""

    sums: Sums = field(default_factory=dict)

    def __add__(self, other: "_Total") -> "_Total":
        if not self.sums or not other.sums:
            return self if self.sums else other
        return _Total({name: total + other.sums[name] for name, total in self.sums.items()})


def _boxed(values: Iterable[Any]) -> dict[str, Objects]:
    return {"state": np.fromiter(values, object)}


def _start(start: Start, status: Any, **known: Any) -> dict[str, Objects]:
    return _boxed(_started(start, status, known))


def _gather(
    gather: Callable[..., Sums], rows: Rows, state: Objects, **marks: Any
) -> dict[str, Objects]:
    numbers = rows.row_numbers

    def total(g: int, estimator: Estimator | None) -> _Total:
        sample = None if estimator is None else _sample(estimator, rows, g, numbers, marks)
        return _Total(gather(estimator, sample) if sample and sample.y.size else {})

    return _boxed(total(g, estimator) for g, estimator in enumerate(state[:, 0]))


def _update(update: Callable[..., None], state: Objects, sums: Objects) -> dict[str, Objects]:
    estimators = [
        copy.copy(estimator) for estimator in state[:, 0]
    ]  # a task must not change its input
    for estimator, total in zip(estimators, sums[:, 0], strict=True):
        if estimator is not None:
            update(estimator, total.sums)
    return _boxed(estimators)


def _finish(outputs: Mapping[str, Output], state: Objects, status: Any) -> dict[str, Any]:
    return _stacked(state[:, 0], status, outputs)
