"""The flags that mirror the keywords of the Python methods, each declared once."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

from xspatialreg.errors import SpregError

_MOST_IN_SERIES = 100_000
_PATH = re.compile(r"[*?/\\]|\.[a-z]\w{1,6}$", re.IGNORECASE)
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(frozen=True)
class Flag:
    """How a keyword is typed. Left out, it keeps the default that it has in Python."""

    help: str
    metavar: str = "NAME"
    parse: Callable[[str], Any] = str
    many: bool = False  # it may be repeated, and `parse` sees the values joined by commas
    names: tuple[str, ...] = ()  # by default, the keyword with hyphens

    @classmethod
    def switch(cls, text: str) -> "Flag":
        """Make a flag that is true or false."""
        return cls(text, "true|false", switch_or_number)

    def spellings(self, keyword: str) -> tuple[str, ...]:
        """List the names of the flag."""
        return self.names or (f"--{keyword.replace('_', '-')}",)

    def read(self, keyword: str, given: str | list[str]) -> Any:
        """Turn what was typed into the keyword's value."""
        text = given if isinstance(given, str) else ",".join(given)
        try:
            return self.parse(text)
        except SpregError:
            raise
        except ValueError:
            name = self.spellings(keyword)[0]
            raise SpregError(f"{name} takes {self.metavar}, not {text!r}. {self.help}") from None


def names(text: str) -> list[str]:
    """Split at the commas that are not within a term's brackets or backquotes."""
    parts = re.findall(r"(?:\[[^\]]*\]|`[^`]*`|[^,])+", text)
    return [part.strip() for part in parts if part.strip()]


class Files(NamedTuple):
    """The files that a flag names, and any variables."""

    paths: list[str]
    names: list[str]


def files_or_names(text: str) -> Files:
    """Take for a file what exists, or has the look of a path or a pattern."""
    given = [text] if Path(text).is_file() else names(text)
    paths = [name for name in given if _PATH.search(name) or Path(name).is_file()]
    return Files(paths, [name for name in given if name not in paths])


def numbers(text: str) -> list[float]:
    """Read numbers with commas between them."""
    return [float(part) for part in text.split(",")]


def series(text: str) -> list[float]:
    """Read numbers with commas between them, or FROM:TO:STEP with both ends included."""
    if ":" not in text:
        return numbers(text)
    start, stop, step = map(float, text.split(":"))
    steps = abs((stop - start) / step) if step else math.inf
    if not steps < _MOST_IN_SERIES:
        raise SpregError(f"{text} must span at most {_MOST_IN_SERIES:,} values. Use a longer step.")
    step = math.copysign(step, stop - start)
    return [round(start + k * step, 12) for k in range(int(steps + 1e-9) + 1)]


def number_or_numbers(text: str) -> float | list[float]:
    """Read one number, or a list of them."""
    return numbers(text) if "," in text else float(text)


def _threshold(text: str) -> float | list[float] | Files:
    return Files([text], []) if Path(text).exists() else number_or_numbers(text)


def whole_or_text(text: str) -> str | int:
    """Read a whole number, or else keep the text."""
    return int(text) if text.lstrip("-").isdigit() else text


def with_switches_set(arguments: Sequence[str]) -> list[str]:
    """Put ``true`` after a switch that is off by default and stands alone."""
    completed = []
    for argument, following in pairwise([*arguments, ""]):
        is_bare = argument in ("--terciles", "--anomalies") and following.lower() not in _TRUTH
        completed += [argument, "true"] if is_bare else [argument]
    return completed


def switch_or_number(text: str) -> bool | float:
    """Read true, false or a number."""
    return _TRUTH[text.lower()] if text.lower() in _TRUTH else float(text)


def bounds(text: str) -> tuple[float | None, ...] | bool:
    """Read LOW,HIGH, either of which may be left out; or none."""
    if text.lower() in ("none", "false"):
        return False
    return tuple(
        None if end.strip().lower() in ("", "none") else float(end) for end in text.split(",")
    )


def whole_or_wholes(text: str) -> int | list[int]:
    """Read one whole number, or a list of them."""
    return [int(name) for name in names(text)] if "," in text else int(text)


def _pattern(text: str) -> str | list[list[float]]:
    return text if text.isalpha() else [numbers(pair.replace(":", ",")) for pair in names(text)]


def _rows(text: str) -> list[float] | list[list[float]]:
    rows = [numbers(row.replace(":", ",")) for row in names(text)]
    return rows if ":" in text else [value for (value,) in rows]


CURVE_BANDWIDTH = Flag(
    "One bandwidth for all curves, or one each. Left out, it is cross-validated.",
    "H[,H...]",
    number_or_numbers,
)
CURVE_POINTS = Flag("The length of each curve's grid.", "N", int)
SCHEME_METHOD = Flag("How the scheme is estimated.", "coding|pseudolikelihood")
GRID_POINTS = Flag("Without --at, the length of the grid along each term.", "N", int)
PREDICTORS = {
    "known": Flag(
        "Predictors that are known for the time being forecast, such as a model's runs: files, "
        "patterns, or names of variables in those files or in the data.",
        "FILE|NAME",
        files_or_names,
        many=True,
    ),
    "exog": Flag(
        "Further fields or series, whose past is used. Given like --known.",
        "FILE|NAME",
        files_or_names,
        many=True,
    ),
}
EVENTS = {
    side: Flag(f"The probability of a value {side} this.", "X[,X...]|FILE", _threshold, many=True)
    for side in ("above", "below")
} | {
    "terciles": Flag("The probabilities of the climate's thirds.", "[true|false]", switch_or_number)
}
PRODUCTS = EVENTS | {
    "quantiles": Flag("Give these quantiles in place of the mean.", "P[,P...]", numbers, many=True),
    "anomalies": Flag("Take the fit's seasonal cycle out.", "[true|false]", switch_or_number),
}
MEMBERS = {
    "members": Flag("Give so many equally likely paths.", "N", int),
    "seed": Flag("The seed of the random numbers.", "N", int),
}
SHARED = {
    "response": Flag(
        "The variable to model. Leave it out where only one can be meant.", names=("--var",)
    ),
    "terms": Flag(
        "Every term, spelled out, such as 'slp[time-1, lat+1]'. Repeat the flag or use commas.",
        "TERM",
        names,
        many=True,
        names=("--terms", "--term"),
    ),
    "neighbours": Flag(
        "Neighbouring sites as terms: rook or queen on a grid, a number on stations, 0 for none.",
        "rook|queen|K",
        whole_or_text,
    ),
    "lags": Flag(
        "Time lags: 2 means 1 and 2; 1,7 means just those.", "N[,N...]", whole_or_wholes, many=True
    ),
    "exog": Flag("Further terms, such as other variables.", "TERM", names, many=True),
    "difference": Flag("How often to difference the response in time.", "N", int),
    "seasonal": Flag.switch("Take out the annual and daily cycles, and put them back to predict."),
    "edges": Flag(
        "Leave a site without all its neighbours unfitted, or fill them from the site itself.",
        "drop|nearest",
    ),
    "wrap": Flag("Spatial dimensions whose ends join.", "DIM", names, many=True),
    "over": Flag("The dimensions pooled into one sample.", "DIM", names, many=True),
    "pattern": Flag(
        "On irregular sites, the offsets to which neighbours are matched.",
        "rook|queen|average|EAST:NORTH,...",
        _pattern,
        many=True,
    ),
    "at": Flag(
        "The points at which to estimate: 0.1,0.2 for one term, 0.1:5,0.2:5 for two.",
        "X[:X...],...",
        _rows,
        many=True,
    ),
    "kernel": Flag("The kernel: epanechnikov, gaussian or biweight."),
    "bandwidth": Flag("The bandwidth. Left out, it is chosen from the data.", "H", float),
    "level": Flag("The confidence level of intervals.", "P", float),
    "bias_correction": Flag.switch("Subtract the estimated bias."),
    "reach": Flag("The distance, in cells or steps, at which correlation ends.", "D", float),
    "n_boot": Flag("The number of bootstrap replicates.", "N", int),
    "seed": MEMBERS["seed"],
}
