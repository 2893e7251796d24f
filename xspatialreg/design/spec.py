"""The specification of a design: the user's arguments, and the terms that they expand to."""

import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from xspatialreg import errors
from xspatialreg import terms as grammar
from xspatialreg.errors import SpregError, as_names, listing
from xspatialreg.grid.adjacency import adjoining_dims, warn_of_far_neighbours
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.space.pattern import Pattern
from xspatialreg.terms import TIME, Offsets, Part, Term

Names = str | Iterable[str] | None

DEFAULT_STATION_NEIGHBOURS = 4

_TIME_SHIFT = re.compile(rf"[\[,]\s*{TIME}\s*[+-]")


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments that all models share, unchecked."""

    response: str | None = None
    terms: Names = None
    neighbours: str | int | None = None
    lags: int | Iterable[int] | None = None
    exog: Names = None
    difference: int = 0
    seasonal: bool = False
    edges: str = "drop"
    over: Names = None
    wrap: Names = None
    time: str | None = None
    space: Names = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Request":
        """Pick the shared arguments out of a method's."""
        return cls(**{f.name: arguments[f.name] for f in fields(cls) if f.name in arguments})

    @property
    def names_time(self) -> bool:
        """Whether the arguments make sense only with a time axis."""
        written = [names for names in (self.terms, self.exog) if isinstance(names, str | Sequence)]
        shifted = any(_TIME_SHIFT.search(text) for names in written for text in as_names(names))
        lags = self.lags if isinstance(self.lags, Sequence) else [self.lags]
        return shifted or any(isinstance(k, int) and k > 0 for k in [self.difference, *lags[:2]])


@dataclass(frozen=True)
class Spec:
    """A response and its terms, checked against the data."""

    response: str
    terms: tuple[Term, ...]
    difference: int = 0
    edges: str = "drop"
    pattern: Pattern | None = None  # if set, station+k is the match to its k-th offset

    @property
    def labels(self) -> list[str]:
        """The terms as text."""
        return [str(term) for term in self.terms]

    @property
    def parts(self) -> list[Part]:
        """The parts of all terms."""
        return [part for term in self.terms for part in term.parts]

    @property
    def variables(self) -> list[str]:
        """The response, then the other variables that the terms read."""
        return list(dict.fromkeys([self.response, *(part.name for part in self.parts)]))

    def shifts(self, dim: str) -> set[int]:
        """Collect the shifts that the terms make along `dim`."""
        return {dict(part.offsets).get(dim, 0) for part in self.parts} - {0}

    @property
    def steps_lost(self) -> int:
        """The number of time steps that lagging and differencing use up."""
        shifts = self.shifts(TIME) | {0}
        return max(shifts) - min(shifts) + self.difference


def expand_terms(request: Request, response: str, layout: Layout, default_lag: int) -> Spec:
    """Expand the shorthand of `request` into terms, and check them."""
    difference = errors.whole_number("difference", request.difference, 0, errors.MAX_DIFFERENCE)
    edges = errors.one_of("edges", request.edges, ["drop", "nearest"])
    written = as_names(request.terms) + as_names(request.exog)
    grammar.check_count(len(written))
    terms = [_with_time_named(grammar.parse(text), layout) for text in written]
    if request.terms is None:
        around = _neighbour_offsets(request.neighbours, layout)
        terms = grammar.lagged(response, around, _lags(request.lags, default_lag)) + terms
    elif request.neighbours is not None or request.lags is not None:
        raise SpregError(
            "terms= spells out every term, so it cannot be combined with neighbours= or lags=. "
            "Leave those out, or pass the extra terms as exog=."
        )
    spec = Spec(response, tuple(terms), difference, edges)
    check(spec, layout)
    return spec


def _lags(lags: int | Iterable[int] | None, default: int) -> list[int]:
    if lags is None:
        return [default]
    if isinstance(lags, Iterable) and not isinstance(lags, str):
        return [errors.whole_number("Each of lags", lag, 0, errors.MAX_OFFSET) for lag in lags]
    return list(range(1, errors.whole_number("lags", lags, 0, errors.MAX_TERMS) + 1)) or [0]


def _neighbour_offsets(neighbours: str | int | None, layout: Layout) -> list[Offsets]:
    if neighbours == 0 or not layout.space:
        return []
    if layout.scattered:
        if isinstance(neighbours, str):
            raise SpregError(
                f"neighbours={neighbours!r} needs a grid, but {layout.space[0]!r} holds stations. "
                "Give the number of nearest stations, such as neighbours=4."
            )
        count = DEFAULT_STATION_NEIGHBOURS if neighbours is None else neighbours
        count = errors.whole_number("neighbours", count, 0, errors.MAX_TERMS)
        if neighbours is None:
            count = min(count, layout.sizes[layout.space[0]] - 1)
        return [((layout.space[0], rank),) for rank in range(1, count + 1)]
    if isinstance(neighbours, numbers.Number):
        raise SpregError(
            f"neighbours={neighbours} is for stations. On a grid use 'rook' or 'queen'."
        )
    scheme = errors.one_of("neighbours", neighbours or "rook", ["rook", "queen"])
    return grammar.lattice_offsets(scheme, adjoining_dims(layout))


def _with_time_named(term: Term, layout: Layout) -> Term:
    """Write the time axis as ``time`` in a term's shifts, whatever the data calls it."""

    def renamed(part: Part) -> Part:
        offsets = tuple((TIME if dim == layout.time else dim, k) for dim, k in part.offsets)
        if part.name == TIME and TIME not in layout.data.variables and layout.timeline:
            return Part(layout.timeline.source or TIME, offsets, part.factor)
        return Part(part.name, offsets, part.factor)

    return Term(tuple(map(renamed, term.parts)))


def check(spec: Spec, layout: Layout) -> None:
    """Refuse a design that the data cannot supply, or that would be meaningless."""
    if not spec.terms:
        raise SpregError("There are no terms. Give some with terms=, neighbours= or lags=.")
    grammar.check_count(len(spec.terms))
    if layout.time is None and (spec.difference or spec.shifts(TIME)):
        raise SpregError(
            f"Found no time axis among the dimensions {listing(layout.dims)}, and time lags and "
            "differences need one. Name it with time= (--time on the command line)."
        )
    seen: set[frozenset[object]] = set()
    for term in spec.terms:
        for part in term.parts:
            _check_part(part, term, spec.response, layout)
        key = frozenset((p.name, frozenset(p.offsets), p.factor) for p in term.parts)
        if key in seen:
            raise SpregError(f"The term '{term}' appears twice. Remove one.")
        seen.add(key)
    warn_of_far_neighbours(layout, filter(spec.shifts, layout.space))


def _check_part(part: Part, term: Term, response: str, layout: Layout) -> None:
    where = f" in the term '{term}'"
    if part.name not in layout.data.variables:
        raise errors.unknown("variable", part.name, layout.data.data_vars, where)
    dims = layout.data.variables[part.name].dims
    if not set(dims) <= set(layout.dims):
        raise SpregError(
            f"{part.name!r}{where} has the dimensions {listing(dims)}, but {response!r} has "
            f"{listing(layout.dims)}. Select or interpolate it onto the response's dimensions "
            "first."
        )
    moves = False
    for name, cells in part.offsets:
        dim = layout.time if name == TIME else name
        if dim is None or dim not in dims:
            raise errors.unknown("dimension", name, dims, where)
        if layout.scattered and dim in layout.space:
            _check_rank(cells, dim, where, layout)
        period = layout.axes[dim].period
        moves = moves or not period or cells % period != 0
    if part.name == response and not moves:
        raise SpregError(
            f"The term '{term}' holds the response itself, at the same site and time. "
            f"Shift it, as in '{response}[time-1]', or name another variable."
        )


def _check_rank(rank: int, dim: str, where: str, layout: Layout) -> None:
    if layout.sites is None:
        raise SpregError(
            f"The sites along {dim!r} have no coordinates, so their neighbours are unknown. "
            f"Attach lat and lon (or x and y) along {dim!r}, or pass neighbours=0."
        )
    most = min(layout.sizes[dim] - 1, errors.MAX_TERMS)
    if not 0 < rank <= most:
        raise SpregError(
            f"Cannot take neighbour {rank}{where}: on stations, {dim}+1 is the nearest other "
            f"station, and so on up to {dim}+{most}."
        )
