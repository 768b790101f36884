"""Movement, seasons and recruitment by area, against another program: that of the Pacific hake MSE."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse.core import CatchUnit, Data, Streams
from tests.laws.running import planned
from tests.operating_models.age_structured import hake
from tests.operating_models.age_structured.hake import AGES, AREAS, table

pytestmark = pytest.mark.skipif(not hake.FOLDER.is_dir(), reason="needs the hake files in MSE_REFERENCE_DIR")
FISH_AGED = 10**9


def projected(folder, climate, catch):
    """The simulation after the given catches and recruitment deviations, with a survey that has no error."""
    given, series, at_age = hake.parameters(), table("inputs/projection"), table("inputs/at_age")
    bias = given["future_bias_fraction"] * given["recruitment_sd"] ** 2 / 2
    survey = {"areas": AREAS, "timing": 0.5, "interval": 2, "cv": 0, "sample_size": FISH_AGED}
    survey["catchability"] = given["survey"]["catchability"] / 1000
    survey["selectivity"] = (at_age["selectivity_survey"] * at_age["survey_weight"]).to_list()
    model = {
        "movement": hake.write_movement(folder / "movement.csv", climate),
        "recruitment.sd": 0,
        "change.recruitment.series": np.exp(series["recruitment_deviation"].to_numpy() - bias),
        "surveys": survey,
    }
    keys = hake.keys() | {f"operating_model.{key}": value for key, value in model.items()}
    run = planned(keys | {"years": len(series), "assessment": "none", "hcr": "index_target", "hcr.index": "survey"})
    assert Data.SURVEYS in run.experiment.needs
    simulation = run.experiment.start(Streams(1, 1))
    for total in series[catch] if catch else np.zeros(len(series)):
        simulation.advance(total * np.array(given["tac_share"]), CatchUnit.WEIGHT)
        simulation.sample()
    return simulation


def assert_same_years(simulation, case, rtol):
    annual, outcomes = table("expected/annual", case=case), simulation.outcomes()
    assert_allclose(outcomes.area_columns["ssb"] / 1000, annual.select("ssb_canada", "ssb_us"), rtol)
    assert_allclose(outcomes.landings[:, 0], annual.select("catch_canada", "catch_us"), rtol)
    assert_allclose(simulation.observations(None).surveys.index[:, 0], annual["survey"], rtol)
    return annual, outcomes


@pytest.mark.parametrize(
    ("case", "climate", "catch"),
    [
        ("unfished_high", "high", None),
        ("baseline_conserving", "baseline", "catch"),
        ("high_conserving", "high", "catch"),
    ],
)
def test_the_projections_are_those_of_the_hake_program(tmp_path, case, climate, catch):
    simulation, at_age = projected(tmp_path, climate, catch), table("inputs/at_age")
    annual, outcomes = assert_same_years(simulation, case, 1e-6)
    numbers = 1000 * table(f"expected/numbers_{case}").select(AGES).to_numpy().reshape(-1, 4, 2, 21)
    truth = simulation.truth(None)
    assert_allclose(truth.numbers[:, 0], numbers[:, 0].sum(axis=1), 1e-6)
    assert_allclose(truth.recruitment[:, 0] / 1000, annual["recruits_canada"] + annual["recruits_us"], 1e-6)
    assert_allclose(
        truth.biology.distribution[:, 0, 0], (numbers / numbers.sum(axis=2, keepdims=True)).mean(axis=1), 1e-6
    )
    assert_allclose(
        outcomes.season_columns["biomass"][:, :, 0], numbers @ at_age["catch_weight"].to_numpy() / 1000, 1e-6
    )
    assert_allclose(outcomes.season_columns["ssb"][:, :, 0], numbers @ at_age["fecundity"].to_numpy() / 2, 1e-6)
    if catch is None:
        return
    assert not outcomes.capped.any()
    details = simulation._details  # no table has F by season, or the true catch at age
    f = table("expected/seasonal", case=case)["f"].to_numpy().reshape(-1, 4, 2)
    assert_allclose([year.f / 4 for year in details], f, 1e-6)
    caught = 1000 * table(f"expected/catch_at_age_{case}").select(AGES).to_numpy().reshape(numbers.shape)
    assert_allclose([year.killed[:, 0] for year in details], caught.sum(axis=1), 1e-6)
    aged = simulation.observations(None).surveys.composition[::2, 0] / at_age["survey_weight"].to_numpy()
    aged = np.add.reduceat(aged, np.arange(1, 16), axis=1)
    expected = table("expected/age_compositions", case=case, source="survey").select(AGES[1:16])
    assert_allclose(aged / aged.sum(axis=1, keepdims=True), expected, atol=5 / FISH_AGED**0.5)


def test_where_the_caps_bind_a_hard_cap_comes_near_the_programs_soft_one(tmp_path):
    _, outcomes = assert_same_years(projected(tmp_path, "high", "heavy_catch"), "heavy_high_conserving", 0.2)
    assert outcomes.capped.any()
