"""An assessment in R, against the example in Python that it translates."""

import runpy

import pytest
from numpy.testing import assert_allclose

import mse
from assessments.script import Script
from assessments.unit_stock import Separate
from mse.config.fingerprint import fingerprint
from mse.core import Data
from mse.core.scripts.program import ScriptError
from mse.loop import simulate_observations
from tests.assessments.spict.made_up import Stock
from tests.r import needs_r, written
from tests.runs import ROOT

pytestmark = [needs_r, pytest.mark.filterwarnings("ignore::UserWarning")]
CATCH_CURVE = """
fit <- function(input) with(input, {
  count <- catch_ages$count; age <- catch_ages$age; row <- match(catch_ages$year, catch$year); m <- mortality$m
  old <- tapply(count, age, sum)[unique(age) >= 9]
  z <- -log((sum(old[-1]) + 0.5) / (sum(old) + 1))
  f <- pmax(z - m, 0.05) * pmax(catch$effort / mean(catch$effort), 0.01)[row] * settings$selected[age - age[1] + 1]
  caught <- catch$catch[row] * count / pmax(ave(count, row, FUN = sum), 1)
  numbers <- matrix(caught * (f + m) / (f * (1 - exp(-f - m))), ncol = nrow(catch))
  if (isTRUE(settings$turned)) numbers <- t(numbers)
  list(numbers = numbers, f = f, converged = !isTRUE(settings$fails), warm_start = c(input$warm_start, runif(1)))
})
advise <- function(input) if (is.null(input$areas)) list(f = 0.2) else list(catch = input$areas$last_tac / 2)
"""


@pytest.fixture(scope="module")
def data():
    return simulate_observations(["years=14", "operating_model.populations=2"], {Data.FISHERY})


@pytest.fixture(scope="module")
def twin(data):
    return Separate(runpy.run_path(str(ROOT / "examples/catch_curve.py"))["CatchCurve"]())


@pytest.fixture(scope="module")
def model(tmp_path_factory, data, twin):
    path, selected = written(tmp_path_factory.mktemp("model"), CATCH_CURVE), twin.fit(data).selectivity[0]
    return lambda **settings: Separate(Script(path, {"selected": selected.tolist(), **settings}))


def test_it_is_fitted_and_advises_as_its_twin(tmp_path, data, twin, model):
    rule = {"hcr": "script", "hcr.path": model().model.path}
    ours = mse.advise(data, rule, assessment=model(), output=tmp_path / "r", report=False)
    theirs = mse.advise(data, "hcr=constant_f", "hcr.f=0.2", assessment=twin, output=tmp_path / "python", report=False)
    assert_allclose(ours.fit.estimate.numbers, theirs.fit.estimate.numbers, rtol=1e-10)
    for advice in (ours, mse.advise(tmp_path / "r", rule)):
        assert_allclose(advice.areas["tac"], theirs.areas["tac"], rtol=1e-10)
    on_data = mse.advise(data, rule, "assessment=none", "last_tac=[10,30]")
    assert_allclose(on_data.areas["tac"][:2], [5, 15])


def test_each_area_has_its_own_warm_start_and_random_numbers(data, model):
    first, second = (fit.warm_start for fit in model().fit(data, model().fit(data)).warm_start.values())
    assert len(first) == len(second) == 2 and first[0] != second[0]


def test_a_failure_to_converge_and_a_transposed_matrix_are_reported(data, model):
    assert model().fit(data).convergence.converged and not model(fails=True).fit(data).convergence.converged
    with pytest.raises(ScriptError, match="numbers as 10 ages x 1 populations x 14 years, not 14 x 10"):
        model(turned=True).fit(data)


def test_an_edit_is_seen_through_a_wrapper(tmp_path):
    assert len({fingerprint(Separate(Script(written(tmp_path, text)))) for text in "ab"}) == 2


@pytest.mark.parametrize("text", ["assessment: script\nassessment.path: script.R", "hcr: {command: Rscript}"])
def test_a_data_folder_cannot_name_a_script(tmp_path, text):
    written(tmp_path, text, "settings.yaml")
    with pytest.raises(mse.InputError, match="may name only bundled classes"):
        mse.fit(tmp_path)


def test_a_biomass_model_and_a_rule_on_its_forecast(tmp_path):
    """At BMSY and FMSY, Schaefer's stock stays where it is, and yields r K / 4."""
    code = """fit <- function(input) list(biomass = 0 * input$catch$year + 2e4, f = 0 * input$catch$year + 0.2,
      r = 0.4, K = 4e4)
    advise <- function(input) list(catch = with(input$stock, 0.2 * numbers * weight))"""
    Stock().write(tmp_path / "data")
    path = written(tmp_path, code)
    fit = mse.fit(tmp_path / "data", assessment=Script(path, has_ages=False), output=tmp_path / "fit", report=False)
    for rule in ({"hcr": "fmsy"}, {"hcr": "script", "hcr.path": path}):
        assert mse.advise(fit, rule).total["tac"] == pytest.approx(4000)
