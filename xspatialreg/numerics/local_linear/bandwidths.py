"""The passes in which a local linear fit comes by its bandwidths."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from xspatialreg.numerics import search
from xspatialreg.numerics.local_linear import cross_validation, plug_in
from xspatialreg.numerics.local_linear.trends import Trend
from xspatialreg.numerics.sample import Pass, Sample, Scales, Sums
from xspatialreg.numerics.surfaces.surface import SurfaceFit, SurfaceSettings

_SWEEPS = 2  # over the terms, when there are several
_TIE_BREAK = 1e-20  # where every bandwidth fits perfectly, the widest wins


@dataclass(frozen=True)
class BandwidthSettings(SurfaceSettings):
    """How the bandwidths are found: given, by the plug-in rule, or else by cross-validation."""

    bandwidths: tuple[float, ...] | None  # in the terms' units
    plug_in: bool
    neighbourhood: cross_validation.Neighbourhood | None  # left out, beyond the row itself
    coordinates: tuple[bool, ...]  # the terms that place a row in space or time
    widens: bool  # whether a search widens their bandwidths if the errors look correlated

    @property
    def cross_validates(self) -> bool:
        """Whether there is a search."""
        return self.bandwidths is None and not self.plug_in


class TunedSurface(SurfaceFit):
    """A kernel regression that has its bandwidths and its mesh after `tuning_passes`."""

    settings: BandwidthSettings

    def __init__(self, settings: BandwidthSettings, scales: Scales) -> None:
        super().__init__(settings, scales)
        self.terms = scales.term_sd.size
        self._choices: dict[int, search.Choice] = {}
        self._steps = 0

    @classmethod
    def tuning_passes(cls, settings: BandwidthSettings, terms: int) -> list[Pass]:
        """List the passes over the data that choose the bandwidths."""
        survey = Pass(cls.pick_rows, cls.lay_mesh)
        if settings.plug_in:
            return [survey, Pass(cls.sum_cells, cls.apply_rule)]
        if settings.bandwidths is not None:
            return [survey, Pass(cls.bin_rows, cls.take_given)]
        passes = [survey, Pass(cls.bin_rows, cls.start_search)]
        passes += [Pass(cls.validate, cls.choose)] * _search_steps(terms)
        return [*passes, Pass(cls.climb, cls.widen)] if settings.widens else passes

    @property
    def trend(self) -> Trend:
        """The fit as a function of its coordinates."""
        return Trend(self, np.array(self.settings.coordinates))

    def take_given(self, sums: Sums) -> None:
        """Fit the mesh with the user's bandwidths."""
        self.keep_bins(sums)
        self.widths = np.array(self.settings.bandwidths) / self.scales.term_sd
        self.fit_mesh()

    def sum_cells(self, sample: Sample) -> Sums:
        """Sum the moments that the plug-in rule reads, and bin the rows."""
        cells = plug_in.cells_of(self.survey)
        moments = cells.moments(sample.x[0], self.detrended(sample), plug_in.DEGREE)
        return {"moments": moments} | self.bin_rows(sample)

    def apply_rule(self, sums: Sums) -> None:
        """Take the plug-in bandwidth, within the range that a search would try."""
        self.keep_bins(sums)
        scale = self.settings.kernel.like("gaussian")
        low, high = cross_validation.candidate_widths(self)[0, [0, -1]] / scale
        width = plug_in.plug_in_width(plug_in.cells_of(self.survey), sums["moments"], low)
        self._at_limit = not low < width < high
        self.widths = scale * np.clip([width], low, high)
        self.fit_mesh()

    def start_search(self, sums: Sums) -> None:
        """Prepare the search."""
        self.keep_bins(sums)
        self._candidates = cross_validation.candidate_widths(self)
        self.widths = cross_validation.starting_widths(self, self._candidates)

    def validate(self, sample: Sample) -> Sums:
        """Score the candidates of one term, with the other terms' bandwidths held."""
        term = self._steps % self.terms
        trials = np.tile(self.widths, (self._candidates.shape[1], 1))
        trials[:, term] = self._candidates[term]
        return cross_validation.held_out_squares(self, sample, trials, self.settings.neighbourhood)

    def choose(self, sums: Sums) -> None:
        """Move that term's bandwidth to the best."""
        term = self._steps % self.terms
        scores = sums["squares"] / max(sums["rows"], 1) + _TIE_BREAK / self._candidates[term]
        choice = search.choose(self._candidates[term], scores)
        self._choices = self._choices | {term: choice}
        self.widths = np.where(np.arange(self.terms) == term, choice.bandwidth, self.widths)
        self._steps += 1
        if self._steps == _search_steps(self.terms):
            self.fit_mesh()

    def climb(self, sample: Sample) -> Sums:
        """Sum the squared residuals at ever wider bandwidths of the coordinates."""
        return self.trend.climb(sample)

    def widen(self, sums: Sums) -> None:
        """Widen the bandwidths if the search was misled by correlated errors."""
        widths = self.trend.widths(sums, self._choices[self.terms - 1].scores.min())
        self._widened, self.widths = widths > self.widths, widths
        if self._widened.any():
            self.fit_mesh()

    def bandwidth_results(self) -> dict[str, Any]:
        """Give the bandwidths and their search, in the data's units."""
        settings, sd = self.settings, self.scales.term_sd
        results: dict[str, Any] = {"bandwidth": settings.bandwidths or self.widths * sd}
        if settings.plug_in:
            results["bandwidth_at_limit"] = self._at_limit
        if self._choices:
            choices = self._choices.values()
            results["bandwidth_candidate"] = self._candidates * sd[:, None]
            results["bandwidth_score"] = [self.scales.response_sd**2 * c.scores for c in choices]
            results["bandwidth_at_limit"] = np.array([choice.at_limit for choice in choices])
        if settings.widens:
            results["bandwidth_widened"] = self._widened
            results["bandwidth_at_limit"] &= ~self._widened
        return results


def _search_steps(terms: int) -> int:
    return 1 if terms == 1 else _SWEEPS * terms
