"""Members are judged as their plain definitions say, ties included."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from xspatialreg.numerics import verification


@given(st.lists(st.integers(0, 6), min_size=2, max_size=30), st.integers(-1, 14))
def test_the_crps_and_the_place_among_members(values, halves):
    members, observed = np.array(values, float), halves / 2
    crps, less, no_more = verification.judged_members(members[None], np.array([observed]))[0]
    spread = abs(members - members[:, None]).mean()
    assert crps == pytest.approx(abs(members - observed).mean() - spread / 2, abs=1e-12)
    if members.min() <= observed <= members.max():
        np.testing.assert_allclose(np.quantile(members, [less, no_more]), observed, atol=1e-9)
    else:
        assert less == no_more == (observed > members.max())
