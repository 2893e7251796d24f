"""Apply a fit: forecast some steps of the data, or beyond it, at some leads."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.blocks import Job, Output, Tile, map_tiles
from xspatialreg.errors import warn
from xspatialreg.fits.applying import Applied
from xspatialreg.forecasting import baselines, regions, reports, screening
from xspatialreg.forecasting.calendar import Calendar, positions_of
from xspatialreg.forecasting.evaluating import ForecastTask, forecast_sites
from xspatialreg.forecasting.guidance.guides import supplied
from xspatialreg.forecasting.guidance.record import GuideRecord
from xspatialreg.forecasting.guidance.tables import Guide
from xspatialreg.forecasting.guidance.timing import Timing
from xspatialreg.forecasting.inputs import Inputs
from xspatialreg.forecasting.passes import strides_in, with_given
from xspatialreg.forecasting.problem import BASIS
from xspatialreg.forecasting.records import CLIMATE_SCORE, MONTH
from xspatialreg.forecasting.rows import Delivery, Read
from xspatialreg.forecasting.saved import Saved
from xspatialreg.forecasting.sites import LEAD, SITE, flat, site_count, site_numbers, tiles, unflat
from xspatialreg.grid.axis import as_indexer
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Ints
from xspatialreg.numerics.forecasting.stencil import LAGS
from xspatialreg.predicting.distribution import Outlook, PastErrors, Predictive

_ROW = hidden("row")
_OF_SITES = (
    "intercept", "scale", "damping", "spread_level", "spread_slope", "region_weight",
    "gap_variance", "usual_gap", "fill_error", "least_squares",
)  # fmt: skip
_OF_REGIONS = ("pattern_context", "pattern_centre", "curve", "stride")


def rivals(ahead: Sequence[GuideRecord], history: bool) -> list[str]:
    """Name the baselines that a fit with this guidance gives."""
    names = ["least_squares"] * bool(ahead) + ["guidance"] * any(r.comparable for r in ahead)
    return names + ["damped_persistence"] * history


@dataclass(frozen=True)
class Run:
    """Lazy forecasts of ``(lead, row)`` steps. Rows come out along the data's time dimension."""

    applied: Applied
    leads: Ints
    targets: Ints  # step numbers; those after the data's are `future`
    future: Any = ()  # stamps

    @cached_property
    def saved(self) -> Saved:
        """The fit."""
        return Saved(self.applied)

    @cached_property
    def history(self) -> bool:
        """Whether the response's past is read."""
        return self.saved.features.response is not None

    @cached_property
    def linear(self) -> xr.Variable:
        """The mean without the varying coefficients."""
        assert self.outlook.predictive is not None
        return replace(self.outlook.predictive, centre=self.parts["linear"]).mean()

    @cached_property
    def outlook(self) -> Outlook:
        """The forecasts, as distributions."""
        saved, parts = self.saved, self.parts
        at_leads, bounded = {LEAD: as_indexer(self.leads - 1)}, {}
        if "outcome_index" in saved:
            bounded = {
                name: saved[name].isel(at_leads) for name in ("outcome_index", "outcome_quantile")
            }
            bounded |= {"region_weight": saved["region_weight"], "unit": saved["scale"][..., 0]}
        table = saved["error_quantile"].isel(at_leads)
        predictive = Predictive(parts["centre"], parts["width"], table, saved.support, bounded)
        if "climate_quantile" not in saved:
            return Outlook(predictive.mean(), predictive, parts["normal"])
        months = self.calendar.months[positions_of(self.targets, self.calendar.numbers)]
        climate = Predictive(
            parts["working_normal"],
            xr.Variable((), 1.0),
            saved["climate_quantile"].transpose(..., MONTH, CLIMATE_SCORE),
            saved.support,
            month=xr.Variable((LEAD, str(self.applied.design.layout.time)), months),
        )
        past = PastErrors(
            saved["past_error"].isel(at_leads),
            saved["past_origin_usable"],
            self.applied.fit.settings["n_origins"],
        )
        return Outlook(predictive.mean(), predictive, parts["normal"], climate, past)

    @cached_property
    def parts(self) -> dict[str, xr.Variable]:
        """The centres and widths on the working scale, the normals, and the baselines."""
        layout, saved = self.applied.design.layout, self.saved
        inputs, said = self._inputs()
        delivery, task_of = self._delivery(inputs), self._shared_task()
        as_trained, places = self._site_numbers[0], regions.places(saved.trained.layout)

        def plan(tile: Tile) -> Job:
            sites = np.maximum(as_trained[tile[SITE]], 0)  # the untrained have NaN for a scale
            tables, halos = delivery.for_sites(sites, tile)
            task = partial(
                forecast_sites, task_of(tables=tables, sites=sites, places=places[sites])
            )
            return Job(partial(with_given, task, len(layout.extra)), halos)

        names = ["centre", "linear", "width", "normal", "working_normal"]
        names += rivals(self._ahead, self.history)
        outputs = dict.fromkeys(names, Output({LEAD: self.leads.size, _ROW: self.targets.shape[1]}))
        depth = max(len(names) * self.targets.size, 4 * saved.features.size, saved.features.history)
        tiling, sources = (
            tiles(layout, site_count(layout), depth),
            delivery.sources | self._fitted(),
        )
        results = map_tiles("forecast", tiling, plan, sources | said, outputs)
        dims = [*layout.extra, *layout.space, LEAD, str(layout.time)]
        return {
            name: xr.Variable(dims, unflat(part, layout).data) for name, part in results.items()
        }

    @cached_property
    def _ahead(self) -> list[GuideRecord]:
        return [guide.record for guide in self.saved.guides if guide.record.ahead]

    def _delivery(self, inputs: Inputs) -> Delivery:
        saved, steps = self.saved, int(self.leads[-1])
        reads = saved.features.reads(inputs, saved.state, steps)
        reads |= baselines.reads(inputs, [record.name for record in self._ahead], steps)
        reads[BASIS] = Read.shared(self.calendar.basis, self.calendar.numbers, (0, steps))
        return Delivery(reads, self._origins, strides_in(saved["stride"], saved.rings.strides))

    def _shared_task(self) -> Callable[..., ForecastTask]:
        """Fill in the fields that are the same for all tasks."""
        return partial(
            ForecastTask,
            features=self.saved.features,
            origins=self._origins,
            leads=self.leads,
            targets=self.targets,
            picks=positions_of(self.targets - self.leads[:, None], self._origins),
            guides=[record.name for record in self._ahead],
            raw=next((k for k, record in enumerate(self._ahead) if record.comparable), 0),
        )

    def _fitted(self) -> dict[str, xr.Variable]:
        """Gather the fit's variables at the leads asked for."""
        saved, layout = self.saved, self.applied.design.layout
        assert self.applied.design.cycles is not None
        at_sites = {name: saved[name] for name in _OF_SITES if name in saved}
        at_sites |= saved.by_column("coefficient")
        at_sites["cycle"] = self.applied.design.cycles.coefficients[self.applied.fit.spec.response]
        at_sites["working_cycle"] = saved.normals(0).cycle
        variables = {name: flat(values, layout) for name, values in at_sites.items()}
        variables |= {name: saved[name] for name in _OF_REGIONS}
        variables |= saved.by_column("pattern") | saved.support
        extra, leads = {dim: layout.sizes[dim] for dim in layout.extra}, as_indexer(self.leads - 1)
        return {
            name: values.set_dims(extra | dict(values.sizes)).isel(
                {LEAD: leads}, missing_dims="ignore"
            )
            for name, values in variables.items()
        }

    @cached_property
    def _numbers(self) -> Ints:
        layout = self.applied.design.layout
        return np.asarray(layout.axes[str(layout.time)].steps)

    @cached_property
    def _origins(self) -> Ints:
        """The origins to forecast from. The data's first steps only supply lags."""
        origins = np.unique(self.targets - self.leads[:, None])
        is_late = origins >= min(self._numbers[0] + LAGS - 1, origins[-1])
        return origins[is_late] if self.history else origins

    @cached_property
    def _steps(self) -> Ints:
        """The positions of the data's steps that matter. One more is read, to tell a jump."""
        first = self._origins[0] - self.saved.features.history - 1
        return np.flatnonzero(
            (self._numbers >= min(first, self.targets.min()))
            & (self._numbers <= self.targets.max())
        )

    @cached_property
    def calendar(self) -> Calendar:
        """The steps from the first that is read to the last that is forecast."""
        design, count = self.applied.design, len(self.future)
        assert design.layout.timeline is not None and design.cycles is not None
        numbers = np.r_[self._numbers[self._steps], self._numbers[-1] + 1 + np.arange(count)]
        stamps = design.layout.timeline.stamps[self._steps]
        observed = max(int(np.searchsorted(numbers, self._origins[-1], "right")), 1)
        stamps = (
            np.concatenate([stamps.astype(self.future.dtype), self.future]) if count else stamps
        )
        return Calendar(numbers, stamps, observed, replace(design.cycles, coefficients={}))

    @cached_property
    def _site_numbers(self) -> tuple[Ints, Ints]:
        return site_numbers(self.saved.trained, self.applied.design.layout)

    def _inputs(self) -> tuple[Inputs, dict[str, xr.Variable]]:
        saved, calendar, anomalies, odd = self.saved, self.calendar, {}, []
        design = self.applied.design.at_steps(self._steps[: calendar.observed])
        is_daily_run = self._origins.size == 1
        since = max(calendar.observed - LAGS, 0) if is_daily_run else 0
        for k, name in enumerate(design.spec.variables):
            if k or self.history:
                values, normals = design.observed[name], saved.normals(k)
                anomalies[name], flags = screening.anomalies(
                    design.layout, values, calendar, normals, since
                )
                odd.append(reports.of_variable(name, flags, design.layout, calendar, is_daily_run))
        guides = self._guides()
        for guide in guides.values():
            slots = np.broadcast_to(self.leads[:, None] * guide.record.ahead, self.targets.shape)
            steps = positions_of(self.targets - self.leads[:, None] + slots, calendar.numbers)
            is_read = (steps >= 0) & np.isin(self.targets - self.leads[:, None], self._origins)
            if is_read.any():
                odd.append(
                    reports.of_guide(guide, calendar, slots[is_read], steps[is_read], self.history)
                )
        self._warn_if_cut()
        inputs = Inputs(
            design.layout, calendar, saved.rings, anomalies, guides, self._site_numbers[1]
        )
        return inputs, reports.announced(odd)

    def _guides(self) -> dict[str, Guide]:
        applied, saved, guides = self.applied, self.saved, {}
        records = [guide.record for guide in saved.guides]
        predictors = supplied(
            records, applied.known, applied.exog, applied.design.layout, applied.fit.spec.variables
        )
        for kept, predictor in zip(saved.guides, predictors, strict=True):
            timing, record = Timing.of(predictor, self.calendar), kept.record
            picks = timing.picks(
                applied.fit.settings["steps"] * record.ahead, self._origins[-1], record.interval
            )
            if record.ahead:
                timing.check_reaches(self.targets, picks, self.leads)
                reports.warn_without_past(
                    saved.features, record, picks[:, : self.calendar.observed]
                )
            else:
                picks[:, self.calendar.observed :] = -1
            candidate = kept.candidate(predictor, saved.trained.layout)
            guides[record.name] = kept.guide(candidate, self.calendar, picks, saved.support)
        return guides

    def _warn_if_cut(self) -> None:
        read_as = self._site_numbers[1]
        if (
            (lacking := int((read_as < 0).sum()))
            and self.history
            and self.saved.rings.has_neighbours
        ):
            warn(
                f"The data lacks {lacking:,} of the {read_as.size:,} training sites. Forecasts "
                "that read them are less accurate: pass the data whole, and select from the fit."
            )
