"""The package's error and warning, and the checks of arguments that every layer shares.

The command line imports this module to print its help, so NumPy is imported only where it is used.
"""

import difflib
import math
import numbers
import secrets
import sys
import traceback
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

# Far above real use: they turn a slip of the keyboard into an error before memory is taken.
MAX_TERMS = 64
MAX_TERM_LENGTH = 1_000
MAX_OFFSET = 10_000
MAX_DIFFERENCE = 3
MAX_CURVE_POINTS = 1_001
MAX_REPLICATES = 100_000
MAX_STEPS = 1_000
MAX_LISTED = 100_000
MAX_PLACES = 10**8


class SpregError(ValueError):
    """Input that xspatialreg cannot use. The message names the cause and the fix."""


class SpregWarning(UserWarning):
    """Input that xspatialreg had to interpret, or used in part. The message says what it did."""


def warn(message: str) -> None:
    """Issue a `SpregWarning` that points at the line where the user called the package."""
    modules = [f.f_globals.get("__name__", "") for f, _ in traceback.walk_stack(sys._getframe())]
    outermost = max(k for k, name in enumerate(modules) if name.split(".")[0] == __package__)
    warnings.warn(message, SpregWarning, stacklevel=min(outermost + 2, len(modules)))


def listing(names: Iterable[Any], most: int = 12) -> str:
    """Quote names for a message, cutting a long list short."""
    quoted = [repr(str(name)) for name in names]
    return ", ".join(quoted[:most]) + (", ..." if len(quoted) > most else "") or "none"


def unknown(kind: str, name: Any, known: Iterable[Any], where: str = "") -> SpregError:
    """Make the error for an unknown name, and suggest the closest known one."""
    names = [str(choice) for choice in known]
    close = difflib.get_close_matches(str(name), names, n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    return SpregError(f"Unknown {kind} {name!r}{where}.{guess} Choose from: {listing(names)}.")


def name_clash(name: object) -> SpregError:
    """Make the error for data that uses one of the result's own names."""
    return SpregError(
        f"The data has a dimension or coordinate called {name!r}, a name that the result needs. "
        f"Rename it first: data.rename({{{name!r}: '{name}_'}})."
    )


def one_of(name: str, value: Any, choices: Sequence[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise unknown(name, value, choices)
    return value


def unwrapped(value: Any) -> Any:
    """Take the plain value out of a scalar array, such as a setting read from an earlier fit."""
    import numpy as np

    return np.asarray(value).item() if getattr(value, "ndim", None) == 0 else value


def positive(name: str, value: Any) -> float:
    """Return `value` as a float if it is a finite number above zero."""
    value = unwrapped(value)
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not is_number or not math.isfinite(value) or value <= 0:
        raise SpregError(
            f"{name} must be a positive number, not {value!r}. "
            "Give one, or leave it out to have it chosen from the data."
        )
    return float(value)


def distance(name: str, value: Any) -> float:
    """Return `value` as a float if it is a distance in cells or steps."""
    try:
        return positive(name, value)
    except SpregError:
        raise SpregError(
            f"{name} must be a distance in steps between sites, such as 2, not {value!r}."
        ) from None


def as_numbers(values: Any) -> "NDArray[np.float64]":
    """Convert to an array of floats; anything else becomes a NaN, for the caller to refuse."""
    import numpy as np

    try:
        return np.array(values, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        return np.array([np.nan])


def in_term_order(value: Any, terms: Sequence[str]) -> Any:
    """Sort an xarray or pandas object that is labelled with `terms`; pass on anything else."""
    import numpy as np

    if "term" in getattr(value, "dims", ()):
        value = value.transpose(..., "term")
        labels = value["term"].values
    else:
        labels = getattr(value, "axes", [()])[-1]
    names = [str(label) for label in labels]
    if sorted(names) != sorted(terms):
        return value
    return np.asarray(value)[..., [names.index(term) for term in terms]]


def bandwidths(name: str, value: Any, terms: Sequence[str]) -> tuple[float, ...] | None:
    """Return one bandwidth for each of `terms`, from one for all or one each; None stays None."""
    if value is None:
        return None
    if isinstance(value, Mapping):
        if set(value) != set(terms):
            raise SpregError(f"{name} must have a value for each of the terms {listing(terms)}.")
        value = [value[term] for term in terms]
    value = in_term_order(value, terms)
    value = getattr(value, "values", value) if hasattr(value, "shape") else value
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, str) or not isinstance(value, Iterable):
        return (positive(name, value),) * len(terms)
    given = tuple(positive(name, width) for width in value)
    if len(given) not in (1, len(terms)):
        raise SpregError(
            f"{name} has {len(given)} values, but the terms are {listing(terms)}. "
            "Give one value for all, or one for each."
        )
    return given * len(terms) if len(given) == 1 else given


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    """Return `value` as an int if it is a whole number from `least` to `most`."""
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise SpregError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}.")
    return int(value)


def switch(name: str, value: Any) -> bool:
    """Return `value` as a bool if it is true or false."""
    import numpy as np

    if not isinstance(value, numbers.Real | np.bool_) or value not in (0, 1):
        raise SpregError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def replicates(value: Any, optional: bool = False) -> int:
    """Return a number of bootstrap replicates; if they are `optional`, 0 will do."""
    if optional and isinstance(value, numbers.Integral) and value == 0:
        return 0
    return whole_number("n_boot", value, 2, MAX_REPLICATES)


def entropy_of(seed: Any) -> int:
    """Return `seed`, or draw one now, so that every task of a lazy result shares it."""
    return secrets.randbits(63) if seed is None else whole_number("seed", seed, 0, 2**64 - 1)


def confidence_level(value: Any) -> float:
    """Return `value` as a float if it lies strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise SpregError(f"level must lie between 0 and 1, such as 0.95, not {value!r}.")
    return float(value)


def as_names(value: str | Iterable[str] | None) -> tuple[str, ...]:
    """Accept one name, several or none."""
    if value is None:
        return ()
    value = unwrapped(value)
    if hasattr(value, "dtype") and value.dtype.kind in "fiub":
        raise SpregError(
            "Expected names, not an array of numbers. Put the array in a Dataset with the "
            "response, and give its name."
        )
    if isinstance(value, str) or not isinstance(value, Iterable):
        return (str(value),)
    return tuple(str(unwrapped(name)) for name in value)
