"""Find the data in a file that has groups, with the coordinates that other groups hold for it."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

import xarray as xr

from xspatialreg.design.variables import fields
from xspatialreg.errors import SpregError, listing, unknown
from xspatialreg.grid.cf_roles import is_named, mappings_of
from xspatialreg.io.joining import join

Groups = Mapping[str, xr.Dataset]  # by path, without the slashes at its ends

_MOST_SHOWN = 8


def from_groups(
    groups: Groups, path: Path, group: str | None, wanted: Collection[str]
) -> xr.Dataset:
    """Take the `group` asked for, or those with `wanted` variables, or all if they fit."""
    if group is not None:
        return _completed(groups, _named(groups, group, path))
    names = [name for name, group in groups.items() if _measured(group)]
    names = [name for name in names if set(wanted) & set(groups[name].data_vars)] or names
    if not names:
        return groups.get("", xr.Dataset())
    parts = {path / name: _completed(groups, name) for name in names}
    held = [variable for name in names for variable in _measured(groups[name])]
    if len(parts) == 1:
        return parts.popitem()[1]
    if len(set(held)) == len(held):
        with suppress(SpregError):
            return join(parts, None)
    shown = [f"{name or '/'!r} ({listing(_measured(groups[name]), 4)})" for name in names]
    raise SpregError(
        f"{path} has variables in {len(names)} groups that do not make one data set: "
        f"{', '.join(shown[:_MOST_SHOWN])}. Choose one with --group (group= in Python)."
    )


def _named(groups: Groups, group: str, path: Path) -> str:
    """Find a group by its path, or by its last part if no other has that."""
    name = str(group).strip("/")
    matches = [name] if name in groups else [path for path in groups if path.endswith(f"/{name}")]
    if len(matches) != 1:
        raise unknown("group", group, [path or "/" for path in matches or groups], f" in {path}")
    return matches[0]


def _places(name: object) -> bool:
    return any(is_named(name, role) for role in ("latitude", "longitude")) or name == "time"


def _measured(data: xr.Dataset) -> list[str]:
    return [name for name in fields(data) if not _places(name)]


def _completed(groups: Groups, name: str) -> xr.Dataset:
    """Add coordinates from the groups above, and positions from a group such as ``navigation``."""
    data = groups[name]
    above = [str(parent).strip("/") for parent in PurePosixPath("/", name).parents]
    for parent in (groups[path] for path in above if path in groups):
        mappings = {name for field in data.variables.values() for name in mappings_of(field)}
        keys = [
            key for key in parent.variables if key in {*parent.coords, *mappings} or _places(key)
        ]
        data = data.assign_coords(_fitting(parent, keys, data))
        data.attrs = parent.attrs | data.attrs
    offers = [
        _fitting(group, list(filter(_places, group.variables)), data) for group in groups.values()
    ]
    for offer in offers:
        # A position that several groups offer may be that of another instrument.
        only = {
            key: variable for key, variable in offer.items() if sum(key in o for o in offers) == 1
        }
        data = data.assign_coords(only)
    return data


def _fitting(giver: xr.Dataset, keys: list, data: xr.Dataset) -> dict[str, xr.Variable]:
    """Pick the variables that `data` lacks, and that lie along its dimensions."""
    return {
        key: giver.variables[key]
        for key in keys
        if key not in data.variables and giver.variables[key].sizes.items() <= data.sizes.items()
    }
