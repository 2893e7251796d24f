"""The default search: one bandwidth for each term, on a scale that suits the term."""

import shutil

import numpy as np
import pytest

from benchmarks.validation.additive_errors import (
    NAMES,
    PROCESSES,
    UV,
    bam,
    error,
    ours,
    sample,
)
from tests.support.formulas import regression_sample
from xspatialreg.numerics.curves.ridges import ridge_errors


def test_each_term_gets_the_bandwidth_that_its_curve_needs():
    data, truth = sample("a narrow bump", (20, 25), 8)
    fits = data.spreg.additive("Y", terms=NAMES, **UV)
    bump, wave, line, _ = fits["bandwidth"].median("member")
    assert 3 * bump < wave < line / 1.5
    assert error(ours(data), truth) < 0.85 * error(ours(data, folds=5), truth)
    best = fits["term_bandwidth_score"].argmin("candidate")
    step = fits["bandwidth_candidate"][..., 1] / fits["bandwidth_candidate"][..., 0]
    near = np.log(fits["bandwidth"] / fits["bandwidth_candidate"].isel(candidate=best))
    assert (abs(near) < np.log(step)).all()


def test_the_bias_is_corrected_by_default_and_that_pays():
    data, truth = sample("normal", (50, 100), 6)
    assert error(ours(data), truth) < 0.95 * error(ours(data, bias_correction=False), truth)
    assert "bias-corrected" in data.spreg.additive("Y", terms=NAMES, **UV).spreg.summary()


def test_skewed_terms_get_windows_that_widen_in_their_tails():
    data, truth = sample("lognormal", (50, 100), 3)
    even = ours(data, bandwidth=0.3)
    assert error(ours(data), truth) < min(25, 0.6 * error(even, truth))


def test_a_mirrored_skewed_term_gives_the_mirrored_curve():
    data = regression_sample(2)
    data["a0"] = np.exp(2 * data["a0"])
    fit, mirrored = (
        each.spreg.additive("Y", terms=["a0", "a1"]) for each in (data, data.assign(a0=-data["a0"]))
    )
    assert np.diff(fit["covariate"][0])[-1] > 20 * np.diff(fit["covariate"][0])[0]
    np.testing.assert_allclose(mirrored["component"][0, ::-1], fit["component"][0], atol=1e-6)


def test_ridge_errors_match_refitting_without_each_block():
    rng = np.random.default_rng(0)
    blocks, passed = rng.standard_normal((3, 20, 6)), np.array([[0.5, 0.1, 0.0], [1.0, 0.8, 0.3]])
    grams = blocks.swapaxes(1, 2) @ blocks
    found = ridge_errors(
        grams.sum(axis=0), grams, np.arange(2), np.array([1.0, 0.4]), np.arange(2, 5), passed
    )
    for trial, (fitted, added) in zip(passed, found.T, strict=True):
        ridge = np.diag(1 / np.maximum([1.0, 0.4, *trial], 1e-14) - 1)

        def squares(training, rows, ridge=ridge):
            x, y = np.vstack(training)[:, :-1], np.vstack(training)[:, -1]
            beta = np.linalg.solve(x.T @ x + ridge, x.T @ y)
            return np.square(rows[..., -1] - rows[..., :-1] @ beta).sum()

        held = sum(squares(np.delete(blocks, k, 0), blocks[k]) for k in range(3))
        assert fitted == pytest.approx(squares(blocks, blocks))
        assert fitted + added == pytest.approx(held)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@pytest.mark.parametrize("process", PROCESSES)
def test_curves_are_about_as_close_as_those_of_bam(process):
    data, truth = sample(process, (20, 25), 10)
    assert error(ours(data), truth) < 1.2 * min(error(each, truth) for each in bam(data))
