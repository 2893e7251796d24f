"""Measure the size and the power of the test of linearity."""

from benchmarks.measuring import table
from benchmarks.validation.processes import UV, replicated, smoothed_noise
from benchmarks.validation.scoring import RATES, rates
from xspatialreg import simulate


def linearity_rates():
    def test(fields, bootstrap):
        result = fields.spreg.linearity_test(bootstrap=bootstrap, n_boot=99, seed=0, **UV)
        return result["p_value"]

    cases = [
        ("Example 2", "size", replicated(simulate.autonormal, 500, (22, 22))),
        ("smoothed noise", "a linear mean", replicated(smoothed_noise, 200)),
        ("Example 1", "power", replicated(simulate.lu2007, 100)),
        ("Example 1, 16 x 16", "power", replicated(simulate.lu2007, 200, (16, 16))),
        ("Example 1, 12 x 12", "power", replicated(simulate.lu2007, 100, (12, 12))),
    ]
    rows = [["parametric, in the paper", "Example 2", "size", 500, 0.108, 0.044]]
    for bootstrap in ("rotation", "parametric", "wild"):
        rows += [[bootstrap, *rates(*case, test(fields, bootstrap))] for *case, fields in cases]
    return table("linearity_test, 99 replicates", ["bootstrap", *RATES], rows)


def tables():
    return linearity_rates()


if __name__ == "__main__":
    print(tables())
