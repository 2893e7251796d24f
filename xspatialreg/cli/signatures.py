"""Read the accessor's signatures from its source, since importing it loads every library."""

import ast
import functools
import importlib
import inspect
from pathlib import Path
from typing import Any, NamedTuple

_ACCESSOR = Path(__file__).parents[1] / "accessor"
_FIGURES = "plotting.py"  # the methods of another class, whose names may be the same


class Method(NamedTuple):
    """What a subcommand takes from a method."""

    summary: str  # the first line of its docstring
    defaults: dict[str, Any]  # of each argument, in order; None if it has none


def method_named(name: str) -> Method:
    """Describe a method of the accessor, which is imported only if its source does not tell."""
    try:
        return _from_source(_definitions()[name])
    except (KeyError, ValueError):  # no source, or a default that is not a literal
        return _from_import(name)


@functools.cache
def _definitions() -> dict[str, ast.FunctionDef]:
    files = [path for path in _ACCESSOR.glob("*.py") if path.name != _FIGURES]
    statements = [statement for file in files for statement in ast.parse(file.read_bytes()).body]
    members = [
        m for statement in statements if isinstance(statement, ast.ClassDef) for m in statement.body
    ]
    return {member.name: member for member in members if isinstance(member, ast.FunctionDef)}


def _from_source(definition: ast.FunctionDef) -> Method:
    given = definition.args
    required = [None] * (len(given.args) - len(given.defaults))
    names = [argument.arg for argument in (*given.args, *given.kwonlyargs)]
    nodes = (*required, *given.defaults, *given.kw_defaults)
    defaults = [node and ast.literal_eval(node) for node in nodes]
    summary = (ast.get_docstring(definition) or "").partition("\n")[0]
    return Method(summary, dict(zip(names[1:], defaults[1:], strict=True)))


def _from_import(name: str) -> Method:
    method = getattr(importlib.import_module("xspatialreg.accessor").SpregAccessor, name)
    parameters = list(inspect.signature(method).parameters.values())[1:]
    defaults = {p.name: None if p.default is p.empty else p.default for p in parameters}
    return Method((method.__doc__ or "").partition("\n")[0], defaults)
