"""Choose a bandwidth for each term, without refitting the smoother.

A kernel smoother passes a term's slow modes and damps its quick ones. A ridge regression on those
modes that damps each as much stands in for it, and costs one small factorisation for each trial.

A trial's score is its residual sum of squares plus its *optimism*: what that sum understates the
error on new data by. Generalised cross-validation gives the optimism with little noise, but only
under independent errors. Held-out blocks give it under any, and take over where they find more.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics import search
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.curves.ridges import JITTER, ridge_errors
from xspatialreg.numerics.curves.windows import Windows

# Optimism counts this many times, which steadies the choice at little cost.
_CAUTION = 1.4
# The ratio of the two optimisms has a standard deviation of about 1 / sqrt(degrees of freedom).
# The blocks take over as it rises from the first to the second number of those above 1.
_TAKING_OVER = (2.0, 4.0)
_LEAST_PASSED = 0.05  # a mode of which less is passed is left out
_LEAST_ROWS = 0.5  # at a knot, so that the modes are defined where there is no data
_MOST_WEIGHTS = 2**14  # of smoothers that are held at once


class Modes(NamedTuple):
    """Each term's shapes, and how much of each the smoother passes at each candidate bandwidth."""

    shapes: Floats  # (term, knot, mode): a constant, a line, then ever quicker bends
    passed: Floats  # (candidate, term, bend)

    @classmethod
    def of(cls, windows: Windows, candidates: Floats, degree: int, corrected: bool) -> "Modes":
        """Find the bends, and smooth each of them."""
        bends = _bends(windows)
        sums, step = windows.counts[..., None] * bends, max(_MOST_WEIGHTS // bends.size, 1)
        smoothed = [
            (windows.curve(candidates[c : c + step, None], degree) @ sums * sums).sum(axis=2)
            for c in range(0, candidates.size, step)
        ]
        passed = np.clip(np.concatenate(smoothed), 0, 1)
        passed = passed * (2 - passed) if corrected else passed
        lines = np.stack([np.ones_like(windows.knots), windows.knots], axis=2)
        return cls(
            np.concatenate([lines, bends], axis=2), np.where(passed > _LEAST_PASSED, passed, 0)
        )

    def products(self, grams: Floats) -> Floats:
        """Rewrite ``grams (fold, column, column)`` with the shapes in place of the hats."""
        terms, count, _ = self.shapes.shape
        for _ in range(2):
            grams = grams.swapaxes(1, 2).copy()
            hats = grams[:, : terms * count].reshape(len(grams), terms, count, -1)
            hats[:] = self.shapes.swapaxes(1, 2) @ hats
        return grams


def _bends(windows: Windows) -> Floats:
    """Find the eigenvectors of the squared curvature, orthonormal over the rows."""
    count = windows.knots.shape[1]
    blur = (2 * np.eye(count) + np.eye(count, k=1) + np.eye(count, k=-1)) / 4
    blur[0, 0] = blur[-1, -1] = 0.75
    root = np.sqrt(windows.counts @ blur @ blur + _LEAST_ROWS)
    steps = np.diff(windows.knots)
    slopes = np.diff(np.eye(count), axis=0) / steps[..., None]
    scale = (root * windows.stretch**2)[:, 1:-1] / (steps[:, 1:] + steps[:, :-1])
    curvature = scale[..., None] * np.diff(slopes, axis=1) / root[:, None]
    bends: Floats = np.linalg.eigh(curvature.swapaxes(1, 2) @ curvature)[1][..., 2:]
    return bends / root[..., None]


class BlockSearch:
    """The expected error of one sample's fit, as a function of its terms' bandwidths.

    ``grams (fold, column, column)`` are the products of all terms' hat functions, of any linear
    terms and of the response. The last fold is never held out.
    """

    def __init__(self, grams: Floats, modes: Modes) -> None:
        terms, count, _ = modes.shapes.shape
        self._passed, products = modes.passed, modes.products(grams)
        columns = np.arange(grams.shape[1] - 1)
        shapes = columns[: terms * count].reshape(terms, count)
        self._bends = shapes[:, 2:]
        self._straight = np.concatenate([[0], shapes[:, 1], columns[terms * count :]])
        rows, self._total = products[:, 0, 0], products.sum(axis=0)
        self._rows = rows.sum()
        usable = (rows > 0) & (self._rows - rows > 2 * self._straight.size)
        self._held = products[:-1][usable[:-1]]

    def excess(self) -> Floats:
        """Give what dependence adds to each candidate's mean square error, if all terms take it."""
        trials, trust = self._common()
        return trials.excess(trust) / self._rows if trust else np.zeros(trials.fitted.size)

    def by_term(self, candidates: Floats) -> tuple[Floats, list[search.Choice]]:
        """Score the candidates on all terms at once. From the best, choose for each in turn."""
        trials, trust = self._common()
        current, choices = self._passed[_least(trials.scores(trust))].copy(), []
        for j, own in enumerate(self._bends):
            current[j] = 0
            alone = self._trials(current, own, self._passed[:, j], blocks=trust > 0)
            choices.append(search.choose(candidates, alone.scores(trust) / self._rows))
            current[j] = self._passed[_least(choices[j].scores), j]
        return trials.scores(trust) / self._rows, choices

    def _common(self) -> tuple["_Trials", float]:
        """Try each candidate on all terms, and weigh the block against the leave-one-out error."""
        passed = self._passed.reshape(len(self._passed), -1)
        tried = partial(self._trials, np.zeros(self._bends.shape), self._bends.ravel())
        trials = tried(passed, blocks=False)
        first = _least(trials.scores(0.0))
        best = tried(passed[[first]], blocks=True)
        evidence = (best.blocks / best.independent - 1) * np.sqrt(best.dof)
        trust = float(np.interp(evidence[0], _TAKING_OVER, (0, 1)))
        if trust:  # dependence can only widen the choice, so narrower ones are not held out
            trials.blocks[:] = trials.independent + (best.blocks - best.independent)
            trials.blocks[first:] = tried(passed[first:], blocks=True).blocks
        return trials, trust

    def _trials(self, others: Floats, varied: Ints, passed: Floats, blocks: bool) -> "_Trials":
        """Try each row of `passed` on the columns `varied`, beside what is passed of `others`."""
        fixed = np.concatenate([self._straight, self._bends[others > 0]])
        shares = np.concatenate([np.ones(self._straight.size), others[others > 0]])
        dof = shares.sum() + passed.sum(axis=1)
        affordable = _CAUTION * dof < self._rows / 2
        affordable[-1] = True
        squares = np.full((2, len(passed)), np.nan)
        held = self._held if blocks else self._held[:0]
        squares[:, affordable] = ridge_errors(
            self._total, held, fixed, shares, varied, passed[affordable]
        )
        fitted = np.maximum(squares[0], JITTER * self._rows)
        slack = np.maximum(1 - _CAUTION * dof / self._rows, 0.1)
        return _Trials(dof, fitted, fitted * (slack**-2 - 1) / _CAUTION, squares[1])


class _Trials(NamedTuple):
    dof: Floats
    fitted: Floats  # the residual sum of squares
    independent: Floats  # its optimism under independent errors
    blocks: Floats  # its optimism on held-out blocks

    def excess(self, trust: float) -> Floats:
        """Give the further optimism. Where it grows with the bandwidth, it is bias in the gaps."""
        falling: Floats = np.fmin.accumulate(np.maximum(self.blocks - self.independent, 0))
        return trust * falling

    def scores(self, trust: float) -> Floats:
        optimism = self.independent + self.excess(trust) if trust else self.independent
        # Ties, as on a term with two values, go to the widest and not by rounding.
        tilt = 1 + 1e-7 * np.arange(optimism.size, 0, -1)
        scores: Floats = (self.fitted + _CAUTION * optimism) * tilt
        return scores


def _least(scores: Floats) -> int:
    return int(np.fmin(scores, np.inf).argmin())  # NaN marks a trial that was not made
