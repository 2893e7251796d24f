"""Put the held-out errors of a fit into words, and say whether its index means anything."""

import numpy as np
import xarray as xr

from xspatialreg.fits import Fit

EVIDENCE = ("ridge", "cv_error", "n_obs")  # the variables that `index_caveat` reads

_TIE = 0.005  # of the error
_CHANCE = 1.0  # over the number of rows: what the best of many curved fits gains on linear data


def index_caveat(fit: Fit) -> str | None:
    """Word a warning if a computed fit is linear, or no better than linear."""
    data = fit.dataset
    if "ridge" not in data:
        return None
    linear = np.isinf(data["ridge"])
    if linear.all():
        return "The fit is linear, so its index means nothing."
    idle = linear | _gains_by_chance(fit)
    if idle.all():
        return "The fit is no better than a linear one, so its index means next to nothing."
    if idle.any():
        return (
            f"{int(idle.sum())} of the {idle.size} fits are linear, or no better, "
            "so their indices mean nothing."
        )
    return None


def verdicts(fit: Fit) -> list[list[str]]:
    """Compare the fit's held-out error with those of the baselines."""
    errors = _held_out(fit)
    if errors is None:
        return [["against other forecasts", "not measured: score() the fit on later data"]]
    rivals = {"least squares": xr.DataArray(1.0)}
    if (linear := _best_linear(errors)) is not None and errors["tried_smooth"].any():
        rivals["the same, smoothed over space"] = linear
    if "persistence_cv_error" in fit.dataset:
        rivals["persistence"] = fit.dataset["persistence_cv_error"]
    best = _least(errors)
    return [[f"against {name}", _in_words(best / rival)] for name, rival in rivals.items()]


def _in_words(ratios: xr.DataArray) -> str:
    gains = 1 - ratios.values[np.isfinite(ratios.values)]
    if not gains.size:
        return "-"
    kinds = {"better": gains >= _TIE, "no better": abs(gains) < _TIE, "worse": gains <= -_TIE}
    phrases = []
    for name, among in kinds.items():
        if among.any():
            count = f" in {among.sum()} of {gains.size} fits" if gains.size > 1 else ""
            size = f"{abs(np.median(gains[among])):.1%} {'less' if name == 'better' else 'more'}"
            phrases.append(name + count + ("" if name == "no better" else f": {size} error"))
    return "; ".join(phrases)


def _held_out(fit: Fit) -> xr.DataArray | None:
    return fit.dataset.get("cv_error") if fit.settings["method"] == "stable" else None


def _least(errors: xr.DataArray) -> xr.DataArray:
    return errors.min([dim for dim in errors.dims if str(dim).startswith("tried_")])


def _best_linear(errors: xr.DataArray) -> xr.DataArray | None:
    linear = np.isinf(errors["tried_ridge"])
    return _least(errors.where(linear)) if linear.any() else None


def _gains_by_chance(fit: Fit) -> xr.DataArray | bool:
    errors = _held_out(fit)
    if errors is None or "n_obs" not in fit.dataset:
        return False
    linear, n_obs = _best_linear(errors), fit.dataset["n_obs"]
    rows = n_obs.max([dim for dim in n_obs.dims if dim not in errors.dims])
    return 1 - _least(errors) / (1.0 if linear is None else linear) < _CHANCE / rows
