"""A wrong M for an assessment that does not read it."""

import pytest

from tests.laws.running import planned

KEY = "operating_model.sampling.assumed_mortality_factor"


@pytest.mark.parametrize(
    ("keys", "is_ignored"),
    [
        ({}, True),
        ({"assessment.natural_mortality.estimate": False, "assessment.natural_mortality.value": 0.2}, True),
        ({"assessment.natural_mortality.estimate": False}, False),
        ({"assessment.natural_mortality_sd": 0.2}, False),
    ],
)
def test_a_model_that_ignores_the_m_it_is_told_says_so(keys, is_ignored):
    run = planned({"assessment": "itcaan", KEY: 1.3} | keys)
    assert any(one.key == KEY and one.code == "no_effect" for one in run.findings) == is_ignored
