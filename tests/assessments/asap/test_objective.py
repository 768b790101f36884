from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln

from assessments.asap.assembly import assemble
from assessments.asap.diagnostics import compare
from assessments.asap.graph import GraphBuilder
from assessments.asap.inputs import Calibration, Density, Objective, PlusGroup, Prior, Version
from assessments.asap.kernels import workspace
from assessments.asap.kernels.graph import evaluate
from assessments.asap.kernels.objective import Term, objective
from assessments.asap.model import AsapModel, _search
from assessments.asap.priors import Priors
from assessments.asap.state import State
from assessments.optimiser import difference_hessian
from mse.core.selectivity import logistic
from tests.assessments.asap.made_up import AGE, SAMPLE, Options, asap3_text, asap4_text, inputs_of

EVERY_PENALTY = Options(penalty=0.7, largest_f=0.15)
FILES = {
    "asap3": asap3_text(replace(EVERY_PENALTY, rich=False)),
    "asap3, SSB0, start values as centre": asap3_text(
        replace(EVERY_PENALTY, rich=False, scaler_is_recruits=0, numbers_flag=2)
    ),
    "asap4, truncated lognormal": asap4_text(EVERY_PENALTY),
    "asap4, beta, first year's SSB per recruit": asap4_text(replace(EVERY_PENALTY, penalty_type=1, unfished_year=1)),
    "asap4, SSB0, each year's": asap4_text(replace(EVERY_PENALTY, scaler_is_recruits=0, unfished_year=3)),
    "asap4, mean recruitment": asap4_text(replace(EVERY_PENALTY, use_curve=0, numbers_flag=2)),
}


def with_every_term(text):
    """Also the penalty of the early phases, and a lower plus group in the last index."""
    inputs = inputs_of(text)
    index = inputs.indices[-1]
    proportions = index.record.proportions * (AGE <= 4)
    index = replace(index, record=replace(index.record, proportions=proportions), plus_group=PlusGroup(3, 0))
    assembly = assemble(replace(inputs, indices=(*inputs.indices[:-1], index)))
    penalties = assembly.arrays.penalties._replace(f_near_m_weight=10.0)
    return replace(assembly, arrays=assembly.arrays._replace(penalties=penalties))


def start_of(assembly):
    return assembly.parameters.start


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_the_gradient_agrees_with_finite_differences(text):
    assembly = with_every_term(text)
    arrays = assembly.arrays
    x = start_of(assembly) + np.random.default_rng(1).normal(0, 0.05, len(assembly.parameters.names))
    gradient, unused = np.zeros_like(x), np.zeros_like(x)
    objective(x, arrays, gradient)
    absent = {Term.EFFICIENCY, Term.CALIBRATION} if "VERSION 3" in text else set()
    absent |= {Term.STEEPNESS} if assembly.inputs.recruitment.steepness is None else set()
    assert {term for term in Term if arrays.terms[term] == 0} == absent

    def difference(step):
        return objective(x + step, arrays, unused) - objective(x - step, arrays, unused)

    differences = [(8 * difference(step) - difference(2 * step)) / 12e-4 for step in 1e-4 * np.eye(x.size)]
    np.testing.assert_allclose(gradient, differences, rtol=1e-7, atol=2e-5)


@pytest.mark.parametrize("text", FILES.values(), ids=FILES)
def test_the_hessian_agrees_with_differences_of_the_gradient(text, monkeypatch):
    assembly = with_every_term(text)
    arrays = assembly.arrays
    model = AsapModel(None, assembly)
    x = start_of(assembly) + np.random.default_rng(1).normal(0, 0.05, len(assembly.parameters.names))
    exact = model.hessian(x)
    scale = np.sqrt(np.outer(*[1 + abs(exact.diagonal())] * 2))
    np.testing.assert_allclose(exact / scale, difference_hessian(model, x) / scale, atol=2e-7)
    monkeypatch.setattr(workspace, "MOST_TANGENTS", 50_000)  # so that the columns take several passes
    held = np.arange(x.size) % 3 == 0
    in_a_phase = _search(arrays, replace(assembly.parameters, start=x, lower=x, upper=x), ~held).hessian
    np.testing.assert_allclose(in_a_phase / scale, exact * np.outer(~held, ~held) / scale, atol=1e-9)


def test_selectivity_agrees_with_the_shared_curve():
    assembly = assemble(inputs_of(asap4_text()))
    selectivity = State.at(assembly, start_of(assembly)).selectivity
    rising, dome = logistic(AGE, 2, 1), logistic(AGE, 2, 1) * (1 - logistic(AGE, 4, 1))
    np.testing.assert_allclose(
        selectivity[[0, 2, 3]], [rising / rising.max(), dome / dome.max(), [0.5, 0.5, 1, 1, 0.7, 0.7]]
    )


def test_asap4s_data_terms_are_the_normal_and_multinomial_densities():
    assembly = assemble(inputs_of(asap4_text()))
    state = State.at(assembly, start_of(assembly))
    fits, sd = [fit for fit in compare(state) if fit.kind == "index"], np.sqrt(np.log(1 + 0.01**2))
    totals = [stats.norm.logpdf(np.log(s.observed), np.log(s.predicted), sd) for s in fits if s.observed.ndim == 1]
    assert state.terms[Term.INDICES] == pytest.approx(-np.nansum(totals))
    counts, predicted = (
        np.vstack([getattr(c, side) for c in fits if c.observed.ndim == 2]) for side in ("observed", "predicted")
    )
    counts, predicted = counts[counts.any(axis=1)], predicted[counts.any(axis=1)]
    density = len(counts) * gammaln(SAMPLE + 1) + (counts * np.log(predicted / SAMPLE) - gammaln(counts + 1)).sum()
    assert state.terms[Term.INDEX_COMPOSITION] == pytest.approx(-density)


def penalty(add):
    graph = GraphBuilder()
    add(graph, Priors(graph, Objective(Version.ASAP4, 5.0)))
    steps, values, terms = graph.finish()
    evaluate(steps, values)
    return values[terms].sum()


def bounded_penalty(value, prior):
    return penalty(lambda graph, priors: priors.bounded(Term.STEEPNESS, "", graph.constant(value), prior, (0.2, 1.0)))


def test_the_beta_penalty_has_the_stated_mean_and_cv():
    beta = stats.beta(5, 3, loc=0.2, scale=0.8)
    prior = Prior(beta.mean(), beta.std() / beta.mean(), 2.0, Density.BETA)
    assert bounded_penalty(0.6, prior) == pytest.approx(-2 * beta.logpdf(0.6))


def test_a_cv_too_large_for_a_beta_is_held_at_the_largest():
    at_two, at_three = (bounded_penalty(0.6, Prior(0.7, cv, 1.0, Density.BETA)) for cv in (2, 3))
    assert np.isfinite(at_two) and at_two == at_three


def test_the_truncated_penalty_is_a_truncated_normal_of_the_logarithm():
    sd = np.sqrt(np.log(1 + 0.5**2))
    normal = stats.truncnorm(np.log(0.2 / 0.7) / sd, np.log(1 / 0.7) / sd, np.log(0.7), sd)
    assert bounded_penalty(0.6, Prior(0.7, 0.5, 1.0, Density.TRUNCATED)) == pytest.approx(-normal.logpdf(np.log(0.6)))


def test_the_calibration_penalty_is_a_multivariate_normal():
    covariance, deviations = np.array([[0.04, 0.01], [0.01, 0.09]]), [0.1, -0.3]
    calibration = Calibration(np.eye(2), np.zeros(2), covariance, 1, 1.0)
    value = penalty(lambda graph, priors: priors.calibration("", [graph.constant(d) for d in deviations], calibration))
    assert value == pytest.approx(-stats.multivariate_normal(cov=covariance).logpdf(deviations))
