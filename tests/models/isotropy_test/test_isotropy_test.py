import pytest

from benchmarks.fields import exponential, lattice, matern, persistent
from tests.support.formulas import members, rejected
from tests.support.samples import as_stations
from xspatialreg import SpregError, simulate
from xspatialreg.numerics.status import Status

UV = {"space": ["u", "v"], "seed": 0}


def test_isotropy_test_has_size_and_power():
    def rate(beta, count):
        fields = members(simulate.autonormal, count, (25, 25), beta=beta)
        return rejected(fields.spreg.isotropy_test(n_boot=199, **UV))

    assert 0.03 < rate((0.2, 0.2), 100) < 0.2
    assert rate((0.35, 0.1), 10) >= 0.9


@pytest.mark.parametrize(
    "field",
    [lattice(matern, 5, (24, 24)), persistent(0.9, 20, exponential, 3, (8, 8))],
    ids=["smooth", "persistent"],
)
def test_dependent_isotropic_fields_are_seldom_rejected(field):
    result = field.sample(["Y"], 40).spreg.isotropy_test(n_boot=99, **UV)
    assert rejected(result) <= 0.2
    assert (result["status"] == Status.FITTED).all()


def test_reach_selects_the_wild_bootstrap():
    def test(*beta):
        return simulate.autonormal((40, 40), beta=beta, seed=0).spreg.isotropy_test(reach=4, **UV)

    unequal = test(0.35, 0.1)
    assert unequal["p_value"] < 0.01 < test(0.2, 0.2)["p_value"]
    assert "dependent wild" in unequal.spreg.summary()


def test_isotropy_compares_only_terms_at_the_same_distance():
    result = simulate.autonormal((30, 30), seed=0).spreg.isotropy_test(neighbours="queen", seed=0)
    compared = [line for line in result.spreg.summary().splitlines() if "compared" in line]
    assert [line.count("Y[") for line in compared] == [4, 4]


def test_isotropy_is_tested_on_stations():
    data = as_stations(simulate.autonormal((30, 30), beta=(0.4, 0.05), seed=0)["Y"].values, 0.1)
    assert data.spreg.isotropy_test(seed=0)["p_value"] < 0.01
    with pytest.raises(SpregError, match="no directions"):
        data.spreg.isotropy_test(neighbours=4)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"terms": ["Y[u-1]", "Y[v-2]"]}, "nothing to compare"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments_are_refused(keywords, message):
    with pytest.raises(SpregError, match=message):
        simulate.autonormal(seed=0).spreg.isotropy_test(**keywords)
