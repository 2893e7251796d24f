"""Measure the size and the power of the test of isotropy."""

from benchmarks.measuring import table
from benchmarks.validation.processes import UV, replicated, smoothed_noise
from benchmarks.validation.scoring import RATES, rates
from xspatialreg import simulate


def isotropy_rates():
    def scheme(count, side, *beta):
        return replicated(simulate.autonormal, count, (side, side), beta=beta)

    cases = [
        ("auto-normal 0.2, 0.2, 22 x 22", "size", scheme(500, 22, 0.2, 0.2)),
        ("auto-normal 0.24, 0.24, 60 x 60", "size", scheme(200, 60, 0.24, 0.24)),
        ("smoothed noise", "size", replicated(smoothed_noise, 200)),
        ("auto-normal 0.25, 0.15, 22 x 22", "power", scheme(100, 22, 0.25, 0.15)),
        ("auto-normal 0.34, 0.14, 22 x 22", "power", scheme(100, 22, 0.34, 0.14)),
        ("Example 1", "power", replicated(simulate.lu2007, 100)),
    ]
    rows = [
        rates(*case, data.spreg.isotropy_test(seed=0, **UV)["p_value"]) for *case, data in cases
    ]
    return table("isotropy_test", RATES, rows)


def tables():
    return isotropy_rates()


if __name__ == "__main__":
    print(tables())
