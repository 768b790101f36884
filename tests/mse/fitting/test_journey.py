"""From a template to a fit, to an MSE that goes on from it, and back to a fit."""

import numpy as np
import pytest

import mse
from assessments.inference.draws import total_catch
from mse.cli import main
from mse.core.conditions import CatchUnit
from mse.core.streams import Streams
from operating_models.age_structured import Fitted

pytestmark = pytest.mark.filterwarnings("ignore:The fit")


@pytest.fixture(scope="module")
def walleye(tmp_path_factory):
    """Each area has its own gear, and so its own unit of effort."""
    folder = tmp_path_factory.mktemp("template") / "walleye"
    assert main(["template", str(folder), "operating_model=walleye", "assessment=itcaan"]) == 0
    return folder


def first_year_over_the_last(fit, replicates=30):
    """By series: the median of the first simulated year, over the last real one."""
    model, ratios = Fitted(fit.path, status_quo_years=1), []
    for replicate in range(1, replicates + 1):
        simulation = model.start(Streams(1, replicate), 1, model.world().data)
        simulation.advance(None, CatchUnit.NUMBERS)
        simulation.sample()
        data = simulation.observations(None)
        series = {
            "ssb": simulation.truth(None).ssb.sum(axis=1),
            "catch": data.fishery.catch.sum(axis=1),
            "effort": data.fishery.effort,
        }
        if fit.estimate.sampling.reporting is not None:  # the fit used the tags and the surveys
            series |= {"index": data.surveys.index, "tags": data.tags.recoveries.sum(axis=0)}
        ratios.append({name: values[-1] / values[-2] for name, values in series.items()})
    return {name: np.median([own[name] for own in ratios], axis=0) for name in ratios[0]}


@pytest.mark.parametrize("assessment", ["standard", "separate", "pooled", "itcaan"])
def test_the_first_simulated_year_goes_on_from_the_history(walleye, assessment):
    """A year's data have CVs of 0.1 to 0.2, and the stock moves too, so a jump is more than half again."""
    ratios = first_year_over_the_last(mse.fit(walleye, assessment=assessment, draws=30, report=False))
    assert ("tags" in ratios) == (assessment == "itcaan")
    for name, ratio in ratios.items():
        assert np.all(abs(np.log(ratio)) < np.log(1.5)), (name, ratio)


@pytest.mark.parametrize("assessment", ["standard", "itcaan"])
def test_a_drawn_stock_has_the_fitted_catch(walleye, assessment):
    fit = mse.fit(walleye, assessment=assessment, draws=20, report=False)
    assert [total_catch(draw) for draw in fit.draws] == pytest.approx(
        [fit.observations.fishery.catch.sum()] * 20, rel=0.03
    )
    assert np.std([np.log(draw.ssb[-1]) for draw in fit.draws], axis=0).min() > 0.05


def test_a_replay_of_the_mse_fits_as_it_did_in_the_loop(walleye, capsys):
    assert main(["fit", str(walleye), "assessment=itcaan", "draws=5", "output=fit"]) == 0
    by_year, steady = capsys.readouterr().out.split("The same in each of those years")
    assert "movement" in steady and "movement" not in by_year and "recruitment" in by_year
    overrides = ["operating_model=fitted", "operating_model.path=fit", "assessment=itcaan", "output=run"]
    results = mse.run(*overrides, replicates=1, years=2, workers=1, progress=False)
    assert main(["replay", "run", "--output", "seen"]) == 0
    in_loop = results.table("assessments").filter(year=2)["ssb_estimate"].to_numpy()
    assert mse.fit("seen", draws=0, report=False).estimate.ssb[-1] == pytest.approx(in_loop, rel=1e-3)
