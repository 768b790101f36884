"""From a real file to an MSE of its stock."""

import numpy as np
import polars as pl
import pytest

import mse
from assessments.asap import Asap
from mse.core.conditions import CatchUnit
from mse.core.streams import Streams
from operating_models.age_structured import Fitted

# Version 4 with a calibration; surveys dated before 1 January; F that fell fivefold just before the data end.
CASES = ["butterfish_asap4", "gb_winter", "gom_cod"]


@pytest.fixture(scope="module", params=CASES)
def fit(request, reference, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param) / "fit"
    file = reference / "asap" / request.param / "input.dat"
    return mse.fit(file, output=str(folder), retrospective=2, draws=5, report=False)


def test_the_fit_and_its_peels_converge(fit):
    assert [estimate.convergence.converged for estimate in (fit.estimate, *fit.peels)] == [True] * 3


def test_added_years_go_on_from_the_last_and_fit_within_their_stated_errors(fit):
    past, added = len(fit.estimate.years), 15
    stock = Fitted(fit.path, uncertainty=False).start(Streams(1, 1), added, Asap().needs)
    for _ in range(added):
        stock.advance(None, CatchUnit.WEIGHT)
        stock.sample()
    truth = stock.truth(None)
    np.testing.assert_allclose(truth.fishing_mortality[past], fit.estimate.fishing_mortality[-1])
    survivors = fit.estimate.numbers[-1, 0] * np.exp(-fit.estimate.total_mortality[-1, 0])
    np.testing.assert_allclose(truth.numbers[past, 0, 1:-1], survivors[:-2])
    for series in Asap().fit(stock.observations(None), fit.estimate).details().fitted:
        if np.isfinite(series.observed[past - 1]):
            assert np.sqrt(np.mean(series.residual[past:] ** 2)) < 2, series.name


@pytest.mark.filterwarnings("ignore:Steepness is 1", "ignore:These surveys")
def test_the_closed_loop_refits_every_year(fit, tmp_path):
    results = mse.run(
        "operating_model=fitted",
        f"operating_model.path={fit.path}",
        "assessment=asap",
        "hcr=spr,hockey_stick",
        multirun=True,
        progress=False,
        replicates=1,
        years=4,
        workers=1,
        output=str(tmp_path / "run"),
    )
    fits = results.table("assessments")
    assert len(fits) >= 2 * 4 and fits["converged"].all()
    assert np.isfinite(results.table("areas").select("catch", "f").to_numpy()).all()
    assert fits.select((pl.col("ssb_estimate") / pl.col("ssb_true")).is_between(1 / 3, 3).all()).item()
