"""The term grammar: ``name[dim±k, ...]``, or a sum of those, each with an optional factor."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from xspatialreg.errors import MAX_OFFSET, MAX_TERM_LENGTH, MAX_TERMS, SpregError

TIME = "time"

Offsets = tuple[tuple[str, int], ...]

_PLAIN = r"[^\W\d][\w.]*"
_NAME = rf"(?:{_PLAIN}|`[^`]+`)"
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_PART = re.compile(
    rf"\s*(?P<sign>[+-])?\s*(?:(?P<factor>{_NUMBER})\s*\*?\s*)?"
    rf"(?P<name>{_NAME})\s*(?:\[(?P<offsets>(?:`[^`]+`|[^\[\]`])*)\])?\s*"
)
_COMMA = re.compile(r",(?=(?:[^`]*`[^`]*`)*[^`]*$)")  # one that is not within backticks
_OFFSET = re.compile(rf"\s*(?P<dim>{_NAME})\s*(?:(?P<sign>[+-])\s*(?P<cells>\d+))?\s*")


@dataclass(frozen=True)
class Part:
    """One variable, shifted along some dimensions and multiplied by a factor."""

    name: str
    offsets: Offsets = ()
    factor: float = 1.0

    def __str__(self) -> str:
        size = abs(self.factor)
        factor = "" if size == 1 else f"{size!r}".removesuffix(".0") + "*"
        shifts = ", ".join(f"{_quoted(dim)}{cells:+d}" for dim, cells in self.offsets)
        return factor + _quoted(self.name) + (f"[{shifts}]" if shifts else "")


@dataclass(frozen=True)
class Term:
    """One column of a design: the sum of its parts."""

    parts: tuple[Part, ...]

    def __str__(self) -> str:
        first, *rest = self.parts
        text = ("-" if first.factor < 0 else "") + str(first)
        return text + "".join(f" {'-' if part.factor < 0 else '+'} {part}" for part in rest)


def _quoted(name: str) -> str:
    return name if re.fullmatch(_PLAIN, name) else f"`{name}`"


def parse(text: str) -> Term:
    """Read a term. Nothing in it is evaluated as Python."""
    if len(text) > MAX_TERM_LENGTH:
        raise SpregError(
            f"A term has {len(text):,} characters; the limit is {MAX_TERM_LENGTH:,}. "
            "Compute the sum as a variable of its own and name that."
        )
    source = text.replace("\N{MINUS SIGN}", "-")
    parts: list[Part] = []
    position = 0
    while position < len(source) or not parts:
        match = _PART.match(source, position)
        if match is None or (parts and not match["sign"]):
            raise _malformed(text, source[position:])
        factor = float(match["factor"] or 1) * (-1 if match["sign"] == "-" else 1)
        if factor == 0 or not math.isfinite(factor):
            raise _malformed(text, match["factor"])
        parts.append(Part(match["name"].strip("`"), _offsets(match["offsets"], text), factor))
        position = match.end()
    return Term(tuple(parts))


def _offsets(inside: str | None, text: str) -> Offsets:
    shifts: dict[str, int] = {}
    for item in [] if inside is None else _COMMA.split(inside):
        match = _OFFSET.fullmatch(item)
        if match is None:
            raise _malformed(text, item)
        dim = match["dim"].strip("`")
        if dim in shifts:
            raise SpregError(f"The term {text!r} shifts {dim!r} twice. Name each dimension once.")
        shifts[dim] = int(match["sign"] + match["cells"]) if match["cells"] else 0
        if abs(shifts[dim]) > MAX_OFFSET:
            raise SpregError(f"The term {text!r} shifts too far; the limit is {MAX_OFFSET:,}.")
    return tuple((dim, cells) for dim, cells in shifts.items() if cells)


def _malformed(text: str, where: str) -> SpregError:
    return SpregError(
        f"Cannot read the term {text!r} at {where.strip()!r}. Write name[dim+k, ...] or a sum of "
        "those, such as 'slp[time-1, lat+1]' or '0.5*u[row-1] + 0.5*u[row+1]'; "
        "put a name with spaces or signs in `backticks`."
    )


def lattice_offsets(scheme: str, dims: Sequence[str]) -> list[Offsets]:
    """List the shifts to the rook neighbours (shared sides) or the queen's (corners too)."""
    rook: list[Offsets] = [((dim, cells),) for dim in dims for cells in (-1, 1)]
    if scheme == "rook":
        return rook
    check_count(3 ** len(dims) - 1)
    around = (
        tuple((dim, cells) for dim, cells in zip(dims, shift, strict=True) if cells)
        for shift in itertools.product((-1, 0, 1), repeat=len(dims))
    )
    return rook + [offsets for offsets in around if len(offsets) > 1]


def lagged(name: str, around: Sequence[Offsets], lags: Iterable[int]) -> list[Term]:
    """Expand the shorthand: at each lag, the neighbours and then (unless now) the site itself."""
    terms = []
    for lag in lags:
        earlier: Offsets = ((TIME, -lag),) if lag else ()
        for offsets in [*around, ()] if lag else around:
            terms.append(Term((Part(name, earlier + offsets),)))
        check_count(len(terms))
    return terms


def check_count(count: int) -> None:
    """Refuse more terms than any model can use."""
    if count > MAX_TERMS:
        raise SpregError(
            f"That makes {count:,} or more terms; the limit is {MAX_TERMS}. "
            "Use fewer lags or neighbours, or sum several into one term."
        )
