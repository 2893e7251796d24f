"""The outside programs that must open our files: a CF checker, cdo and NCO."""

import shutil
import subprocess
import warnings
from functools import cache

import netCDF4
import pytest


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def run(*words):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@cache
def _suite():
    suite = pytest.importorskip("compliance_checker.suite").CheckSuite()
    suite.load_all_available_checkers()
    return suite


def cf_errors(path):
    """List the errors in a file, by the version of CF that it declares."""
    with netCDF4.Dataset(path) as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        version = file.Conventions.lower().replace("-", ":")
        results, crashes = _suite().run_all(file, [version], skip_checks=[])[version]
    failed = [each for each in results if each.weight == 3 and each.value[0] < each.value[1]]
    crashed = [f"{name}: {error!r}" for name, (error, _) in crashes.items()]
    return [f"{each.name}: {each.msgs}" for each in failed] + crashed
