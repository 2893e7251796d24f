"""The subcommands of the kernel regressions."""

from xspatialreg.cli.keywords import Flag, names, number_or_numbers, numbers, switch_or_number
from xspatialreg.cli.models import add_model


def _rows(text: str) -> list[float] | list[list[float]]:
    rows = [numbers(row.replace(":", ",")) for row in names(text)]
    return rows if ":" in text else [value for (value,) in rows]


_AT = Flag(
    "The points at which to estimate: 0.1,0.2 for one term, 0.1:5,0.2:5 for two.",
    "X[:X...],...",
    _rows,
    many=True,
)
_POINTS = Flag("Without --at, the length of the grid along each term.", "N", int)

add_model(
    "local_linear",
    "meuse.csv fit.nc --var zinc --log zinc --terms dist",
    "wheat.csv fit.nc --var grain --terms 'grain[row-1] + grain[row+1]' --robust true",
    at=_AT,
    points=_POINTS,
    bandwidth=Flag(
        "One bandwidth for all terms, or one each. Left out, each is cross-validated.",
        "H[,H...]",
        number_or_numbers,
    ),
    degree=Flag("1 for local linear, 0 for Nadaraya-Watson.", "N", int),
    leave_out=Flag("Cross-validate without the sites within this many steps.", "D", float),
    robust=Flag("Allow for correlated errors in the intervals.", "true|false", switch_or_number),
)
add_model(
    "mean_variance",
    "meuse.csv fit.nc --var zinc --log zinc --terms dist --level 0.85,0.95,0.99",
    at=_AT,
    points=_POINTS,
    variance_bandwidth=Flag("The variance's bandwidth. Left out, a rule chooses it.", "H", float),
    level=Flag(
        "The joint confidence level of the bands, or several.", "P[,P...]", number_or_numbers
    ),
    small_sample=Flag("Widen the bands where rows are few.", "true|false", switch_or_number),
    pilot=Flag("The widest bandwidth that the rule tries.", "H", float),
    threshold=Flag("The rule's multiple of the least change between candidates.", "T", float),
)
