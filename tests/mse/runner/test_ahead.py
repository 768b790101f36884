from dataclasses import replace

import pytest

from assessments.unit_stock import Pooled
from mse.compiler.waiting import WAIT
from mse.config.compose import compose
from mse.loop.experiment import Experiment, RunSettings
from mse.runner.ahead import second_core


class Own:
    def fit(self, observations, previous=None):
        raise AssertionError("this is never called")


@pytest.mark.parametrize(("assessment", "helped"), [(None, True), (Own(), False), (Pooled(Own()), False)])
def test_the_second_core_never_runs_a_users_code(assessment, helped):
    settings = RunSettings.from_config(compose(["assessment=pooled"]))
    with second_core(Experiment(replace(settings, assessment=assessment or settings.assessment))):
        assert (WAIT.call_for_help is not None) == helped
    assert WAIT.call_for_help is None
