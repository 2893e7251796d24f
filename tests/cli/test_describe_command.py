import io
import sys

import pytest

from xspatialreg import simulate
from xspatialreg.cli import main


def test_the_command_prints_what_the_method_gives(shell, slp):
    assert shell("describe slp.nc") == (0, slp.spreg.describe() + "\n", "")


def test_warnings_from_reading_are_among_the_doubts(shell):
    code, out, err = shell("describe slp.nc --region lat=0:120")
    assert (code, err) == (0, "")
    assert "beyond 90 degrees" in out.partition("Doubts")[2]


def test_output_survives_a_narrow_code_page(tmp_path, monkeypatch):
    simulate.pressure(9, shape=(2, 2), seed=0).rename(slp="ciśnienie").to_netcdf(tmp_path / "a.nc")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    with pytest.raises(SystemExit) as ended:
        main(["describe", str(tmp_path / "a.nc")])
    assert ended.value.code == 0
    assert rb"ci\u015bnienie" in sys.stdout.buffer.getvalue()
