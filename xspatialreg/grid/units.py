"""Compare units by what they mean. Pint is imported only when two spellings differ."""

import math
import re
import sys
import unicodedata
from functools import cache
from typing import Any, NamedTuple

import xarray as xr

_UNDECLARED = ("", "unknown", "none", "n/a", "-", "~")
# What weather and ocean files mean by words that Pint reads otherwise, or not at all.
_HABITS = {
    "k": "K", "degk": "K", "c": "degC", "C": "degC", "degc": "degC", "F": "degF", "degf": "degF",
    "pa": "Pa", "hpa": "hPa", "kpa": "kPa", "mb": "mbar", "db": "dbar", "w": "W", "j": "J",
    "M": "m", "gpm": "m", "kt": "knot", "kts": "knot", "Sv": "sverdrup", "psu": "permille",
    "fraction": "dimensionless", "unitless": "dimensionless", "ppmv": "ppm", "ppbv": "ppb",
    "dimensionless": "dimensionless",
}  # fmt: skip
# Pint's symbols that mean something else to UDUNITS, or nothing.
_FOR_UDUNITS = {
    "a": "year", "kn": "knot", "deg": "degree", "°C": "degC", "°F": "degF", "°R": "degR",
    "Δ°C": "K", "Δ°F": "degR", "‰": "1e-3", "nmi": "nautical_mile",
    "sv": "sverdrup", "ha": "hectare", "at": "technical_atmosphere", "pt": "pint",
    "mph": "(mile/hour)", "kph": "(km/hour)", "mps": "(m/s)", "Ly": "langley",
}  # fmt: skip
# Words that only Pint writes, so that they can be replaced in anybody's attribute.
_PINT_WORDS = {"dimensionless": "1", "delta_degC": "K", "delta_degree_Celsius": "K", "Δ°C": "K"}
_TEMPERATURE = re.compile(r"(°|º|deg(ree)?s?)?[ _.]*(k(elvin)?|c(elsius)?|f(ahrenheit)?)|℃|℉", re.I)
_REWRITES = [
    (r"\(0 ?- ?1\)", "1"),
    (r"Δ°C|\bdelta_deg(C|ree_Celsius)", "K"),
    (r"(?i)(?:°|º|\bdeg(?:ree)?s?)[ _.]*(k|c|f)(?:elvin|elsius|entigrade|ahrenheit)?\b", r"deg\1"),
    (r"(?i)\bdeg(?:ree)?s?[ _]?(?:north|east|true|n|e|t)\b|°", "degree"),
    (r"%", " percent "),
    (r"‰", " permille "),
    (r"\b([munµkMGTP]?(?:g|mol))(?=[A-Z])", r"\1 "),  # PgC: the case of the prefix counts
    (r"\s+per\s+", "/"),
    (r"(?<=[^\W\d])[.·](?=[^\W\d])|(?<=\d)[.·](?=[^\W\d])", " "),
    (r"\s*(?:\*\*|\^)\s*[({]?([+-]?\d+)[)}]?", r"^\1"),
    (r"(?<=[^\W\d]|\))([+-]?\d+)(?![^\W\d])", r"^\1"),  # m2 s-1, as UDUNITS writes powers
]
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_SCALE = re.compile(r"\s*(?:10(?:\^|\*\*)([+-]?\d\d?)|(\d*\.?\d+(?:[eE][+-]?\d\d?)?))[\s*]*")
_WORD = re.compile(r"[^\W\d]\w*")
_BEYOND_UNITS = re.compile(r" since |\^[+-]?\d{3}|\^[+-]?\d+\s*\^|.{100}")


class _Meaning(NamedTuple):
    """A unit as a factor and an offset from base units."""

    base: Any
    scale: float
    offset: float


def units_of(variable: xr.Variable) -> str | None:
    """Give the units that a variable declares, if it does."""
    return _declared(variable.attrs.get("units"))


def same_units(ours: str | None, theirs: str | None) -> bool:
    """Tell whether two spellings mean the same unit. None agrees with any."""
    ours, theirs = _declared(ours), _declared(theirs)
    if ours is None or theirs is None or ours == theirs:
        return True
    logs = [re.fullmatch(r"log\((.*)\)", units) for units in (ours, theirs)]
    if logs[0] and logs[1]:
        return same_units(logs[0][1], logs[1][1])
    if not (_meanings(ours) and _meanings(theirs)):
        return _letters(ours) == _letters(theirs)
    return math.isclose(unit_factor(ours, theirs) or 0, 1, rel_tol=1e-9)


def unit_factor(source: str | None, target: str | None) -> float | None:
    """Find what turns numbers in `source` into `target`, or None if no factor does."""
    if source is None or target is None or source == target:
        return 1.0
    factors = [
        one.scale / other.scale
        for one in _meanings(source)
        for other in _meanings(target)
        if one.base == other.base and math.isclose(one.offset, other.offset, abs_tol=1e-9)
    ]
    return min(factors, key=lambda factor: abs(math.log(factor)), default=None)


def is_temperature(units: str | None) -> bool:
    """Tell the units of a temperature by their spelling."""
    return _TEMPERATURE.fullmatch(units or "") is not None


def as_udunits(units: str) -> str:
    """Replace the words that Pint's ``dequantify`` leaves, and UDUNITS does not know."""
    return re.sub(r"[\w°]+", lambda word: _PINT_WORDS.get(word[0], word[0]), units)


def conversion(source: str | None, target: str | None) -> tuple[float, float] | None:
    """Find the factor and the offset that turn `source` into `target`, or None if none do."""
    if same_units(source, target):
        return 1.0, 0.0
    assert source and target
    lines = [
        (one.scale / other.scale, (one.offset - other.offset) / other.scale)
        for one in _meanings(source)
        for other in _meanings(target)
        if one.base == other.base
    ]
    if not lines and any(same_units(units, "kg m-2") for units in (source, target)):
        # A kilogram of water on a square metre is a millimetre.
        return conversion(*("mm" if same_units(u, "kg m-2") else u for u in (source, target)))
    return lines[0] if lines else None


def dequantified(data: xr.Dataset) -> xr.Dataset:
    """Move the units of Pint arrays into attributes, where everything else looks for them."""
    if "pint" not in sys.modules:
        return data
    plain = {
        name: xr.Variable(variable.dims, variable.data.magnitude, variable.attrs | {"units": units})
        for name, variable in data.variables.items()
        if (units := _carried_units(variable))
    }
    coords = {name: plain.pop(name) for name in data.coords if name in plain}
    return data.drop_vars(coords).assign_coords(coords).assign(plain) if coords or plain else data


def _carried_units(variable: xr.Variable) -> str | None:
    if variable.dtype.kind not in "iuf":  # xarray cannot decode an empty selection of some dates
        return None
    nothing = variable[(slice(0),) * variable.ndim].data  # so that no file is read
    if not isinstance(nothing, sys.modules["pint"].Quantity):
        return None
    symbols = format(nothing.units, "~C")
    return re.sub(r"[^*/()\d.-]+", lambda word: _FOR_UDUNITS.get(word[0], word[0]), symbols) or "1"


def _declared(units: object) -> str | None:
    text = str(units).strip()
    return None if text.lower() in _UNDECLARED else text


def _letters(units: str) -> str:
    return re.sub(r"[ _*^]", "", units.lower())


@cache
def _meanings(units: str) -> tuple[_Meaning, ...]:
    """List what a spelling can mean: one in capitals may have lost its case."""
    spellings = [units, units.lower()] if units.isupper() else [units]
    return tuple(filter(None, map(_meaning, spellings)))


def _meaning(units: str) -> _Meaning | None:
    scale, text = _split_scale(units.translate(_SUPERSCRIPTS))
    text = unicodedata.normalize("NFKC", text).replace("μ", "µ")  # ℃ is °C
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    if not scale or _BEYOND_UNITS.search(text):
        return None
    registry = _registry()
    try:
        unit = registry.parse_units(_WORD.sub(_known_word, re.sub(r"^\s*/", "1/", text)))
        zero, one = (registry.Quantity(value, unit).to_root_units() for value in (0.0, 1.0))
    except Exception:  # Pint's parser raises errors of every kind on free text
        return None
    step = scale * (one.magnitude - zero.magnitude)
    return _Meaning(one.units, step, zero.magnitude) if 0 < step < math.inf else None


def _split_scale(units: str) -> tuple[float, str]:
    """Take the number off units such as ``0.1 mm`` and ``10^-6 kg``."""
    match = _SCALE.match(units)
    if match is None:
        return 1.0, units
    return float(match[2] or f"1e{match[1]}"), units[match.end() :]


def _known_word(match: re.Match[str]) -> str:
    """Spell a word as Pint knows it. One that it does not, such as Chl, becomes a base unit."""
    registry = _registry()
    for word in (match[0], match[0].lower()):
        if word in _HABITS:
            return _HABITS[word]
        if registry.parse_unit_name(word):
            return word
    own = f"own_{match[0].lower()}"
    if not registry.parse_unit_name(own):
        registry.define(f"{own} = [{own}]")
    return own


@cache
def _registry() -> Any:
    """Make a registry of our own, which leaves the user's as it is."""
    import pint

    registry: Any = pint.UnitRegistry()
    for definition in ("ppb = 1e-9", "pptv = 1e-12", "dobson = 446.2e-6 * mol / m ** 2 = DU"):
        registry.define(definition)
    return registry
