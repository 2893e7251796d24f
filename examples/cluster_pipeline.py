"""
How do I fit files that are too large for memory?
=================================================

Fit, save, predict and score on a Dask cluster, without loading the data whole. The cluster is two
worker processes on this machine; any other serves once a Client is connected to it. It needs the
extra: ``pip install "xspatialreg[distributed]"``. The gallery does not run this script.

The default data is simulated. Daily pressure from the NCEP/NCAR Reanalysis 1 (Kalnay et al. 1996)
is published by NOAA PSL at https://psl.noaa.gov, in one file a year.
"""

import argparse
from pathlib import Path

import xarray as xr
from distributed import Client, LocalCluster

import xspatialreg


def pipeline(paths, out):
    data = xr.open_mfdataset(paths, data_vars="minimal")
    training_days = data.sizes["time"] * 4 // 5

    # Lazy data gives a lazy fit. Saving it and opening it again fits once for every later use.
    lazy = data.isel(time=slice(training_days)).spreg.avcm("slp", difference=1)
    lazy.to_zarr(out / "cluster-fit.zarr", mode="w", zarr_format=2)
    fit = xr.open_zarr(out / "cluster-fit.zarr")

    fit.spreg.predict(data).to_zarr(out / "cluster-predictions.zarr", mode="w", zarr_format=2)
    scores = fit.spreg.score(data, period=slice(data["time"][training_days], None))
    print("Mean absolute error on the held-out days")
    print(scores["overall_mae"].to_series().round(1).to_string())
    fit.spreg.plot.index().savefig(out / "cluster-index.png")


# Each worker process imports this file, and must not start a cluster of its own.
if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Fit an AVCM on a Dask cluster.")
    parser.add_argument("data", nargs="*", help="NetCDF files with the variable slp")
    parser.add_argument("--out", type=Path, default="example-output", help="the folder to write to")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    if not args.data:
        args.data = [args.out / "cluster-slp.nc"]
        xspatialreg.simulate.pressure(200, seed=0).to_netcdf(args.data[0])

    workers = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "2GB"}
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**workers, **loopback) as cluster, Client(cluster):
        pipeline(args.data, args.out)
