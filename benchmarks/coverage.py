"""Print the coverage and width of every interval, and the size and power of every test.

    python -m benchmarks.coverage [--runs 200] [--models NAME ...] [--fields NAME ...]

A model takes part through ``benchmarks/calibration/<model>.py``, whose ``measure(field, runs)``
yields an `Interval` or a `Test` for each thing that it measures on a field of `fields.FIELDS`.
"""

import argparse
import pkgutil
from importlib import import_module

from benchmarks import calibration
from benchmarks.fields import FIELDS
from benchmarks.measuring import table

CAPTIONS = {
    calibration.Interval: "Coverage of 95% intervals (and their median width)",
    calibration.Test: "True nulls rejected at 5% (and false ones)",
}


def tables(models, fields, runs):
    """Give a table of intervals and one of tests, with a column for each field."""
    cells = {kind: {} for kind in CAPTIONS}
    for model in models:
        measure = import_module(f"benchmarks.calibration.{model}").measure
        for name in fields:
            for found in measure(FIELDS[name], runs):
                cells[type(found)].setdefault(f"`{model}` {found.what}", {})[name] = str(found)
    return "\n\n".join(
        table(
            CAPTIONS[kind],
            ["", *fields],
            [[what, *(row.get(name, "-") for name in fields)] for what, row in rows.items()],
        )
        for kind, rows in cells.items()
        if rows
    )


if __name__ == "__main__":
    known = [each.name for each in pkgutil.iter_modules(calibration.__path__)]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--models", nargs="+", choices=known, default=known)
    parser.add_argument("--fields", nargs="+", choices=list(FIELDS), default=list(FIELDS))
    print(tables(**vars(parser.parse_args())))
