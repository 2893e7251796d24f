"""Estimate a mean and a variance function with joint bands, as in Kurisu (2019).

The default data is the paper's simulation. For real data, the Meuse river soil samples are
published as meuse in the R package sp. Save them as CSV, with the columns x, y, zinc and dist:
the log of zinc is modelled from the distance to the river.
"""

import argparse
from pathlib import Path

import xspatialreg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", nargs="?", help="a CSV file with the columns x, y, zinc and dist")
parser.add_argument("--out", type=Path, default="example-output", help="the folder to write to")
args = parser.parse_args()
args.out.mkdir(parents=True, exist_ok=True)

if args.data:
    sites, response, term = xspatialreg.open_data(args.data, log="zinc"), "zinc", "dist"
else:
    sites, response, term = xspatialreg.simulate.kurisu2019(seed=0), "Y", "X"

fit = sites.spreg.mean_variance(response, terms=term, level=[0.85, 0.95, 0.99])
print(fit.spreg.summary())

# A joint band holds at all points together, so a constant variance must fit inside it.
band = fit.sel(confidence=0.95)
is_rejected = band["variance_lower"].max() > band["variance_upper"].min()
print(f"\nA constant variance is {'rejected' if is_rejected else 'not rejected'} at the 5% level.")

fit.spreg.plot(sites).savefig(args.out / "bands.png")
fit.spreg.plot.bandwidth().savefig(args.out / "bands-search.png")
