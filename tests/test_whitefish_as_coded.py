"""The whitefish study as its authors' program ran it."""

import numpy as np
import pytest

from mse.config.compose import compose
from mse.core import InputError
from mse.loop.clock import Replicate
from mse.loop.experiment import Experiment, RunSettings

AS_CODED = "experiment=li2018_as_coded"


def experiment_of(*overrides):
    return Experiment(RunSettings.from_config(compose(["assessment=origin", "years=23", *overrides])))


def successive_windows(*overrides):
    """The data of two assessments, a year apart, over the years that they share."""
    replicate = Replicate(experiment_of(*overrides), 1)
    replicate.run(20)
    first = replicate.assessor.observations()
    replicate.run(21)
    return first.during(slice(1, None)), replicate.assessor.observations().during(slice(-1)), replicate


def test_its_biology_gives_the_eggs_per_recruit_that_the_papers_steepness_implies():
    biology = experiment_of(AS_CODED).world.biology
    spawning = np.exp(-0.25 * np.arange(1, 11))
    spawning[-1] /= 1 - np.exp(-0.25)
    assert biology.fecundity[0, 0] @ spawning == pytest.approx(15_103, abs=0.5)
    assert biology.fecundity[0, 0, 0] == 0


def test_each_assessment_gets_new_catches_and_ages_of_the_same_stock_and_the_same_effort():
    first, second, replicate = successive_windows(AS_CODED)
    assert np.array_equal(first.fishery.effort, second.fishery.effort)
    assert np.log(first.fishery.catch / second.fishery.catch).std() == pytest.approx(0.149 * 2**0.5, rel=0.2)
    assert (first.fishery.origin != second.fishery.origin).any(axis=(2, 3)).all()
    assert (second.fishery.origin.sum(axis=(2, 3)) == 50).all()
    assert np.array_equal(replicate.simulation.observations(2).fishery.catch[0], second.fishery.catch[-1])


def test_by_default_a_years_data_never_change():
    first, second, _ = successive_windows("sensitivity=mixing_uncertain")
    assert np.array_equal(first.fishery.catch, second.fishery.catch)
    assert np.array_equal(first.fishery.origin, second.fishery.origin)
    assert np.array_equal(first.biology.mixing, second.biology.mixing)


@pytest.mark.usefixtures("unused_keys_raise")
def test_each_assessment_has_one_wrong_mixing_for_all_of_its_years():
    first, second, _ = successive_windows("sensitivity=mixing_uncertain_as_coded")
    assert not np.ptp(first.biology.mixing, axis=0).any()
    stay = np.array([window.biology.mixing[0].diagonal() for window in (first, second)])
    assert (stay[0] != stay[1]).all() and 0.1 < np.log(stay / (1 - stay)).std() < 0.4  # its sd is 0.25
    with pytest.raises(InputError, match="no effect without stay_variance"):
        experiment_of("operating_model.sampling.stay_error_by_assessment=true")
