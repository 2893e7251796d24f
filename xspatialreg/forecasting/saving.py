"""Write what training gave as a fit."""

from dataclasses import asdict
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import is_lazy
from xspatialreg.design.seasons import HARMONIC
from xspatialreg.errors import name_clash
from xspatialreg.fits import assemble, describe
from xspatialreg.fits.labels import field_attrs
from xspatialreg.fits.training import stored_name
from xspatialreg.forecasting.features import Features
from xspatialreg.forecasting.features.stencil import Stencil
from xspatialreg.forecasting.features.table import CONTEXT
from xspatialreg.forecasting.guidance.tables import Guide
from xspatialreg.forecasting.sites import CELL, SLOT, unflat
from xspatialreg.forecasting.training import Options, Trained
from xspatialreg.forecasting.variables import KINDS, RESPONSE_UNITS, STAGES
from xspatialreg.hidden import hidden
from xspatialreg.numerics.forecasting.climate import CLIMATE_SCORES
from xspatialreg.numerics.forecasting.stencil import LAGS, OFFSETS
from xspatialreg.numerics.forecasting.varying import KNOTS
from xspatialreg.numerics.spread import LONG_NAMES, NORMAL_SCORES

COLUMN, GROUP = hidden("column"), hidden("feature_group")
# A variable along the columns is saved in two parts: the stencils', and the other features'.
PARTS = {"stencil_term": "", "feature_term": "feature_"}


def as_fit(model: str, trained: Trained, options: Options, more: dict[str, Any]) -> xr.Dataset:
    """Label the results, and record the settings, with `more` of the model's own."""
    design, guides = trained.design, list(trained.inputs.guides.values())
    variables = _described(trained) | dict(trained.state)
    for position, guide in enumerate(guides):
        variables |= _of_guide(guide, position)
    results = xr.Dataset({n: _unhidden(v, design.layout.dims) for n, v in variables.items()})
    results = results.set_coords([f"guide_{position}_position" for position in range(len(guides))])
    results = results.assign_coords(
        labels_of(results, design.spec.variables, trained.problem.features)
    )
    settings = _settings(trained, options) | more
    return assemble(design, model, results, settings, _normals(trained), is_lazy(results))


def _settings(trained: Trained, options: Options) -> dict[str, Any]:
    layout, inputs, features = trained.design.layout, trained.inputs, trained.problem.features
    attrs = field_attrs(layout.data.variables[trained.design.spec.response])
    arguments = options._asdict()
    arguments["seasonal_asked"] = arguments.pop("seasonal")  # `seasonal` holds what was fitted
    return arguments | {
        "features": features.saved(),
        "learned": list(trained.state),
        "guides": [asdict(guide.record) for guide in inputs.guides.values()],
        "n_origins": trained.n_origins,
        "attributes": {key: str(text) for key, text in attrs.items()},
        "points": _stencil_points(features),
        "is_field": [bool(set(layout.space) & set(v.dims)) for v in inputs.anomalies.values()],
        "offered_strides": inputs.rings.strides,
        "spacing": inputs.rings.spacing,
    }


def _stencil_points(features: Features) -> list[int]:
    return [feature.points for feature in features if isinstance(feature, Stencil)]


def _normals(trained: Trained) -> dict[str, xr.Variable]:
    """Describe what is kept at every training site, beside the cycles."""
    working = trained.normals[trained.design.spec.response].cycle
    normals = {"working_cycle": describe(working, "harmonics of the cycle on the working scale")}
    for position, (name, own) in enumerate(trained.normals.items()):
        text = f"plausible range, and largest ordinary anomaly, of {name}"
        normals[stored_name("limits", position)] = describe(own.limits, text)
    return normals


def _described(trained: Trained) -> dict[str, xr.Variable]:
    design, features, results = trained.design, trained.problem.features, dict(trained.results)
    for old, new in (
        ("pooled_penalty", "feature_penalty"),
        ("site_penalty", "feature_site_penalty"),
    ):
        results[old] = results[new].isel({GROUP: features.response or 0})
    variables: dict[str, xr.Variable] = {}
    for name, kind in KINDS.items():
        if kind.long_name and name in results:
            units = design.units() if kind.units == RESPONSE_UNITS else kind.units
            variables |= _in_parts(
                name,
                describe(unflat(results[name], design.layout), kind.long_name, units),
                features,
            )
    return variables


def _in_parts(name: str, values: xr.Variable, features: Features) -> dict[str, xr.Variable]:
    if COLUMN not in values.dims:
        return {name: values}
    parts = {}
    for (dim, prefix), own in zip(
        PARTS.items(), (features.in_stencil, ~features.in_stencil), strict=True
    ):
        if own.any():
            part = values.isel({COLUMN: np.flatnonzero(own)})
            parts[prefix + name] = xr.Variable(
                [*part.dims[:-1], hidden(dim)], part.data, part.attrs
            )
    return parts


def guide_dims(position: int) -> dict[str, str]:
    """Name the dimensions that a predictor's variables have in a fit."""
    return {
        dim: hidden(f"guide_{position}_{dim.removeprefix(hidden(''))}")
        for dim in (CELL, SLOT, HARMONIC)
    }


def _of_guide(guide: Guide, position: int) -> dict[str, xr.Variable]:
    names, cells = guide_dims(position), guide.placement.cells.positions
    placed = xr.Variable((CELL, hidden(f"guide_{position}_axis")), cells)
    return {
        f"guide_{position}_{name}": xr.Variable(
            [names.get(str(dim), dim) for dim in values.dims], values.data, values.attrs
        )
        for name, values in {
            **guide.state,
            "position": describe(placed, "position of the cell"),
        }.items()
    }


def _unhidden(values: xr.Variable, taken: tuple[str, ...]) -> xr.Variable:
    dims = [str(dim).removeprefix(hidden("")) for dim in values.dims]
    for dim in {new for old, new in zip(values.dims, dims, strict=True) if old != new} & set(taken):
        raise name_clash(dim)
    return xr.Variable(dims, values.data, values.attrs)


def labels_of(results: xr.Dataset, variables: list[str], features: Features) -> dict[str, Any]:
    """Give the coordinates of the fit's own dimensions."""

    def counted(dim: str, first: int = 1) -> Any:
        return np.arange(first, first + results.sizes.get(dim, 0), dtype=np.int32)

    columns = np.array([label for feature in features for label in feature.labels])
    offsets = [OFFSETS[:points] for points in _stencil_points(features) for _ in range(LAGS)]
    north, east = np.vstack([OFFSETS[:0], *offsets]).T.astype(np.int32)
    along = {
        "lead": ("lead", counted("lead"), "lead, in time steps"),
        "region": ("region", counted("region"), "region"),
        "stage": ("stage", list(STAGES), "stage of the model"),
        "source": ("source", variables, "variable"),
        "feature_group": ("feature_group", [feature.name for feature in features], "feature"),
        "feature_term": ("feature_term", columns[~features.in_stencil], "term"),
        "stencil_term": ("stencil_term", columns[features.in_stencil], "term"),
        "strides_north": ("stencil_term", north, "offset of the term to the north, in strides"),
        "strides_east": ("stencil_term", east, "offset of the term to the east, in strides"),
        "component": ("component", counted("component"), "component; the first are the indices"),
        "multiplier": ("multiplier", counted("multiplier", 0), "component, or 0 for a constant"),
        "context": ("context", list(CONTEXT), "feature of the season or the place"),
        "index": ("index", counted("index"), "index"),
        "index_value": ("index_value", KNOTS, "standardised index"),
        "spread_feature": ("spread_feature", features.spread_labels, LONG_NAMES["spread_feature"]),
        "normal_score": ("normal_score", NORMAL_SCORES, LONG_NAMES["normal_score"]),
        "climate_score": ("climate_score", CLIMATE_SCORES, LONG_NAMES["normal_score"]),
    }
    return {
        name: (dim, values, {"long_name": text})
        for name, (dim, values, text) in along.items()
        if dim in results.dims
    }
