import numba

from xspatialreg.numerics.announcing import on_first_compile


def test_compiling_is_announced_once_and_running_is_not():
    double, heard = numba.njit(lambda x: 2 * x), []
    with on_first_compile(lambda: heard.append("compiling")):
        double(1), double(1.0)
    with on_first_compile(lambda: heard.append("running")):
        double(2)
    assert heard == ["compiling"]
