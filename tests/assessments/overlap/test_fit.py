from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from assessments.likelihood import RecruitmentPenalty, Sharing
from assessments.overlap import Overlap
from assessments.overlap.settings import Selectivity
from mse.core import InputError
from tests.assessments.overlap.made_up import Stock, edited

PRECISE = Stock(sd=0.02, sample_size=100_000)
FLEETS = replace(PRECISE, fleet_area=(0, 0, 1), gears=("trap", "gill", "trap"), in_weight=(True, False, True))
MISREAD = replace(PRECISE, misclassification=np.array([[0.7, 0.3], [0.05, 0.95]]))
ORIGIN = Overlap(origin=True)
PENALISED = Overlap(origin=True, recruitment_penalty=RecruitmentPenalty.LOGNORMAL)


def ssb_error(estimate, truth):
    assert estimate.convergence.converged, estimate.convergence
    return np.abs(estimate.ssb / truth.ssb - 1).max()


@pytest.mark.parametrize(
    ("stock", "assessment"),
    [
        (PRECISE, Overlap()),
        (PRECISE, ORIGIN),
        (PRECISE, PENALISED),
        (PRECISE, Overlap(recruitment_penalty=RecruitmentPenalty.RANDOM_WALK)),
        (replace(PRECISE, populations=1, areas=1, fleet_area=(0,), first_age=0), Overlap()),
        (replace(PRECISE, areas=3, fleet_area=(0, 2)), ORIGIN),
        (replace(PRECISE, populations=3), ORIGIN),
        (replace(PRECISE, gears=("trap", "gill"), ages=6), ORIGIN),
        (replace(PRECISE, closed=((0, 0), (4, 0), (4, 1), (13, 0), (13, 1))), ORIGIN),
        (FLEETS, ORIGIN),
        (FLEETS, Overlap(origin=True, selectivity_by=Sharing.FLEET)),
        (replace(FLEETS, logistic=True), Overlap(origin=True, selectivity=Selectivity.LOGISTIC)),
        (replace(PRECISE, logistic=True, ages=9), Overlap(origin=True, selectivity=Selectivity.AT_AGE)),
        (replace(PRECISE, q_trend=0.05), Overlap(origin=True, catchability_walk=0.1)),
        (MISREAD, ORIGIN),
    ],
)
def test_precise_data_give_the_truth(stock, assessment):
    data, truth = stock.simulate()
    estimate = assessment.fit(data)
    assert ssb_error(estimate, truth) < 0.08
    np.testing.assert_allclose(estimate.f, truth.f, rtol=0.1)
    details = estimate.details()
    assert np.isfinite(details.series["ssb"].se).all()
    assert sum(details.terms.values()) == pytest.approx(estimate.convergence.objective)


def test_uncorrected_misreading_biases_the_populations():
    data, truth = MISREAD.simulate()
    assert ssb_error(Overlap(origin=True, correct_misclassification=False).fit(data), truth) > 0.2


def test_a_wrong_natural_mortality_is_mended():
    data, truth = replace(PRECISE, years=25).simulate()
    wrong = replace(data, biology=replace(data.biology, natural_mortality=1.4 * data.biology.natural_mortality))
    estimate = Overlap(origin=True, natural_mortality_sd=0.5).fit(wrong)
    np.testing.assert_allclose(estimate.biology.natural_mortality, truth.biology.natural_mortality, rtol=0.08)


def test_missing_data_drop_out():
    data, truth = PRECISE.simulate()
    data = edited(data, catch=(np.s_[3:5, 0], np.nan), effort=(np.s_[4:8], np.nan), composition=(4, 0), origin=(4, 0))
    estimate = ORIGIN.fit(edited(data, origin=(np.s_[::2], 0)))
    assert ssb_error(estimate, truth) < 0.08
    assert any("neither catch nor effort: 1" in note for note in estimate.details().notes)


def test_without_effort_the_sd_is_assumed():
    data, truth = PRECISE.simulate()
    estimate = ORIGIN.fit(edited(data, effort=(..., np.nan)))
    assert ssb_error(estimate, truth) < 0.2
    assert "is taken as 0.1" in estimate.details().notes[0]


def test_a_catch_with_a_large_stated_cv_counts_for_little():
    data, truth = PRECISE.simulate()
    data = edited(data, catch=((6, 0), 5 * data.fishery.catch[6, 0]))
    cv = np.full_like(data.fishery.catch, 0.02)
    cv[6, 0] = 5
    estimate = ORIGIN.fit(replace(data, fishery=replace(data.fishery, catch_cv=cv)))
    assert ssb_error(estimate, truth) < 0.08
    assert estimate.sampling.catch_cv.max() < 0.03 < ORIGIN.fit(data).sampling.catch_cv.min()


def test_without_origins_read_it_is_the_standard_assessment():
    data = edited(Stock().simulate()[0], origin=(..., 0))
    assert ORIGIN.fit(data).convergence.objective == pytest.approx(Overlap().fit(data).convergence.objective, abs=1e-5)


def test_fish_from_where_they_cannot_be_are_only_aged():
    data = Stock().simulate()[0]
    apart = replace(data, biology=replace(data.biology, mixing=np.tile(np.eye(2), (14, 1, 1))))
    estimate = ORIGIN.fit(apart)
    np.testing.assert_allclose(estimate.ssb, Overlap().fit(apart).ssb, rtol=1e-3)
    assert "Only their ages are used" in estimate.details().warnings[0]


@pytest.mark.parametrize("assessment", [Overlap(), ORIGIN, PENALISED])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ((0, 12), (1, 13)),
        ((0, 12), (5, 17)),
        ((0, 8), (0, 9)),
        ((0, 12), (0, 9)),
        ((0, 8), (10, 20)),
        ((5, 17), (0, 12)),
    ],
)
def test_a_warm_start_reaches_the_cold_optimum(assessment, before, after):
    data = Stock(years=20, closed=((11, 0),), sample_size=100).simulate()[0]
    later = data.during(slice(*after))
    warm, cold = assessment.fit(later, assessment.fit(data.during(slice(*before)))), assessment.fit(later)
    assert ssb_error(warm, cold) < 0.002
    assert warm.convergence.objective == pytest.approx(cold.convergence.objective, abs=1e-4)


def test_a_collapsed_recruitment_comes_back():
    data = Stock().simulate()[0]
    first = ORIGIN.fit(edited(data.during(slice(-1)), composition=(np.s_[-1, :, 0], 0), origin=(np.s_[-1, :, :, 0], 0)))
    assert first.convergence.converged and (first.recruitment[-1] < 1).all()
    assert "estimated as zero" in first.details().notes[0]
    np.testing.assert_allclose(ORIGIN.fit(data, first).recruitment, ORIGIN.fit(data).recruitment, rtol=1e-3)
    draws = np.array([first.details().draw(np.random.default_rng(seed)).numbers for seed in range(3)])
    assert draws.min() >= 0 and draws.max() < 10 * first.numbers.max()


def test_a_fit_is_the_same_to_the_bit_whatever_else_is_fitted():
    sets = [Stock(seed=seed, closed=((seed, 0),)).simulate()[0] for seed in range(6)]
    first = [ORIGIN.fit(data) for data in sets]
    errors = first[0].details().series["ssb"].se
    with ThreadPoolExecutor(3) as pool:
        again = list(pool.map(ORIGIN.fit, sets[::-1]))[::-1]
    assert all(np.array_equal(a.numbers, b.numbers) for a, b in zip(first, again, strict=True))
    assert np.array_equal(errors, again[0].details().series["ssb"].se)


def test_standard_errors_match_the_spread_of_errors_and_of_draws():
    scores, residuals = [], []
    for seed in range(40):
        data, truth = Stock(seed=seed, sd=0.05, sample_size=1000).simulate()
        estimate = PENALISED.fit(data)
        details = estimate.details()
        scores.append((estimate.ssb - truth.ssb) / details.series["ssb"].se)
        residuals += [composition.residual for composition in details.compositions]
    assert 0.75 < np.std(scores) < 1.35
    assert 0.7 < np.std(residuals) < 1.0  # less than 1 by what the parameters take up
    generator = np.random.default_rng(0)
    draws = [details.draw(generator).ssb for _ in range(500)]
    np.testing.assert_allclose(np.std(draws, axis=0), details.series["ssb"].se, rtol=0.15)


def without(data, **changes):
    return replace(data, fishery=replace(data.fishery, **changes))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: without(data, origin=None), "needs origin data.*assessment=standard"),
        (lambda data: replace(data, fishery=None), "needs fishery and origin data"),
        (lambda data: data.during(slice(2)), "at least 3 years"),
        (lambda data: edited(data, catch=(..., 0)), "No fleet has a catch"),
        (lambda data: edited(data, composition=(..., 0), origin=(..., 0)), "needs age compositions"),
        (lambda data: edited(data, composition=(np.s_[:, 1], 0), origin=(np.s_[:, 1], 0)), "selectivity of 'gill'"),
        (lambda data: replace(data, biology=replace(data.biology, mixing=np.tile([1.0, 0], (14, 2, 1)))), "no fish"),
        (lambda data: replace(data, biology=replace(data.biology, catch_weight=np.zeros((14, 3, 7)))), "no weights"),
    ],
)
def test_data_that_cannot_be_fitted_are_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        ORIGIN.fit(spoil(FLEETS.simulate()[0]))


def test_too_large_a_model_is_refused():
    with pytest.raises(InputError, match=r"window: .*the limit is 5000"):
        Overlap().fit(Stock(populations=60, years=90, sample_size=1).simulate()[0])


def test_an_incredible_f_is_warned_of():
    data = Stock().simulate()[0]
    assert not ORIGIN.fit(data).details().warnings
    overfished = edited(data, effort=(13, 1000 * data.fishery.effort[13]), composition=(13, 0), origin=(13, 0))
    assert "in 1 of the years from 2014 to 2014" in ORIGIN.fit(overfished).details().warnings[0]
