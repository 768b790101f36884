"""Against TMB's optima on four data sets."""

import json

import numpy as np
import pytest

import mse

pytestmark = pytest.mark.filterwarnings("ignore:.*not read. expected.json")
VARIANTS = {
    "standard": ["assessment=standard"],
    "standard_penalty": ["assessment=standard", "assessment.recruitment_penalty=lognormal"],
    "origin": ["assessment=origin"],
    "origin_penalty": ["assessment=origin", "assessment.recruitment_penalty=lognormal"],
}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("name", ["base", "mixed_base", "mixed_rich", "poor"])
def test_it_reaches_tmbs_optimum(reference, tmp_path, name, variant):
    folder = reference / "overlap_fits" / name
    expected = json.loads((folder / "expected.json").read_text())[variant]
    fit = mse.fit(folder, "species=whitefish", *VARIANTS[variant], draws=0, output=tmp_path / "fit", report=False)
    assert fit.converged
    assert fit.estimate.convergence.objective == pytest.approx(expected["objective"], abs=0.005)
    np.testing.assert_allclose(fit.estimate.ssb, expected["spawning_output"], rtol=0.002)
    for ours, theirs in {"sigma": "sigma", "q": "q", "selectivity eta": "eta", "selectivity tau": "tau"}.items():
        assert fit.details.parameters[ours][0] == pytest.approx(expected[theirs], rel=0.002)
