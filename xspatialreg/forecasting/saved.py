"""Read a fit back into the engine, on the sites of new data. Format 2 is a fit with fewer parts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit
from xspatialreg.fits.applying import Applied
from xspatialreg.fits.cells import TrainingSites
from xspatialreg.fits.training import stored_name
from xspatialreg.forecasting.features import Features
from xspatialreg.forecasting.features.stencil import Stencil
from xspatialreg.forecasting.guidance import guides
from xspatialreg.forecasting.guidance.record import GuideRecord
from xspatialreg.forecasting.guidance.tables import LEARNED
from xspatialreg.forecasting.rings import Rings
from xspatialreg.forecasting.saving import COLUMN, GROUP, PARTS, guide_dims, labels_of
from xspatialreg.forecasting.screening import LIMIT, Normals
from xspatialreg.hidden import hidden
from xspatialreg.numerics.support import Support


def features_of(fit: Fit) -> Features:
    """Give a fit's features. Format 2 has the stencils alone."""
    if "features" in fit.settings:
        return Features.restored(fit.settings["features"])
    pairs = zip(fit.spec.variables, fit.settings["points"], strict=True)
    return Features(tuple(Stencil(name, k, points) for k, (name, points) in enumerate(pairs)))


def records_of(fit: Fit) -> list[GuideRecord]:
    """List a fit's predictors from other grids, or known ahead."""
    return [GuideRecord(**fields) for fields in fit.settings.get("guides", ())]


def in_saved_order(fit: Fit) -> Fit:
    """Undo any sorting of a fit of format 2, which did not record the order of its labels."""
    labels = labels_of(fit.dataset, fit.spec.variables, features_of(fit))
    order = {
        name: np.asarray(values).tolist()
        for name, (dim, values, _) in labels.items()
        if name == dim
    }
    return fit if "order" in fit.settings else fit.sorted_as(order)


@dataclass(frozen=True)
class Saved:
    """A fit's variables, lazily, in canonical order and with hidden dimensions of their own."""

    applied: Applied

    def __contains__(self, name: str) -> bool:
        return name in self.applied.fit.settings["dims"] or name in self.applied.fit.dataset

    def __getitem__(self, name: str) -> xr.Variable:
        values, kept = self.applied.aligned(name), self.applied.design.layout.dims
        return xr.Variable(
            [dim if dim in kept else hidden(dim) for dim in values.dims], values.data
        )

    @cached_property
    def trained(self) -> TrainingSites:
        """The training sites, beside the data's."""
        return TrainingSites.of(self.applied.fit, self.applied.design.layout)

    @cached_property
    def rings(self) -> Rings:
        """The geometry of the training sites."""
        settings = self.applied.fit.settings
        return Rings.recorded(
            self.trained.layout, tuple(settings["offered_strides"]), settings["spacing"]
        )

    @cached_property
    def features(self) -> Features:
        """The features. Those that are known to have been left out are idle."""
        features = features_of(self.applied.fit)
        if "feature_penalty" not in self or self["feature_penalty"].chunks is not None:
            return features
        used = (self["feature_penalty"] < np.inf) | (self["feature_site_penalty"] < np.inf)
        return features.only(used.any([dim for dim in used.dims if dim != GROUP]).values)

    def by_column(self, name: str) -> dict[str, xr.Variable]:
        """Give the parts of a variable that runs along the columns, for `joined`."""
        parts = {
            prefix + name: self[prefix + name] for prefix in PARTS.values() if prefix + name in self
        }
        return {
            key: xr.Variable([*part.dims[:-1], COLUMN], part.data) for key, part in parts.items()
        }

    @cached_property
    def support(self) -> dict[str, xr.Variable]:
        """The response's bounds."""
        none = {name: 0 * self["stride"] + value for name, value in Support()._asdict().items()}
        return {name: self[name] if name in self else none[name] for name in none}

    def normals(self, position: int) -> Normals:
        """Give what training learned of a variable, on the data's sites."""
        name, support = self.applied.fit.spec.variables[position], {} if position else self.support
        assert self.applied.design.cycles is not None
        cycle = self.applied.design.cycles.coefficients[name]
        if "limits" not in self:
            return Normals(cycle, xr.Variable(LIMIT, [-np.inf, np.inf, np.inf]), support)
        cycle = cycle if position else self._on_data("working_cycle")
        return Normals(cycle, self._on_data(stored_name("limits", position)), support)

    def _on_data(self, name: str) -> xr.Variable:
        return self.trained.on_data(self.applied.aligned(name))

    @cached_property
    def state(self) -> dict[str, xr.Variable]:
        """What the features learned."""
        return {name: self[name] for name in self.applied.fit.settings.get("learned", ())}

    @cached_property
    def guides(self) -> list[guides.Saved]:
        """What was learned of each predictor from another grid, or known ahead."""
        saved, fit = [], self.applied.fit
        for k, record in enumerate(records_of(self.applied.fit)):
            names = {saved: own for own, saved in guide_dims(k).items()}
            state = {name: self[f"guide_{k}_{name}"] for name in LEARNED}
            state = {
                n: xr.Variable([names.get(str(d), d) for d in v.dims], v.data)
                for n, v in state.items()
            }
            positions, sizes = fit.variable(f"guide_{k}_position"), fit.settings["sizes"]
            dims = [f"guide_{k}_cell", f"guide_{k}_axis"]
            if any(positions.sizes.get(dim) != sizes[dim] for dim in dims):
                raise SpregError("The fit has been cut along its guidance. Use the whole fit.")
            positions = positions.transpose(*dims)
            saved.append(guides.Saved(record, positions.values, state))
        return saved
