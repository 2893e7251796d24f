"""Forecast sea level pressure one day ahead, as in Lu, Steinskog, Tjøstheim and Yao (2009).

The default data is simulated. The paper's is daily pressure from the NCEP/NCAR Reanalysis 1
(Kalnay et al. 1996), which NOAA PSL publishes at https://psl.noaa.gov: 1 December 2001 to
30 March 2002, 50-60N and 20W-20E. Its last 20 days are held out.
"""

import argparse
from pathlib import Path

from xspatialreg import open_data, simulate

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", nargs="?", help="a NetCDF file with the variable slp")
parser.add_argument("--out", type=Path, default="example-output", help="the folder to write to")
args = parser.parse_args()
args.out.mkdir(parents=True, exist_ok=True)

data = open_data(args.data) if args.data else simulate.pressure(240, seed=0)
training_days = data.sizes["time"] * 5 // 6
held_out = slice(data["time"][training_days], None)

# Tomorrow's change, from today's change at each site and its four neighbours.
fit = data.isel(time=slice(training_days)).spreg.avcm("slp", difference=1)
print(fit.spreg.summary())

scores = fit.spreg.score(data, period=held_out)
print("\nMean absolute error on the held-out days")
print(scores["overall_mae"].to_series().round(1).to_string())

plot = fit.spreg.plot
plot.curves().savefig(args.out / "pressure-curves.png")
plot.skill(data, period=held_out).savefig(args.out / "pressure-skill.png")
plot.errors(data, period=held_out).savefig(args.out / "pressure-errors.png")
fit.spreg.forecast(data).spreg.plot.map().savefig(args.out / "pressure-forecast.png")
