"""Replace names that a file cannot hold on saving, and restore them on reading."""

import json
import re
import unicodedata
from collections.abc import Hashable, Mapping
from contextlib import suppress

import xarray as xr

from xspatialreg.grid.cf_roles import mappings_of, spell_mappings

RENAMED = "spreg_renamed"  # JSON: the original of each name that was replaced

_FORBIDDEN = re.compile(r"^[^\w\x80-\U0010ffff]|[/\\\x00-\x1f\x7f\ud800-\udfff]|\s$")
_MOST_BYTES = 240  # NetCDF and file systems stop at 255


def with_legal_names(result: xr.Dataset) -> xr.Dataset:
    """Rename what NetCDF or Zarr would refuse or misread, such as ``Date/Time``."""
    names = list(dict.fromkeys([*result.variables, *result.dims]))
    taken, changes = set(names), {}
    for name in names:
        # CF lists the coordinates that are not dimensions with spaces between them.
        legal = legal_name(name, spaces=name in result.dims or name not in result.coords)
        if legal != name:
            while legal in taken:
                legal += "_"
            taken.add(legal)
            changes[name] = legal
    if not changes:
        return result
    originals = json.dumps({new: str(old) for old, new in changes.items()})
    return _renamed(result, changes).assign_attrs({RENAMED: originals})


def legal_name(name: Hashable, spaces: bool = True) -> str:
    """Put underscores for the characters that cannot stand in a name."""
    text = _FORBIDDEN.sub("_", unicodedata.normalize("NFC", str(name)))
    if len(text.encode()) > _MOST_BYTES:
        text = text.encode()[:_MOST_BYTES].decode(errors="ignore") + "_"
    return (text if spaces else re.sub(r"\s", "_", text)) or "_"


def with_original_names(saved: xr.Dataset) -> xr.Dataset:
    """Undo `with_legal_names`, as far as the names are still there."""
    with suppress(KeyError, TypeError, ValueError):
        originals = dict(json.loads(saved.attrs[RENAMED]))
        present = originals.keys() & {*saved.variables, *saved.dims}
        saved = _renamed(saved, {name: originals[name] for name in present})
        del saved.attrs[RENAMED]
    return saved


def _renamed(data: xr.Dataset, changes: Mapping[Hashable, str]) -> xr.Dataset:
    renamed = data.rename(changes).copy()
    for variable in renamed.variables.values():
        variable.encoding.pop("coordinates", None)  # as it was read, with the other names
        if "grid_mapping" in variable.attrs:
            mappings = {
                changes.get(mapping, mapping): [changes.get(name, name) for name in coordinates]
                for mapping, coordinates in mappings_of(variable).items()
            }
            variable.attrs["grid_mapping"] = spell_mappings(mappings)
    return renamed
