"""The keys that follow the published code of ICES's workshop WKNSMSE."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from assessments.sam import Sam
from mse.core.streams import Streams
from tests.laws.real import Fitted, running, saved
from tests.laws.running import frames_of, lived, planned

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SAM = Fitted("sam", last_catch=False, draws=25)
KEYS = {"assessment": "none", "hcr": "constant_catch", "years": 4, "management.implementation_cv": 0}


def test_a_catch_before_the_errors_in_survival_is_that_of_last_years_survivors():
    keys = {"operating_model.process_error": {"after_catch": True, "survival": 5}, "management.tac_unit": "numbers"}
    replicate = lived(planned(running(SAM) | KEYS | keys))
    truth, areas = replicate.simulation.truth(5), frames_of(replicate)["areas"]
    numbers, f, total = truth.numbers[:, 0], truth.fishing_mortality[1:, 0], truth.total_mortality[:, 0]
    alive = (numbers * np.exp(-total))[:-1]
    before = np.column_stack([numbers[1:, 0], alive[:, :-2], alive[:, -2:].sum(axis=1)])
    assert abs(before / numbers[1:] - 1).max() > 0.05
    assert_allclose((before * f / total[1:] * -np.expm1(-total[1:])).sum(axis=1), areas["catch"])
    assert_allclose(areas["catch"], areas["tac"])


def test_it_has_no_effect_in_a_year_with_seasons_and_says_so():
    keys = {"operating_model.process_error.after_catch": True, "operating_model.seasons": 2}
    unused = planned(running(SAM) | KEYS | keys).unused
    assert [one.key for one in unused] == ["operating_model.process_error.after_catch"]


@pytest.mark.parametrize("is_own", [True, False])
def test_replicates_may_all_resample_the_selectivity_of_the_estimates(is_own):
    keys = {"operating_model.resample_biology": True, "reference.selectivity_years": [12, 12]}
    experiment = planned(running(SAM) | KEYS | keys | {"operating_model.own_selectivity": is_own}).experiment
    simulation = experiment.start(Streams(1, 1))
    simulation.advance(np.array([1.0]), mse.core.CatchUnit.WEIGHT)
    truth = simulation.truth(None)
    source = (truth if is_own else saved(SAM).estimate).fishing_mortality[11, 0]
    assert_allclose(truth.selectivity[0], source / source.max())


def test_a_refit_keeps_the_held_parameters_as_if_they_were_fixed():
    data = saved(SAM).observations
    first = Sam().fit(data.during(slice(-3)))
    values = tuple(value for name, (value, _) in first.details().parameters.items() if name.startswith("logFpar"))
    held, free = (Sam(held=names).fit(data, first).convergence.objective for names in (("logFpar",), ()))
    assert held == pytest.approx(Sam(fixed={"logFpar": values}).fit(data).convergence.objective, abs=1e-4)
    assert held > free + 0.01
    with pytest.raises(mse.InputError, match="Did you mean 'logScale'"):
        Sam(held=("logscale",))
