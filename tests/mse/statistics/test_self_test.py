"""What a run on a real stock says of its assessment's bias."""

import numpy as np
import pytest

from tests import made_up


@pytest.mark.parametrize(
    ("errors", "model", "noted", "warned"),
    [
        ([0.1] * 6, "Asap", "+10%", False),
        ([0.25] * 6, "Asap", "+25%", True),
        ([-0.2] * 6, "Asap", "-20%", True),
        ([-0.5, -0.3, 0.25, 0.25, 0.9, 1.5], "Asap", "+25%", False),  # within Monte Carlo error
        ([0.25] * 6, "Shortcut", "", False),
        ([1.5] * 6, "Shortcut", "", True),
    ],
)
def test_the_median_error_is_stated_and_a_clear_bias_is_warned_of(tmp_path, errors, model, noted, warned):
    series = made_up.arrays(units=1)
    series |= {"error": np.array(errors)[:, None, None] + 0 * series["error"], "converged": series["converged"] | True}
    results = made_up.folder(
        tmp_path, series=lambda _: series, history=series, config={"assessment": {"_target_": model}}
    )
    said = {finding.code: finding for finding in results.findings}
    assert f"is {noted} in" in said["self_test"] if noted else "self_test" not in said
    assert ("biased_assessment" in said) == warned
