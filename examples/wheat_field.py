"""
Does a plot's yield follow its neighbours' in a straight line?
==============================================================

The partially linear model of Gao, Lu and Tjøstheim (2006) gives some neighbours a coefficient and
the others a curve. The data here is simulated from the paper's auto-normal scheme, so the answer
is yes.

The real yields are those of Mercer and Hall (1911), published as ``mercer.wheat.uniformity`` in
the R package agridat. Save them as CSV, with the columns ``row``, ``col`` and ``grain``, and give
the path.
"""

import sys

import matplotlib.pyplot as plt

from xspatialreg import open_data, simulate

field = open_data(sys.argv[1]) if sys.argv[1:] else simulate.gao2006(seed=0)
field.spreg.plot.map("grain")

# %%
# A coefficient for the neighbours in adjacent rows, and a curve for those in adjacent columns.

fit = field.spreg.partially_linear(
    "grain", linear="grain[row-1] + grain[row+1]", nonlinear="grain[col-1] + grain[col+1]"
)
fit.spreg.plot.components()

# %%
# Where the curve stays close to the dashed line, the auto-normal scheme will do.

scheme = field.spreg.autonormal("grain")
print(scheme["beta"].to_series().round(3).to_string())
scheme.spreg.plot.beta()
plt.show()
