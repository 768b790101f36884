"""The objective and its derivatives, against finite differences and against the likelihood written out plainly."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import rel_entr
from scipy.stats import multinomial

from assessments.inference import StatisticalModel
from assessments.itcaan.model import ItcaanModel
from assessments.itcaan.results import expected_reports
from assessments.optimiser import difference_hessian
from mse.core import fishery
from tests.assessments.itcaan.made_up import Stock, itcaan, source, with_gaps, with_other_surveys

OPTIONS = [
    {},
    {"tag_likelihood": "recovery"},
    {"tag_weight": 0.1},
    {"origin": True},
    *({"recruitment_penalty": penalty} for penalty in ("none", "lognormal")),
    {"averaged_recruitments": 2},
    {"selectivity": "logistic", "survey_selectivity": "logistic"},
    *({"selectivity_by": by} for by in ("area", "gear", "all")),
    {"flat_from_age": 3},
    {"catchability_walk": None},
    {"catchability_walk": 0.1, "survey_catchability_walk": "estimated"},
    {"recruitment_index_power": True},
    {"catch_sd": 0.1, "natural_mortality_sd": 0.2},
    {"stated_cvs": True},
    *({"effort_sd_ratio": 2, "catchability_walk": walk} for walk in (None, "estimated")),
    {
        "sources": [
            source("gear0", "survey 2", selectivity_blocks=[2005, 2009]),
            source("2 gear0", selectivity="logistic"),
        ]
    },
    {"sources": [source("gear1", variance_ratio=3, walk_variance_ratio=0.5), source("gear0", walk_variance_ratio=0)]},
    {"sources": [source("gear1", "1 gear0", reporting_group="anglers")], "reporting": {"time": "annual"}},
    *(
        {rate: treatment}
        for rate in ("movement", "natural_mortality", "reporting")
        for treatment in ({"estimate": False}, {"shared": True, "time": "annual"}, {"shared": False, "time": "blocks"})
    ),
]


@pytest.fixture(scope="module")
def untidy():
    return with_gaps(with_other_surveys(*Stock(gears=2, closed=(4, 11), seed=1).simulate()))


def somewhere(observations, keys):
    problem = ItcaanModel(observations, itcaan(**keys))
    start = problem.parameters.start
    return problem, start + np.random.default_rng(0).normal(0, 0.1, len(start))


@pytest.mark.parametrize("keys", OPTIONS, ids=str)
def test_the_gradient_agrees_with_finite_differences(untidy, keys):
    problem, x = somewhere(untidy, keys)
    shifts = 1e-5 * np.eye(len(x))
    change = [problem.value_and_gradient(x + shift)[0] - problem.value_and_gradient(x - shift)[0] for shift in shifts]
    np.testing.assert_allclose(problem.value_and_gradient(x)[1], np.array(change) / 2e-5, rtol=1e-6, atol=1e-5)


def scaled_difference(first, second):
    scale = np.sqrt(np.abs(second.diagonal()))
    return np.abs((first - second) / scale / scale[:, None]).max()


@pytest.mark.parametrize("keys", OPTIONS, ids=str)
def test_the_hessian_agrees_with_finite_differences(untidy, keys):
    problem, x = somewhere(untidy, keys)
    assert scaled_difference(problem.hessian(x), difference_hessian(problem, x)) < 1e-5


@pytest.mark.parametrize(
    "stock",
    [Stock(ages=2, years=5), Stock(ages=9, years=6), Stock(populations=1, areas=1, years=16), Stock(populations=3)],
    ids=str,
)
def test_the_hessian_is_right_for_any_shape_of_stock(stock):
    observations = replace(stock, seed=0).simulate()[0]
    for data in (observations, replace(observations, tags=None, surveys=None)):
        problem, x = somewhere(data, {"origin": True})
        assert scaled_difference(problem.hessian(x), difference_hessian(problem, x)) < 1e-5


@pytest.mark.parametrize(
    "keys", [{"selectivity": "logistic", "averaged_recruitments": 2}, {"movement": {"time": "blocks"}}], ids=str
)
def test_the_slopes_of_the_series_agree_with_finite_differences(untidy, keys):
    problem, x = somewhere(untidy, keys)
    varied = np.arange(len(x)) % 7 > 0
    exact, differences = problem.slopes(x, varied), StatisticalModel.slopes(problem, x, varied)
    assert exact.keys() == differences.keys()
    for name, slopes in exact.items():
        np.testing.assert_allclose(slopes, differences[name], atol=1e-5 * np.abs(slopes).max(), err_msg=name)


@pytest.mark.parametrize("keys", [{"origin": True}, {"selectivity": "logistic", "tag_weight": 3}], ids=str)
def test_the_gauss_newton_matrix_is_the_hessian_at_a_perfect_fit(keys):
    observations = Stock(ages=8, years=7).simulate()[0]  # too few years for any cohort to be in the plus group alone
    assessment = itcaan(catch_sd=0.1, recruitment_index_power=True, **keys)
    x = assessment.fit(observations).warm_start.optimum.x
    problem = ItcaanModel(observations, assessment)
    assert scaled_difference(problem.step_hessian(x), problem.hessian(x)) < 0.01


def test_the_dynamics_are_the_cores(untidy):
    problem, x = somewhere(untidy, {})
    state, layout = problem.state(x), untidy.layout
    fishing = state.rate[:, : len(layout.fleets)]
    total = fishery.total_mortality(state.natural, fishing, layout.incidence)
    survivors = state.numbers * fishery.survival(state.mixing, total)
    np.testing.assert_allclose(state.numbers[1:], fishery.grow_older(survivors[:-1], state.numbers[1:, :, 0]))
    np.testing.assert_allclose(
        state.present[:, : len(layout.areas)], fishery.numbers_present(state.numbers, state.mixing)
    )
    taken = fishery.catch_fraction(fishing, total[:, layout.fleet_area])
    np.testing.assert_allclose(state.exposure[:, : len(layout.fleets)], taken)


@pytest.mark.parametrize("likelihood", ["release", "recovery"])
def test_the_pooled_tag_term_is_a_multinomial_for_each_cohort(untidy, likelihood):
    problem, x = somewhere(untidy, {"tag_likelihood": likelihood, "tag_weight": 0.5})
    tags, deviance = untidy.tags, 0.0
    expected = expected_reports(problem.state(x), problem.arrays.tags, untidy.layout.fleet_area)
    for counts, means, released in zip(tags.recoveries, expected, tags.releases.sum(axis=1), strict=True):
        counts, means = counts[counts >= 0], means[counts >= 0]
        if likelihood == "release":
            counts, means = (np.append(part, released - part.sum()) for part in (counts, means))
        size = counts.sum()
        if size:
            deviance += multinomial.logpmf(counts, size, counts / size)
            deviance -= multinomial.logpmf(counts, size, means / means.sum())
    assert problem.terms(x)["tags"] == pytest.approx(0.5 * deviance)


def test_a_missing_value_drops_out(untidy):
    problem, x = somewhere(untidy, {})
    index = untidy.surveys.index.copy()
    index[-1, 0] = np.nan
    fewer = ItcaanModel(replace(untidy, surveys=replace(untidy.surveys, index=index)), itcaan())
    changed = {name for name, value in fewer.terms(x).items() if value != problem.terms(x)[name]}
    assert changed == {"index"}


def test_the_ages_are_multinomial_with_the_oldest_in_each_sources_plus_group(untidy):
    problem, x = somewhere(untidy, {})
    seen, fleets, deviance = problem.state(x).seen, len(untidy.layout.fleets), {"catch_ages": 0.0, "index_ages": 0.0}
    seen[:, fleets:] *= untidy.surveys.recorded_as >= 0
    seen[:, fleets, 2], seen[:, fleets, 3:] = seen[:, fleets, 2:].sum(axis=1), 0
    counts = np.concatenate([untidy.fishery.composition, untidy.surveys.composition], axis=1)
    for year, place in np.argwhere(counts.any(axis=2)):
        observed, shares = counts[year, place], seen[year, place] / seen[year, place].sum()
        deviance["catch_ages" if place < fleets else "index_ages"] += rel_entr(observed, observed.sum() * shares).sum()
    assert {name: problem.terms(x)[name] for name in deviance} == pytest.approx(deviance)
