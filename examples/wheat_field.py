"""Model a plot's wheat yield from its neighbours', as in Gao, Lu and Tjøstheim (2006).

The default data is simulated from the paper's auto-normal scheme, so it is linear. The real yields
are those of Mercer and Hall (1911), published as mercer.wheat.uniformity in the R package
agridat. Save them as CSV, with the columns row, col and grain.
"""

import argparse
from pathlib import Path

import xspatialreg

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", nargs="?", help="a CSV file with the columns row, col and grain")
parser.add_argument("--out", type=Path, default="example-output", help="the folder to write to")
args = parser.parse_args()
args.out.mkdir(parents=True, exist_ok=True)

field = xspatialreg.open_data(args.data) if args.data else xspatialreg.simulate.gao2006(seed=0)

# A coefficient for the neighbours in adjacent rows, and a curve for those in adjacent columns.
fit = field.spreg.partially_linear(
    "grain", linear="grain[row-1] + grain[row+1]", nonlinear="grain[col-1] + grain[col+1]"
)
print(fit.spreg.summary())

scheme = field.spreg.autonormal("grain")
print("\nAuto-normal coefficients")
print(scheme["beta"].to_series().round(3).to_string())

field.spreg.plot.map("grain").savefig(args.out / "wheat-yield.png")
fit.spreg.plot().savefig(args.out / "wheat-components.png")
