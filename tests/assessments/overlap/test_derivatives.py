"""The kernels against finite differences of a plain statement of the model."""

from dataclasses import replace

import numpy as np
import pytest

from assessments.likelihood import RecruitmentPenalty, Sharing
from assessments.optimiser import difference_hessian
from assessments.overlap import Overlap
from assessments.overlap.settings import Selectivity
from tests.assessments.overlap import plain
from tests.assessments.overlap.made_up import Stock, Survey, edited

SMALL = Stock(ages=4, years=6, sample_size=40)
FLEETS = replace(SMALL, fleet_area=(0, 0, 1), gears=("trap", "gill", "trap"), in_weight=(True, False, True))
MISREAD = replace(SMALL, misclassification=np.array([[0.9, 0.1], [0.25, 0.75]]))
SURVEYS = (
    Survey(),
    Survey(area=1, timing=np.nan, ages=slice(3), plus_group=True, in_weight=True, interval=2),
    Survey(ages=slice(1), timing=0.0, aged=False),
    Survey(population=1, timing=0.8, ages=slice(1, None), in_weight=True, aged=False),
    Survey(population=0, timing=np.nan, ages=slice(1, 4)),
)
SURVEYED = replace(FLEETS, ages=5, surveys=SURVEYS)
CASES = {
    "surveys": (
        SURVEYED,
        Overlap(origin=True, surveys=True, natural_mortality_sd=0.3, survey_selectivity=Selectivity.AT_AGE),
    ),
    "logistic surveys": (SURVEYED, Overlap(surveys=True)),
    "standard": (SMALL, Overlap()),
    "origin": (SMALL, Overlap(origin=True)),
    "lognormal": (SMALL, Overlap(recruitment_penalty=RecruitmentPenalty.LOGNORMAL)),
    "random walk": (SMALL, Overlap(origin=True, recruitment_penalty=RecruitmentPenalty.RANDOM_WALK)),
    "one stock from age 0": (Stock(1, (0,), 1, first_age=0, ages=5, years=7), Overlap()),
    "more ages than years": (replace(SMALL, ages=7, years=3), Overlap(origin=True)),
    "five populations": (Stock(5, (0, 2), 3, ages=3, years=4), Overlap(selectivity_by=Sharing.AREA)),
    "fleets": (FLEETS, Overlap(origin=True, catchability_walk=0.2, natural_mortality_sd=0.3, effort_sd_ratio=1.5)),
    "logistic": (FLEETS, Overlap(selectivity=Selectivity.LOGISTIC, natural_mortality_sd=0.3)),
    "at age": (FLEETS, Overlap(selectivity=Selectivity.AT_AGE, selectivity_by=Sharing.FLEET)),
    "closed": (replace(SMALL, closed=((0, 0), (2, 1), (5, 0), (5, 1))), Overlap(origin=True)),
    "misread": (MISREAD, Overlap(origin=True)),
    "misread and ignored": (MISREAD, Overlap(origin=True, correct_misclassification=False)),
}


@pytest.fixture(params=[False, True], ids=["whole", "with gaps"])
def gaps(request):
    return request.param


@pytest.fixture(params=CASES)
def model(request, gaps):
    stock, assessment = CASES[request.param]
    data = stock.simulate()[0]
    if gaps:
        data = edited(data, catch=((1, 0), np.nan), effort=((2, 0), np.nan), origin=(1, data.fishery.origin[1] // 2))
        data = edited(data, composition=(0, 0), origin=(0, 0))
    return assessment._model(data)


def test_the_objective_gradient_and_hessian_are_those_of_the_plain_model(model):
    generator = np.random.default_rng(0)
    x = model.parameters.start + generator.uniform(0, 0.2, model.plan.size)
    value, gradient = model.value_and_gradient(x)

    def differences(function, step=1e-5):
        return np.array([function(x + shift) - function(x - shift) for shift in step * np.eye(x.size)]) / (2 * step)

    assert value == pytest.approx(plain.objective(model, x), rel=1e-12)
    np.testing.assert_allclose(gradient, differences(lambda point: plain.objective(model, point)), 1e-6, 2e-6)

    hessian = model.hessian(x)
    np.testing.assert_allclose(hessian, differences(lambda point: model.value_and_gradient(point)[1]), 1e-6, 2e-6)
    for a, b in 1e-4 * generator.normal(size=(3, 2, x.size)):
        corners = [plain.objective(model, x + step) for step in (a + b, -a - b, a - b, b - a)]
        assert a @ hessian @ b == pytest.approx(np.dot(corners, [1, 1, -1, -1]) / 4, rel=1e-4, abs=1e-10)


def test_penalties_reach_across_years():
    """Year 3's f is tied to year 1's over a closure, while recruits and q walk."""
    data = replace(SMALL, closed=((2, 0),)).simulate()[0]
    data = edited(data, catch=((3, 0), np.nan), effort=((3, 0), np.nan))
    model = Overlap(recruitment_penalty=RecruitmentPenalty.RANDOM_WALK, catchability_walk=0.2)._model(data)
    x = model.parameters.start + np.random.default_rng(0).uniform(0, 0.2, model.plan.size)
    hessian = model.hessian(x)
    np.testing.assert_allclose(hessian, difference_hessian(model, x), 1e-6, 2e-6)
