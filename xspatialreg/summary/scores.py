"""Tabulate the result of `score`, with a verdict in words."""

import numpy as np
import xarray as xr

from xspatialreg.summary.tables import Summary, Table, cell

_SIGNIFICANT = 0.05


def skill_table(scores: xr.Dataset) -> Summary:
    """Tabulate each lead, pooled over any levels or members."""
    leads = [scores.sel(lead=k) for k in scores["lead"]] if "lead" in scores.dims else [scores]
    period = f", {scores.attrs['scored_period']}" if "scored_period" in scores.attrs else ""
    title = f"Errors over {int(leads[0]['n_obs'].sum()):,} predictions{period}"
    return Summary.of(title, [table for each in leads for table in _tables(each)])


def _tables(scores: xr.Dataset) -> list[Table]:
    others = [dim for dim in scores["overall_mae"].dims if dim != "model"]
    counts = scores["n_obs"].sum([dim for dim in scores["n_obs"].dims if dim not in others])

    def pooled(values: xr.DataArray) -> xr.DataArray:
        return values.weighted(counts).mean(others)

    mae, rmse = (
        pooled(scores["overall_mae"]).values,
        pooled(scores["overall_rmse"] ** 2).values ** 0.5,
    )
    names, gains = [str(name) for name in scores["model"].values], 1 - mae[0] / mae
    tested = "overall_gain_p_value" in scores and not others
    p_values = scores["overall_gain_p_value"].values if tested else np.full(len(names), np.nan)
    rows = [
        [
            name,
            _figure(mae[k]),
            _figure(rmse[k]),
            _share(gains[k]) if k else "",
            _p(p_values[k]) if k else "",
        ]
        for k, name in enumerate(names)
    ]
    units = f" ({scores['mae'].attrs['units']})" if "units" in scores["mae"].attrs else ""
    caption = f"Lead {int(scores['lead'])}" if "lead" in scores.coords else ""
    notes = []
    if "overall_crps" in scores:
        covered = float(pooled(scores["overall_coverage"].sel(interval=0.9)))
        notes.append(["90% intervals", f"cover {_share(covered)}"])
        notes.append([f"CRPS{units}", _figure(float(pooled(scores["overall_crps"])))])
    if np.isfinite(p_values[1:]).all():
        notes.append(["verdict", _verdict(names, p_values)])
    header = ["model", f"MAE{units}", f"RMSE{units}", "gain", "p-value"]
    return [Table(caption, header, rows), *([Table("", [], notes)] if notes else [])]


def _verdict(names: list[str], p_values: np.ndarray) -> str:
    pairs = [(name.replace("_", " "), p) for name, p in zip(names[1:], p_values[1:], strict=True)]
    groups = {
        "better than": [name for name, p in pairs if p < _SIGNIFICANT],
        "not shown to beat": [name for name, p in pairs if p >= _SIGNIFICANT],
    }
    return "; ".join(f"{words} {', '.join(found)}" for words, found in groups.items() if found)


def _figure(error: float) -> str:
    return f"{error:.1f}" if error >= 100 else cell(error)


def _share(share: float) -> str:
    return "-" if np.isnan(share) else f"{share:.1%}"


def _p(p_value: float) -> str:
    return "-" if np.isnan(p_value) else "< 0.001" if p_value < 0.001 else f"{p_value:.3f}"
