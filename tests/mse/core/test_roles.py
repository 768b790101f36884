from dataclasses import dataclass

import numpy as np
import pytest

import mse
from mse.core import Advice, Biology, Data, Estimate, Forecast, Layout
from mse.core.adapting import adapted
from mse.core.pattern import recent_conditions
from mse.core.protocols import Assessment, EmpiricalRule, Rule


class Plain:
    window = 7

    def fit(self, observations, previous=None):
        return self


def test_a_plain_class_keeps_its_own_members_and_gets_the_defaults_of_the_rest():
    plain = Plain()
    assessment = adapted(plain, Assessment)
    assert (assessment.fit(None), assessment.window) == (plain, 7)
    assert (assessment.needs, assessment.aic_keys, assessment.check(None)) == ({Data.FISHERY}, (), None)


def test_a_subclass_may_make_a_field_of_a_default_and_is_used_as_it_is():
    @dataclass(frozen=True)
    class Own(Assessment):
        window: int

        def fit(self, observations, previous=None): ...

    own = Own(5)
    assert adapted(own, Assessment) is own
    assert own.window == 5
    with pytest.raises(TypeError, match="window"):
        Own()


def test_a_class_that_can_take_no_role_is_refused_with_the_members_that_it_lacks():
    with pytest.raises(mse.InputError, match="advise or advise_from_data"):
        adapted(Plain(), Rule, EmpiricalRule, key="hcr")


class Growing(Estimate):
    def projected(self, management, year, **decided):
        return Forecast(year, self.numbers[-1] * 1.1 ** (year - self.years[-1]), recent_conditions(self), self)


class BiomassOnly:
    def fit(self, observations, previous=None):
        seen, ones = observations.layout, np.ones((len(observations.years), 1, 1))
        layout = Layout(seen.populations, seen.areas, seen.gears, seen.fleet_area, np.array([1]))
        biology = Biology(0.2 * ones, ones, ones, ones, ones, 0.0)
        return Growing(layout, observations.years, 1000 * ones, 0.1 * ones, ones[0], biology)


class Tenth:
    def advise(self, forecast):
        return Advice(catch=0.1 * forecast.numbers.sum())


def test_an_estimate_without_ages_does_its_own_projection(tmp_path):
    keys = "operating_model.populations=1", "operating_model.mixing=1", "management.tac_unit=weight"
    results = mse.run(
        *keys, assessment=BiomassOnly(), hcr=Tenth(), years=25, replicates=1, workers=1, output=tmp_path / "run"
    )
    assert results.table("areas")["tac"][-1] == pytest.approx(0.1 * 1000 * 1.1**2)
    assert results.table("events").is_empty()
