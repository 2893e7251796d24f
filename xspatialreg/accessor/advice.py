"""Answer a call that does not fit a method's signature with advice."""

import functools
import inspect
import itertools
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from xspatialreg.errors import MAX_LISTED, SpregError, unknown

Class = TypeVar("Class", bound=type)

_CLUSTER = "Start a dask.distributed.Client, and chunk the data: the work then runs there."
_SAVE = "Save the result with .spreg.save(), .to_netcdf() or .to_zarr()."
# Flags of the command line, whose work xarray or Dask does in Python.
_INSTEAD = {
    "period": "Select the period first: data.sel(time=slice('2001', '2002')).",
    "region": "Select the region first: data.sel(lat=slice(50, 60)).",
    "log": "Take the log first: data.assign(zinc=numpy.log(data['zinc'])).",
    "missing": "Mask the data first: xspatialreg.open_data(data, missing=-999).",
    "chunks": "Chunk the data first: data.chunk().",
    **dict.fromkeys(["workers", "n_jobs", "memory_limit", "scheduler"], _CLUSTER),
    **dict.fromkeys(["output", "overwrite"], _SAVE),
}
_SYNONYMS = {"var": "response", "variable": "response", "random_state": "seed", "lead": "steps"}


class CallError(SpregError, TypeError):
    """Arguments that a method does not take."""


def advising(methods: Class) -> Class:
    """Have every public method of a class, inherited ones too, check its arguments first."""
    for name, method in inspect.getmembers(methods, inspect.isfunction):
        if not name.startswith("_"):
            setattr(methods, name, _checked(method))
    return methods


def _checked(method: Callable[..., Any]) -> Callable[..., Any]:
    signature = inspect.signature(method)

    @functools.wraps(method)
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            signature.bind(*arguments, **keywords)
        except TypeError as error:
            raise CallError(_advice(method.__name__, signature, keywords, error)) from None
        return method(*arguments, **{k: _bounded(k, value) for k, value in keywords.items()})

    return call


def _bounded(name: str, value: Any) -> Any:
    """Refuse a range or an iterator that would fill the memory when it is listed."""
    if isinstance(value, dict):
        return {key: _bounded(name, entry) for key, entry in value.items()}
    if isinstance(value, Iterator):
        value = list(itertools.islice(value, MAX_LISTED + 1))
    elif not isinstance(value, range):
        return value
    if value[MAX_LISTED:]:
        raise SpregError(
            f"{name}= runs over more than {MAX_LISTED:,} values. Give a shorter range."
        )
    return value


def _advice(
    name: str, signature: inspect.Signature, keywords: dict[str, Any], error: TypeError
) -> str:
    taken = dict(list(signature.parameters.items())[1:])
    wrong = next((keyword for keyword in keywords if keyword not in taken), None)
    if wrong is None or any(
        parameter.kind == parameter.VAR_KEYWORD for parameter in taken.values()
    ):
        form = [
            n if parameter.default is parameter.empty else f"{n}=..."
            for n, parameter in taken.items()
        ]
        return f"{name}(): {error}. Call it as {name}({', '.join(form)})."
    if wrong in _INSTEAD:
        return f"{name}() takes no {wrong}=. {_INSTEAD[wrong]}"
    if _SYNONYMS.get(wrong) in taken:
        return f"{name}() takes no {wrong}=. Use {_SYNONYMS[wrong]}=."
    return str(unknown("keyword", wrong, taken, f" of {name}()"))
