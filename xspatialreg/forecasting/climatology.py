"""Learn from observations alone what a fit learns first: the baselines of a hindcast."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xspatialreg.design import Design
from xspatialreg.design.seasons import HARMONIC
from xspatialreg.forecasting import screening
from xspatialreg.forecasting.calendar import Calendar
from xspatialreg.forecasting.records import CLIMATE_SCORE, MONTH, site_records
from xspatialreg.numerics.compiled import Ints
from xspatialreg.numerics.cycles import Harmonics
from xspatialreg.predicting.distribution import Outlook, Predictive, Variables


@dataclass(frozen=True)
class Climatology:
    """Each site's cycle, its distribution by month, and how its anomalies decay."""

    calendar: Calendar  # of the whole record
    learned: screening.Learned
    records: Variables

    @classmethod
    def of(
        cls,
        design: Design,
        training: Ints,
        harmonics: Harmonics,
        seasonal: bool,
        support: Variables,
        steps: int,
    ) -> "Climatology":
        """Learn from the `training` steps of the data, for leads up to `steps`."""
        earlier = design.at_steps(training)
        layout, values = earlier.layout, earlier.observed[design.spec.response]
        calendar = Calendar.of(layout, harmonics)
        learned = screening.learn(layout, values, calendar, seasonal, support)
        records = site_records(layout, learned, calendar, steps, True)
        return cls(replace(Calendar.of(design.layout), cycles=calendar.cycles), learned, records)

    def normal(self, steps: xr.Variable) -> xr.Variable:
        """Give the cycle at some positions in the record."""
        return self._at(self.learned.raw_cycle, steps)

    def outlook(self, steps: xr.Variable) -> Outlook:
        """Give the climatological forecast for some positions in the record."""
        normals, normal = self.learned.normals, self.normal(steps)
        climate = Predictive(
            self._at(normals.cycle, steps),
            xr.Variable((), 1.0),
            self.records["climate_quantile"].transpose(..., MONTH, CLIMATE_SCORE),
            normals.support,
            month=steps.copy(data=self.calendar.months[steps.values]),
        )
        return Outlook(normal, climate, normal, climate)

    def _at(self, cycle: xr.Variable, steps: xr.Variable) -> xr.Variable:
        cycle, basis = cycle.transpose(..., HARMONIC), self.calendar.basis[:, steps.values]
        return xr.Variable([*cycle.dims[:-1], *steps.dims], np.tensordot(cycle.data, basis, 1))
