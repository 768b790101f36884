"""Fits of surveys, on made-up stocks and on real ones that have no effort."""

import json
from dataclasses import replace

import numpy as np
import pytest

import mse
from assessments.overlap import Overlap
from assessments.overlap.settings import Selectivity
from mse.config.compose import compose
from mse.core import Data, InputError
from mse.loop.clock import Replicate
from mse.loop.experiment import Experiment, RunSettings
from tests.assessments.overlap.made_up import SURVEY_Q, Stock, Survey, edited

ORIGIN = Overlap(origin=True)
FLEETS = Stock(fleet_area=(0, 0, 1), gears=("trap", "gill", "trap"), in_weight=(True, False, True))
KINDS = {
    "at age": (Survey(), Survey(area=1, timing=np.nan)),
    "biomass": (Survey(in_weight=True, aged=False), Survey(area=1, in_weight=True, aged=False)),
    "recruits": (Survey(ages=slice(1), timing=0.0, aged=False),),
    "every third year": (Survey(interval=3), Survey(area=1, interval=3, in_weight=True)),
    "a lower plus group": (Survey(ages=slice(4), plus_group=True, in_weight=True),),
    "spawners": (Survey(population=0, ages=slice(1, None)), Survey(population=1, timing=0.9)),
}


def without_effort(surveys, **changes):
    data, truth = replace(FLEETS, surveys=surveys, **changes).simulate()
    return edited(data, effort=(..., np.nan)), truth


def with_surveys(data, **changes):
    return replace(data, surveys=replace(data.surveys, **changes))


@pytest.mark.parametrize("kind", KINDS)
def test_precise_surveys_give_the_truth_and_their_catchability(kind):
    data, truth = without_effort(KINDS[kind], sd=0.01, sample_size=100_000)
    estimate = Overlap(origin=True, survey_selectivity=Selectivity.AT_AGE, survey_sd=0.01, catch_sd=0.01).fit(data)
    details, q = estimate.details(), estimate.sampling.survey_catchability
    assert estimate.convergence.converged
    np.testing.assert_allclose(estimate.ssb, truth.ssb, rtol=0.04)
    np.testing.assert_allclose(q.max(axis=2), SURVEY_Q * {"a lower plus group": 0.881}.get(kind, 1), rtol=0.05)
    assert np.array_equal(q[-1] > 0, data.surveys.recorded_as >= 0)
    assert sum(details.terms.values()) == pytest.approx(estimate.convergence.objective)
    residuals = [series.residual for series in details.fitted if series.kind == "index"]
    assert np.array_equal(np.isfinite(residuals), data.surveys.index.T > 0)
    assert 0.4 < np.nanstd(residuals) < 1.3
    assert all(np.nanstd(ages.residual) < 1.3 for ages in details.compositions if ages.kind == "index")


def test_surveys_steady_the_last_years():
    errors = []
    for seed in range(8):
        data, truth = without_effort(KINDS["at age"], seed=seed, sample_size=100)
        fits = (Overlap(origin=True, surveys=surveys).fit(data) for surveys in (None, False))
        errors.append([np.log(fit.ssb[-1].sum() / truth.ssb[-1].sum()) for fit in fits])
    with_them, without = np.sqrt(np.mean(np.square(errors), axis=0))
    assert with_them < 0.15 and with_them < without / 2


def test_by_default_they_are_fitted_only_without_effort_or_if_one_is_flat_topped():
    data = replace(FLEETS, surveys=KINDS["at age"]).simulate()[0]
    usual = ORIGIN.fit(data)
    assert np.array_equal(usual.numbers, ORIGIN.fit(replace(data, surveys=None)).numbers)
    assert any("assessment.surveys=true" in note for note in usual.details().notes)
    assert "survey indices" in Overlap(surveys=True).fit(data).details().terms
    assert "survey indices" in Overlap().fit(edited(data, effort=(..., np.nan))).details().terms
    assert "survey indices" in Overlap().fit(with_surveys(data, flat_topped=np.array([True, False]))).details().terms


@pytest.mark.parametrize(("overrides", "sampled"), [([], False), (["assessment.surveys=true"], True)])
def test_a_loop_with_effort_samples_surveys_only_when_asked(overrides, sampled):
    assert (Data.SURVEYS in Experiment(RunSettings.from_config(compose(overrides))).needs) == sampled


@pytest.mark.parametrize("overrides", [["assessment.surveys=false"], []])
@pytest.mark.usefixtures("unused_keys_raise")
def test_a_survey_key_without_effect_is_refused(overrides):
    with pytest.raises(InputError, match=r"survey_sd.*has no effect"):
        Experiment(RunSettings.from_config(compose([*overrides, "assessment.survey_sd=0.2"])))


def test_the_sd_is_given_or_stated_or_else_estimated():
    data = without_effort(KINDS["biomass"], sd=0.3, years=40)[0]
    stated = with_surveys(data, cv=np.tile([0.5, np.nan], (40, 1)))
    np.testing.assert_allclose(ORIGIN.fit(data).sampling.survey_cv, 0.3, rtol=0.25)
    np.testing.assert_allclose(ORIGIN.fit(stated).sampling.survey_cv, [0.5, 0.3], rtol=0.25)
    assert ORIGIN.fit(stated).sampling.survey_cv[0] == pytest.approx(0.5)
    np.testing.assert_allclose(Overlap(survey_sd=0.2).fit(stated).sampling.survey_cv, np.expm1(0.04) ** 0.5)


def test_another_unit_of_an_index_changes_only_its_catchability():
    data = without_effort(KINDS["at age"])[0]
    usual, scaled = ORIGIN.fit(data), ORIGIN.fit(with_surveys(data, index=data.surveys.index * [1e-9, 1e9]))
    np.testing.assert_allclose(scaled.ssb, usual.ssb, rtol=1e-3)
    ratio = scaled.sampling.survey_catchability / usual.sampling.survey_catchability
    np.testing.assert_allclose(ratio[-1, :, -1], [1e-9, 1e9], rtol=1e-3)


def test_a_warm_start_reaches_the_cold_optimum_as_surveys_come_and_go():
    data = without_effort((Survey(), Survey(area=1, interval=2)), years=20)[0]
    data.surveys.index[:13, 0], data.surveys.composition[:14, 0], data.surveys.index[4, 1] = np.nan, 0, 0
    previous = None
    for last in range(12, 19):
        window = data.during(slice(last - 12, last))
        previous, cold = ORIGIN.fit(window, previous), ORIGIN.fit(window)
        assert previous.convergence.converged
        assert previous.convergence.objective == pytest.approx(cold.convergence.objective, abs=1e-4)
    early = ORIGIN.fit(data.during(slice(12)))
    assert np.isnan(early.sampling.survey_cv).tolist() == [True, False]
    notes = " ".join(early.details().notes)
    assert "without data in the years fitted: 1." in notes and "left out: 1." in notes


def test_a_survey_that_can_see_no_fish_is_refused():
    data = without_effort(KINDS["biomass"])[0]
    with pytest.raises(InputError, match="In 2001, survey 1 has an index, but no weights"):
        ORIGIN.fit(with_surveys(data, index_weight=0 * data.surveys.index_weight))


@pytest.mark.parametrize("stock", ["gom_cod", "summer_flounder", "tautog"])
def test_real_stocks_come_out_on_the_scale_of_their_own_assessments(reference, tmp_path, stock):
    """Without their surveys, the last SSB is 0.2, 36 and 10 times the agency's."""
    folder = reference / "asap" / stock
    fit = mse.fit(folder / "input.dat", "assessment=standard", draws=0, output=tmp_path / "fit", report=False)
    ratio = fit.estimate.ssb[:, 0] / json.loads((folder / "expected.json").read_text())["ssb"]
    assert fit.converged and fit.plausible
    assert any("also sets up a model for assessment=asap" in warning for warning in fit.warnings)
    assert 1 / 1.5 < np.median(ratio) < 1.5 and 1 / 3 < ratio[-1] < 3


@pytest.mark.parametrize(("stock", "is_cut"), [("plaice", True), ("gom_cod", False)])
def test_a_catch_that_is_recorded_for_the_younger_ages_alone_is_warned_of(reference, tmp_path, stock, is_cut):
    file = reference / "asap" / stock / "input.dat"
    fit = mse.fit(file, "assessment=standard", draws=0, retrospective=0, output=tmp_path / "fit", report=False)
    assert any("neither samples nor weights above age 9" in warning for warning in fit.warnings) == is_cut


def test_surveys_that_see_all_ages_alike_need_no_cold_retry():
    """Their logistic curves lie on a bound, or nearly."""
    overrides = [
        "assessment.surveys=true",
        "operating_model.surveys.plus_group=7",
        "operating_model.surveys.interval=3",
    ]
    replicate = Replicate(Experiment(RunSettings.from_config(compose([*overrides, "years=40"]))), 1)
    replicate.run()
    assert all(score.converged and not score.retried for score in replicate.assessor.scores)
