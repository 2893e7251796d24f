"""Recognise a hindcast, and read how it was made."""

import json
from typing import NamedTuple

import xarray as xr

from xspatialreg.design.variables import fields
from xspatialreg.errors import SpregError, listing

_RECORD = "spreg_hindcast_settings"


class Record(NamedTuple):
    """What `score` must know of a hindcast. A coordinate holds it, so that it outlives a mean."""

    model: str
    event: str | None  # the keyword whose probabilities it gives
    anomalies: bool
    lead_length: int  # of one step, in the units of ``lead``
    trained_from: str | float
    harmonics: tuple[int, int]
    seasonal: bool
    bounds: tuple[float, float] | None  # if they were given
    time: str
    space: tuple[str, ...]

    @property
    def attrs(self) -> dict[str, str]:
        """The attributes that ``trained_until`` holds it in."""
        return {_RECORD: json.dumps(self._asdict())}

    @classmethod
    def of(cls, past: xr.DataArray) -> "Record":
        """Read it from a hindcast."""
        return cls(**json.loads(past["trained_until"].attrs[_RECORD]))


def hindcast_in(data: xr.Dataset | xr.DataArray) -> xr.DataArray | None:
    """Find the hindcast in `data`, with ``init`` and ``lead`` as dimensions, if it is one."""
    if "trained_until" not in data.coords or _RECORD not in data["trained_until"].attrs:
        return None
    if lacking := {"init", "lead", "valid_time"} - set(data.coords):
        raise SpregError(
            f"This hindcast has lost its {listing(sorted(lacking))}. Keep those coordinates: "
            "average over sites or members only, and select without drop=True."
        )
    if isinstance(data, xr.Dataset):
        names = fields(data) or list(map(str, data.data_vars))
        if len(names) != 1:
            raise SpregError(f"Select one hindcast of this Dataset: {listing(names)}.")
        data = data[names[0]]
    past = data.expand_dims([dim for dim in ("init", "lead") if dim not in data.dims])
    sizes = {dim: past.sizes[dim] for dim in ("init", "lead")}
    return past.assign_coords(
        valid_time=past["valid_time"].variable.set_dims(sizes),
        trained_until=past["trained_until"].variable.set_dims({"init": sizes["init"]}),
    )
