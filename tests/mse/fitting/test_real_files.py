"""Every real ASAP file, through fit, advice and a short MSE."""

import pytest

import mse
from tests.believable import check_believable

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FILES = [
    "butterfish_asap3",
    "butterfish_asap4",
    "ccgom_yellowtail",
    "derived_pollock_options",
    "derived_simple_index_options",
    "derived_simple_penalties",
    "gb_haddock",
    "gb_winter",
    "gb_yellowtail",
    "gom_cod",
    "mackerel_2023",
    "plaice",
    "pollock",
    "redfish",
    "simple",
    "simple_projection",
    "snema_winter",
    "summer_flounder",
    "tautog",
    "white_hake",
]


def fit_of(reference, name):
    return mse.fit(reference / "asap" / name / "input.dat", draws=0, output="fit", report=False)


@pytest.mark.parametrize("name", FILES)
def test_a_biologist_would_believe_it(reference, name, tmp_path):
    check_believable(fit_of(reference, name).path.resolve(), tmp_path)


def test_cod_is_overfished_against_the_proxy_and_has_no_fmsy(reference):
    advice = mse.advise(fit_of(reference, "gom_cod")).to_dict()
    [status] = advice["populations"]
    assert status["f_over_f40%"] == pytest.approx(1.26, abs=0.005)
    assert status["fmsy"] is status["f_over_fmsy"] is status["ssb_over_ssbmsy"] is None
    assert any("Recruitment in the last" in warning for warning in advice["warnings"])
    assert not {"default_target", "extreme_tac"} & {finding["code"] for finding in advice["findings"]}
