"""Measure the coverage of the auto-normal scheme's intervals."""

import numpy as np

from benchmarks.validation.processes import COLUMNS, PLOTS, ROWS, replicated
from benchmarks.validation.scoring import beta_row, beta_table
from xspatialreg import simulate


def coefficient_intervals():
    small, large = replicated(simulate.gao2006, 500), replicated(simulate.gao2006, 300, (60, 60))
    rows = []
    for size, fields in (("20 x 25", small), ("60 x 60", large)):
        fit = fields.spreg.autonormal(terms=[ROWS, COLUMNS], **PLOTS)
        rows.append(beta_row("autonormal", f"Table 2, {size}", fit, np.array([0.34, 0.14])))
    return beta_table(rows)


def tables():
    return coefficient_intervals()


if __name__ == "__main__":
    print(tables())
