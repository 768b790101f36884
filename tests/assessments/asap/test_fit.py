import json

import numpy as np
import pytest

from assessments.asap import Asap, AsapReader
from assessments.asap.diagnostics import effective_sample_sizes
from mse.core import InputError
from mse.core.estimate import FittedComposition
from tests.assessments.asap import made_up
from tests.assessments.asap.made_up import Options, Truth, asap3_text, asap4_text


def read(text):
    return AsapReader().read("stock.dat", text)


def fit(options):
    return Asap().fit(read(asap4_text(options)))


@pytest.fixture(scope="module")
def estimate():
    """With penalties, which the curve and the walks need in order to be told from their deviations."""
    return fit(Options(penalty=1))


@pytest.mark.parametrize("write", [asap3_text, asap4_text])
def test_exact_data_give_back_the_stock_in_either_version(write):
    options = Options(rich=False)
    found = Asap().fit(read(write(options)))
    assert found.convergence.converged
    np.testing.assert_allclose(found.numbers[:, 0], Truth(options).numbers, rtol=1e-4)


def test_exact_data_give_back_the_covariates_the_walk_and_the_calibration():
    truth, found = Truth(Options()), fit(Options())
    value = {name: value for name, (value, _) in found.details().parameters.items()}
    assert found.convergence.converged
    np.testing.assert_allclose(found.ssb[:, 0], truth.ssb, rtol=2e-3)
    np.testing.assert_allclose(found.biology.natural_mortality[:, 0], truth.m, rtol=2e-3)
    np.testing.assert_allclose(found.sampling.survey_catchability.max(axis=2).T, truth.q, rtol=3e-3)
    np.testing.assert_allclose(found.fishing_mortality.swapaxes(0, 1), truth.landed_f + truth.discard_f, rtol=3e-3)
    calibration = [value[f"calibration deviation[1, {k}]"] for k in (1, 2)] + np.array([-0.5, 0.2])
    np.testing.assert_allclose(calibration, truth.calibration, atol=3e-3)


@pytest.mark.parametrize(
    "options",
    [{"unfished_year": 1}, {"unfished_year": 2}, {"unfished_year": 3, "scaler_is_recruits": 0}, {"use_curve": 0}],
    ids=str,
)
def test_recruits_on_the_curve_give_back_its_covariates(options):
    options = Options(deviation=0, **options)
    truth, value = Truth(options), fit(options).details().parameters
    found = [value[f"ln scaler, coefficient {k}"][0] for k in (1, 2)]
    np.testing.assert_allclose(found, truth.scaler, atol=5e-3)
    if options.use_curve:
        found = [value[f"logit steepness, coefficient {k}"][0] for k in (1, 2)]
        np.testing.assert_allclose(found, truth.steepness, atol=5e-3)


def test_the_estimate_gives_the_fitted_catches_and_indices_by_the_shared_formulas(estimate):
    fitted = {(series.kind, series.name): series.predicted for series in estimate.details().fitted}
    z, numbers, sampling = estimate.total_mortality, estimate.numbers, estimate.sampling
    killed = estimate.fishing_mortality / z * -np.expm1(-z) * numbers
    np.testing.assert_allclose((killed * estimate.biology.catch_weight).sum(axis=2)[:, 0], fitted["catch", "trawl"])
    np.testing.assert_allclose((killed * sampling.discard_weight).sum(axis=2)[:, 1], fitted["discards", "gillnet"])
    autumn = (sampling.survey_catchability * numbers * np.exp(-0.75 * z)).sum(axis=2)[:, 2]
    np.testing.assert_allclose(autumn, fitted["index", "autumn"])
    np.testing.assert_allclose(estimate.ssb, estimate.details().series["ssb"].values)


def test_draws_spread_as_the_standard_errors_say(estimate):
    details, generator = estimate.details(), np.random.default_rng(3)
    drawn = np.array([details.draw(generator).ssb for _ in range(400)])
    np.testing.assert_allclose(drawn.std(axis=0), details.series["ssb"].se, rtol=0.2)


def test_the_details_are_complete_and_plain(estimate):
    details = estimate.details()
    assert sum(details.terms.values()) == pytest.approx(estimate.convergence.objective)
    assert json.loads(json.dumps(details.extras, allow_nan=False)) == details.extras
    assert {"index[spring]", "recruitment", "first numbers", "calibration[1]"} <= set(details.extras["rmse"])
    assert len(details.extras["reference_points_by_year"]["F25"]) == made_up.YEARS


def test_effective_sample_sizes_find_the_size_of_a_multinomial_sample():
    proportions = np.array([0.1, 0.3, 0.3, 0.2, 0.1])
    observed = np.random.default_rng(5).multinomial(50, proportions, size=4000) * 4.0  # stated as 200
    sizes = effective_sample_sizes(FittedComposition("", "", observed, np.tile(200 * proportions, (4000, 1)), observed))
    assert 1 / np.mean(1 / sizes["mcallister_ianelli"]) == pytest.approx(50, rel=0.05)
    assert sizes["francis"] == pytest.approx(50, rel=0.07)


def test_projections_follow_each_of_the_five_rules():
    plan = [(-1, 1, 150, 1), (700, 2, 0.4, 1), (-1, 3, -99, 1), (-1, 4, -99, 1), (-1, 5, 0.2, 0), (-1, 1, 1e9, 1)]
    found = fit(Options(rich=False, penalty=1, projection=tuple(plan)))
    extras = found.details().extras
    by_landings, by_spr, at_fmsy, at_current, at_given, impossible = extras["projection"]
    assert by_landings["landings"] == pytest.approx(150, rel=1e-4)
    assert by_landings["recruitment"] == pytest.approx(found.stock_recruit.recruits(found.ssb[-1])[0])
    assert (by_spr["recruitment"], by_spr["f_report"]) == pytest.approx((700, extras["reference_points"]["F40"]))
    assert at_fmsy["f_report"] == pytest.approx(extras["reference_points"]["Fmsy"])
    landed = found.fishing_mortality[-1] * (1 - found.sampling.discard_share[-1])
    assert at_current["f"] == pytest.approx(landed[0].max())
    assert at_given["f_report"] == pytest.approx(0.2 * found.fishing_mortality[-1, 0, 2:5].mean() / landed[0].max())
    assert (impossible["f"], impossible["capped"], by_landings["capped"]) == (3, True, False)


def test_a_long_projection_at_fmsy_settles_at_msy():
    found = fit(Options(rich=False, penalty=1, projection=((-1, 3, -99, 1),) * 150))
    extras = found.details().extras
    points, last = extras["reference_points"], extras["projection"][-1]
    assert (last["landings"], last["ssb"]) == pytest.approx((points["MSY"], points["SSBmsy"]))


def test_a_peel_fits_the_earlier_years_alone():
    options = Options(rich=False)
    data = read(asap3_text(options))
    peel = Asap().fit(data.during(slice(-13)), Asap().fit(data))  # loses the second selectivity block
    assert peel.convergence.converged and not any("block 2" in name for name in peel.details().parameters)
    np.testing.assert_allclose(peel.ssb[:, 0], Truth(options).ssb[:-13], rtol=1e-3)
    with pytest.raises(InputError, match="first year"):
        Asap().fit(data.during(slice(3, None)))
