"""What every model promises. A model is checked by being registered, with its record's `trial`.

The tables of further cases give a check other data or other options.
"""

import inspect
import shlex
from dataclasses import dataclass, field, replace
from functools import cached_property

import dask
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from hypothesis import example, given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from tests.support.samples import FIELD_CALLS, scatter, skewed_fields
from xspatialreg import SpregError, simulate
from xspatialreg.cli import app
from xspatialreg.models import MODELS
from xspatialreg.numerics.status import Status

DIMS = ("time", "lat", "lon")
PRESSURE = simulate.pressure(70, shape=(5, 7), seed=4).astype(np.float64)
PRESSURE["slp"][10:14, 2, 3] = np.nan
UNITLESS = ["beta", "p_value", "statistic", "component_slope", "linearity_p_value", "status"]
ROUNDING = ["backfitting_error"]  # variables that measure only that
DRAWN = ["bootstrap_statistic", "p_value"]  # each sample of a fit has its own random numbers
EXACT = {"alpha": 1e-7}  # absolute tolerances that are tighter than the usual one


@dataclass(frozen=True, eq=False)
class Case:
    """A model, its keywords and its data. The fit is made once."""

    name: str
    keywords: dict
    data: xr.Dataset = field(default_factory=lambda: PRESSURE, repr=False)
    label: str = ""
    chunks: dict = field(default_factory=lambda: {"time": 25, "lon": 3})
    tile_values: int = 4000
    rtol: float = 1e-5
    atol: float = 1e-6
    flags: str | None = None  # by default, the keywords spelled as flags

    def __str__(self):
        return f"{self.name}-{self.label}" if self.label else self.name

    @property
    def predicts(self):
        return MODELS[self.name].predicts

    def takes(self, keyword):
        return keyword in inspect.signature(getattr(self.data.spreg, self.name)).parameters

    def fit_of(self, data, **more):
        return getattr(data.spreg, self.name)(**self.keywords | more)

    @cached_property
    def fit(self):
        return self.fit_of(self.data)

    @cached_property
    def predicted(self):
        return self.fit.spreg.predict(self.data)

    def assert_close(self, found, expected):
        found, expected = (each.drop_vars(ROUNDING, errors="ignore") for each in (found, expected))
        xr.testing.assert_allclose(found, expected, rtol=self.rtol, atol=self.atol)


def half_masked(name, label, shape=(24, 30), **keywords):
    data = simulate.hallin2004(shape, seed=0)
    data["Y"][:12] = np.nan
    keywords = {"response": "Y", "terms": "X"} | keywords
    return Case(name, keywords, data, label, {"u": shape[0] // 3}, data["Y"].size // 2, 1e-6, 1e-8)


def typed(name, label, flags, **keywords):
    """Make a case whose command must give the very same fit."""
    keywords = {"response": "Y"} | keywords
    return Case(name, keywords, scatter(terms=2), label, rtol=0, atol=0, flags=f"--var Y {flags}")


REGISTERED = [Case(name, dict(model.trial)) for name, model in MODELS.items()]
PAPER = Case("avcm", {"difference": 1, "method": "paper"}, label="paper")
FIELDS = {
    name: Case(name, keywords, skewed_fields(), "fields", {"time": 1, "lat": 5}, 900)
    for name, keywords in FIELD_CALLS.items()
}
TILED = [
    half_masked("local_linear", "robust", robust=True, bias_correction=True),
    half_masked("local_linear", "surface", terms=["X", "Y[u-1]"], points=5),
    half_masked("local_linear", "leave_out", leave_out=1.5),
    half_masked("mean_variance", "levels", level=[0.9, 0.95]),
    half_masked("mean_variance", "large", (101, 100)),
]
TYPED = [
    FIELDS["additive"],
    replace(
        FIELDS["partially_linear"],
        flags="--linear slp[lat-1]+slp[lat+1] --nonlinear slp[lon-1],slp[lon+1]",
    ),
    replace(FIELDS["autonormal"], flags="--method coding --symmetric true"),
    replace(FIELDS["linearity_test"], keywords={"n_boot": 9, "seed": 0, "bootstrap": "parametric"}),
    FIELDS["isotropy_test"],
    typed(
        "local_linear",
        "surface",
        "--terms a,b --at -1:0,0.5:1 --bandwidth 0.4,0.6 --robust true --reach 3",
        terms=["a", "b"], at=[[-1, 0], [0.5, 1]], bandwidth=[0.4, 0.6], robust=True, reach=3,
    ),
    typed(
        "local_linear",
        "constant",
        "--terms a --points 7 --degree 0 --leave-out 1 --bias-correction true",
        terms="a", points=7, degree=0, leave_out=1, bias_correction=True,
    ),
    typed(
        "mean_variance",
        "levels",
        "--terms a --at -1,0,1 --level 0.9,0.99 --variance-bandwidth 0.8",
        terms="a", at=[-1, 0, 1], level=[0.9, 0.99], variance_bandwidth=0.8,
    ),
]  # fmt: skip


def every_model(*further):
    return pytest.mark.parametrize("case", [*REGISTERED, *further], ids=str)


def stored_like(found, expected):
    """Undo a change in the order, the direction or the longitudes of the axes."""
    if "lon" in found.dims:
        names = [name for name in ("lon", "trained_lon") if name in found.dims]
        found = found.assign_coords({name: (found[name] + 180) % 360 - 180 for name in names})
    found = found.reindex({dim: expected[dim] for dim in DIMS if dim in expected.dims})
    if isinstance(found, xr.DataArray):
        return found.transpose(*expected.dims)
    if not found.sizes.keys() & set(DIMS):
        return found
    return found.assign({name: found[name].transpose(*expected[name].dims) for name in expected})


def as_flags(case):
    for keyword, value in case.keywords.items():
        own = MODELS[case.name].flags.get(keyword)
        yield own.spellings(keyword)[0] if own else f"--{keyword.replace('_', '-')}"
        yield ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


@every_model(*FIELDS.values(), *TILED)
def test_lazy_data_stays_lazy_and_gives_the_same_fit(case, no_compute):
    data = case.data.chunk(case.chunks)
    with dask.config.set({"xspatialreg.tile-values": case.tile_values}), no_compute():
        fit = case.fit_of(data)
        uses = [fit.spreg.predict(case.data), fit.spreg.score(data)] if case.predicts else []
    assert all(each.chunks is not None for each in fit.data_vars.values())
    assert all(map(dask.is_dask_collection, uses))
    fit, *uses = dask.compute(fit, *uses)
    case.assert_close(fit, case.fit)
    if case.predicts:
        xr.testing.assert_allclose(uses[0], case.predicted)
        xr.testing.assert_allclose(uses[1], case.fit.spreg.score(case.data))


@every_model(*FIELDS.values())
@settings(max_examples=4)
@example(order=["lon", "time", "lat"], flipped={"lat"}, chunks=None, eastward=False)
@example(order=["lat", "lon", "time"], flipped=set(DIMS), chunks=(20, 2, 4), eastward=True)
@given(
    order=st.permutations(DIMS),
    flipped=st.sets(st.sampled_from(DIMS)),
    chunks=st.none() | st.tuples(st.integers(9, 70), st.integers(1, 5), st.integers(2, 7)),
    eastward=st.booleans(),
)
def test_storage_does_not_matter(case, order, flipped, chunks, eastward):
    data = case.data
    data = data.assign_coords(lon=data["lon"] % 360).sortby("lon") if eastward else data
    data = data.isel({dim: slice(None, None, -1) for dim in flipped})
    if chunks:
        data = data.chunk(dict(zip(DIMS, chunks, strict=True)))
    data = data.transpose(*order)
    with dask.config.set({"xspatialreg.tile-values": 4000}):
        fit = case.fit_of(data).compute()
    assert fit["status"].dims == tuple(dim for dim in order if dim in case.fit["status"].dims)
    restored = stored_like(fit, case.fit)
    case.assert_close(restored, case.fit)
    for name in EXACT.keys() & set(fit):
        xr.testing.assert_allclose(restored[name], case.fit[name], rtol=0, atol=EXACT[name])
    if case.predicts:
        predicted = stored_like(fit.spreg.predict(data).compute(), case.predicted)
        xr.testing.assert_allclose(predicted, case.predicted, rtol=0, atol=1e-4)


@every_model(*FIELDS.values())
@settings(max_examples=3)
@example(power=-2, shift=0.0)
@given(power=st.integers(-9, 9), shift=st.floats(-100, 100))
def test_units_do_not_matter(case, power, shift):
    data = (case.data - 1e5 + shift) * 10.0**power
    fit = case.fit_of(data)
    names = [name for name in UNITLESS if name in fit]
    case.assert_close(fit[names], case.fit[names])
    if case.predicts:
        predicted = fit.spreg.predict(data) / 10.0**power + 1e5 - shift
        xr.testing.assert_allclose(predicted, case.predicted, rtol=0, atol=1e-4)


@every_model(*FIELDS.values())
@pytest.mark.parametrize("suffix", ["nc", "zarr"])
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
def test_a_saved_fit_is_the_same_fit(case, suffix, tmp_path):
    path = tmp_path / f"fit.{suffix}"
    (case.fit.to_netcdf if suffix == "nc" else case.fit.to_zarr)(path)
    saved = xr.load_dataset(path)
    xr.testing.assert_identical(saved, case.fit)
    assert saved.spreg.summary() == case.fit.spreg.summary()
    if case.predicts:
        xr.testing.assert_identical(saved.spreg.predict(case.data), case.predicted)
        xr.testing.assert_identical(saved.transpose().spreg.predict(case.data), case.predicted)


@every_model(PAPER)
def test_each_level_gets_the_fit_it_would_get_alone(case):
    other = simulate.pressure(70, shape=(5, 7), seed=5) * 3
    both = xr.concat([case.data, other], xr.Variable("level", [850, 500])).isel(lat=slice(3))
    together = case.fit_of(both).drop_vars(DRAWN, errors="ignore")
    for level in (850, 500):
        alone = case.fit_of(both.sel(level=level)).drop_vars(DRAWN, errors="ignore")
        case.assert_close(together.sel(level=level), alone)


@every_model()
def test_a_bad_site_is_flagged_and_stops_no_other(case):
    data = case.data.copy(deep=True)
    data["slp"][:, 1, 1], data["slp"][:, 3, 1] = np.nan, 1e5
    fit = case.fit_of(data, **({"over": "time"} if case.takes("over") else {}))
    assert fit["status"][1, 1] == Status.MASKED
    assert fit["status"][3, 1] == Status.DEGENERATE
    assert fit["residual_variance"][[1, 3], 1].isnull().all()
    assert fit["status"][1:4, 3:6].isin([Status.FITTED, Status.NOT_STATIONARY]).all()
    assert fit["residual_variance"][1:4, 3:6].notnull().all()
    assert "1 masked" in fit.spreg.summary()


@every_model(*TYPED)
def test_the_command_gives_the_same_fit(case, tmp_path):
    source, target = tmp_path / "data.nc", tmp_path / "fit.nc"
    case.data.to_netcdf(source)
    flags = as_flags(case) if case.flags is None else shlex.split(case.flags)
    run = CliRunner().invoke(app, [case.name.replace("_", "-"), str(source), str(target), *flags])
    assert run.exit_code == 0, run.output
    saved = xr.load_dataset(target)
    (case.assert_close if case.rtol else xr.testing.assert_identical)(saved, case.fit)


@every_model()
def test_a_fit_predicts_and_is_scored_unless_it_is_a_test(case):
    if not case.predicts:
        with pytest.raises(SpregError, match="nothing to predict"):
            case.fit.spreg.predict(case.data)
        return
    assert case.predicted.sizes == case.data["slp"].sizes
    errors = case.data["slp"] - case.predicted
    xr.testing.assert_allclose(case.fit.spreg.residuals(case.data), errors)
    rmse = case.fit.spreg.score(case.data)["overall_rmse"]
    assert rmse["model"][0] == case.name
    assert np.isfinite(rmse).all()
    assert rmse[0] < case.data["slp"].std()


@every_model()
@pytest.mark.filterwarnings("ignore:Drawing maps without coastlines")
def test_a_fit_has_a_summary_and_a_main_figure(case):
    assert case.fit.attrs["spreg_model"] == case.name
    assert MODELS[case.name].title in case.fit.spreg.summary()
    plt.switch_backend("agg")
    main = getattr(case.fit.spreg.plot, MODELS[case.name].kinds[0])
    figure = main(case.data) if "data" in inspect.signature(main).parameters else main()
    figure.canvas.draw()
    assert figure.get_suptitle()
    plt.close(figure)
