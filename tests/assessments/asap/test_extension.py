from dataclasses import replace

import numpy as np
import pytest

from assessments.asap import Asap, AsapReader
from assessments.asap.assembly import assemble
from assessments.asap.extension import over_years
from assessments.asap.inputs import at_rows
from assessments.asap.model import AsapModel
from assessments.asap.reader import parse
from assessments.inference import fit_model
from tests.assessments.asap.made_up import YEARS, Options, Truth, asap3_text, asap4_text, with_plus_group

OPTIONS = Options(rich=False)


def fit_with_later_years(data, count):
    """As if the file had ended `count` years sooner, and an operating model had added the rest."""
    inputs = over_years(at_rows(parse(data.source), np.arange(YEARS - count)), data)
    return fit_model(AsapModel(data, assemble(inputs)))


@pytest.mark.parametrize("write", [asap3_text, asap4_text])
def test_later_years_fit_as_if_the_file_had_held_them(write):
    estimate = fit_with_later_years(AsapReader().read("stock.dat", write(OPTIONS)), 8)
    assert estimate.convergence.converged
    np.testing.assert_allclose(estimate.numbers[:, 0], Truth(OPTIONS).numbers, rtol=1e-4)


@pytest.mark.parametrize("in_file", [YEARS, YEARS - 8])
def test_the_files_own_years_take_the_m_that_the_assessment_is_told(in_file):
    data = AsapReader().read("stock.dat", asap3_text(OPTIONS))
    original, given = at_rows(parse(data.source), np.arange(in_file)), data.biology.mortality.copy()
    inputs = over_years(original, replace(data, biology=data.biology.having(mortality=1.5 * given)))
    np.testing.assert_allclose(inputs.life.natural_mortality, 1.5 * given[:, 0, 0])
    np.testing.assert_array_equal(original.life.natural_mortality, given[:in_file, 0, 0])


def test_later_years_may_have_a_lower_plus_group_than_the_files():
    data = AsapReader().read("stock.dat", asap4_text(OPTIONS))
    estimate = fit_with_later_years(replace(data, surveys=with_plus_group(data.surveys)), 8)
    np.testing.assert_allclose(estimate.numbers[:, 0], Truth(OPTIONS).numbers, rtol=1e-4)


def test_a_closure_in_the_last_years_has_no_f_but_keeps_reference_points():
    data = AsapReader().read("stock.dat", asap3_text(Options(rich=False, penalty=1)))
    open_years = (np.arange(YEARS) < YEARS - 2)[:, None]
    fishery = data.fishery
    closed = {name: getattr(fishery, name) * open_years for name in ("catch", "discards")}
    closed |= {name: getattr(fishery, name) * open_years[..., None] for name in ("composition", "discard_composition")}
    estimate = fit_with_later_years(replace(data, fishery=replace(fishery, **closed)), 3)
    assert estimate.convergence.converged
    assert not estimate.fishing_mortality[-2:].any() and estimate.selectivity.any(axis=1).all()
    assert 0.05 < estimate.details().extras["reference_points"]["F40"] < 1


def test_a_warm_start_reaches_the_optimum_of_a_cold_one():
    data = AsapReader().read("stock.dat", asap4_text(Options(penalty=1)))
    warm, cold = Asap().fit(data, Asap().fit(data.during(slice(-1)))), Asap().fit(data)
    np.testing.assert_allclose(warm.ssb, cold.ssb, rtol=1e-5)


def test_a_warm_start_finds_the_new_years_fs_from_their_landings():
    data = AsapReader().read("stock.dat", asap4_text(OPTIONS))
    earlier, (model, optimum) = Asap().fit(data.during(slice(-1))), Asap().fit(data).warm_start
    new = [name.startswith("ln F step") and str(data.years[-1]) in name for name in model.parameters.names]
    error = model.start_after(earlier, earlier.warm_start).start[new] - optimum.x[new]
    assert np.abs(error).max() < 0.3 * np.abs(optimum.x[new]).max()
