def test_the_command_prints_what_the_method_gives(shell, slp):
    assert shell("describe slp.nc") == (0, slp.spreg.describe() + "\n", "")


def test_warnings_from_reading_are_among_the_doubts(shell):
    code, out, err = shell("describe slp.nc --region lat=0:120")
    assert (code, err) == (0, "")
    assert "beyond 90 degrees" in out.partition("Doubts")[2]
