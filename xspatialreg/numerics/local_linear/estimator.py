"""Local linear regression (Hallin, Lu and Tran 2004) on one sample, pass by pass."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from xspatialreg.numerics import search
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.local_linear import cross_validation
from xspatialreg.numerics.local_linear.polynomials import Polynomials
from xspatialreg.numerics.robust import Taper
from xspatialreg.numerics.sample import Pass, Sample, Scales, Sums
from xspatialreg.numerics.surfaces import sums as exact
from xspatialreg.numerics.surfaces.surface import SurfaceFit, SurfaceSettings

_SWEEPS = 2  # over the terms, when there are several
_TIE_BREAK = 1e-20  # where every bandwidth fits perfectly, the widest wins


@dataclass(frozen=True)
class LocalLinearSettings(SurfaceSettings):
    """The arguments of a local linear fit."""

    bandwidths: tuple[float, ...] | None  # in the terms' units; None asks for a search
    neighbourhood: (
        cross_validation.Neighbourhood | None
    )  # what the search leaves out, beyond the row itself
    level: float
    bias_correction: bool
    taper: Taper | None  # for a robust variance


class LocalLinear(SurfaceFit):
    """The fit to one sample."""

    settings: LocalLinearSettings

    def __init__(self, settings: LocalLinearSettings, scales: Scales) -> None:
        super().__init__(settings, scales)
        self.terms = scales.term_sd.size
        # Gradients and error variances come from a plane even when the values do not.
        self._monomials = exact.basis_size(self.terms, 2 if settings.bias_correction else 1)
        self._choices: dict[int, search.Choice] = {}
        self._steps = 0

    @classmethod
    def passes(cls, settings: LocalLinearSettings, terms: int) -> list[Pass]:
        """List the readings of the data."""
        found = [Pass(cls.pick_rows, cls.lay_mesh), Pass(cls.bin_rows, cls.start)]
        if settings.bandwidths is None:
            found += [Pass(cls.validate, cls.choose)] * _search_steps(terms)
        found.append(Pass(cls.products, cls.solve))
        return [*found, Pass(cls.scores, cls.allow_for_correlation)] if settings.taper else found

    def start(self, sums: Sums) -> None:
        """Take the given bandwidths, or prepare the search."""
        self.keep_bins(sums)
        if self.settings.bandwidths is None:
            self._candidates = cross_validation.candidate_widths(self)
            self.widths = cross_validation.starting_widths(self, self._candidates)
        else:
            self.widths = np.array(self.settings.bandwidths) / self.scales.term_sd
            self.fit_mesh()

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

    @property
    def _about(self) -> tuple[exact.Window, Floats, Floats]:
        """The window, the points, and the units of the offsets from them."""
        return (
            exact.Window.of(self.settings.kernel, self.widths),
            self.points,
            self.units(self.widths),
        )

    def products(self, sample: Sample) -> Sums:
        """Sum the normal equations of every point."""
        x, y = exact.by_first_term(sample.x, sample.y)
        once, twice, counts = exact.local_products(*self._about, self._monomials, x, y)
        return {"once": once, "twice": twice, "counts": counts} | self.errors(sample)

    def solve(self, sums: Sums) -> None:
        """Estimate the values and slopes, and their variances under independent errors."""
        self.keep_errors(sums)

        def fit(monomials: int) -> Polynomials:
            known = sums["once"], sums["twice"], sums["counts"]
            return Polynomials.solve(*known, monomials, self.terms)

        self._full = fit(self._monomials)
        plain = exact.basis_size(self.terms, self.settings.degree)
        self._plain = self._full if plain == self._monomials else fit(plain)
        self._level = self._full if self.settings.bias_correction else self._plain
        self._mass = sums["once"][:, 0, 0]
        variance, self._freedom = self._full.error_variance(self.noise)
        self._variances = variance[:, None] * self._value_and_slopes("inflation")

    def _value_and_slopes(self, field: str) -> Floats:
        value, slopes = getattr(self._level, field), getattr(self._full, field)
        return np.hstack([value[:, :1], slopes[:, 1 : 1 + self.terms]])

    def scores(self, sample: Sample) -> Sums:
        """Sum each row's share of the estimates' errors over patches of nearby rows."""
        assert self.settings.taper is not None
        maps = np.zeros((len(self.points), self.terms + 2, self._monomials))
        maps[:, 0, : self._level.inverse.shape[1]] = self._level.inverse[:, 0]
        maps[:, 1:-1] = self._full.inverse[:, 1 : 1 + self.terms]
        maps[:, -1] = self._full.coefficients
        totals = np.zeros((self.settings.taper.size, *maps.shape[:2]))
        x, y, patches = exact.by_first_term(sample.x, sample.y, sample.marks["patch"])
        exact.patch_scores(*self._about, maps, x, y, patches, totals)
        return {"totals": totals}

    def allow_for_correlation(self, sums: Sums) -> None:
        """Take the robust variances, unless they fall below those for independent errors."""
        taper, scores, weights = (
            self.settings.taper,
            sums["totals"][..., :-1],
            sums["totals"][..., -1],
        )
        assert taper is not None
        retained = np.maximum(taper.retained(weights), 0.1)  # 0 if a window's rows share a patch
        robust = taper.variances(scores) / retained[:, None]
        self._variances = np.where(robust > self._variances, robust, self._variances)
        self._freedom = np.fmin(self._freedom, np.maximum(taper.degrees_of_freedom(weights), 2.0))

    def estimates(self) -> dict[str, Any]:
        """Give the estimates, their intervals and the search, in the data's units."""
        scales, settings = self.scales, self.settings
        unit = scales.response_sd / np.append(1.0, self.units(self.widths) * scales.term_sd)
        centre = unit * self._value_and_slopes("coefficients")
        centre[:, 0] += scales.response_mean
        error = unit * np.sqrt(self._variances)
        margin = error * special.stdtrit(self._freedom, (1 + settings.level) / 2)[:, None]
        widths = self.widths * scales.term_sd
        found = {
            "covariate": self.at,
            "point_status": self._level.status,
            "density": self._mass * np.prod(settings.kernel.peak / widths) / scales.n_obs,
            "bandwidth": settings.bandwidths or widths,
        }
        parts = {"": centre, "_se": error, "_lower": centre - margin, "_upper": centre + margin}
        for suffix, values in parts.items():
            found |= {f"regression{suffix}": values[:, 0], f"gradient{suffix}": values[:, 1:]}
        if settings.bias_correction:
            found["bias"] = unit[0] * (
                self._plain.coefficients[:, 0] - self._full.coefficients[:, 0]
            )
        if self._choices:
            choices = self._choices.values()
            found["bandwidth_candidate"] = self._candidates * scales.term_sd[:, None]
            found["bandwidth_score"] = [unit[0] ** 2 * each.scores for each in choices]
            found["bandwidth_at_limit"] = [each.at_limit for each in choices]
        return found


def _search_steps(terms: int) -> int:
    return 1 if terms == 1 else _SWEEPS * terms
