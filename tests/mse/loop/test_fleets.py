"""Fleets and seasons in the loop, its tables and its report."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import mse
from hcr import Management
from mse.core import Advice, Streams
from mse.core.adapting import adapted
from mse.core.protocols import OperatingModel
from mse.loop.experiment import Experiment
from mse.report import figures
from tests.hcr import stocks
from tests.laws.running import frames_of, lived, overrides, planned, simulated
from tests.mse.loop.test_catches import CATCH, by_baranov, keys

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
WORLD = stocks.world(stocks.conditions([[0.6, 0.4]], fleet_area=[0, 0, 1, 1]))
TWO_AREAS = {"operating_model": "life_history", "assessment": "perfect", "years": 6, "replicates": 2} | {
    f"operating_model.{key}": value
    for key, value in {
        "populations": ["n", "s"],
        "stay_rates": 0.8,
        "gears": ["net", "rod"],
        "warm_up_years": 2,
    }.items()
}


def test_each_fleet_has_its_own_catch_and_a_biased_one_leaves_quota():
    more = {"management.tac_unit": "numbers", "management.implementation_bias": [0, -0.4]}
    replicate = lived(planned(keys(CATCH | more)))
    tables, (landed, discarded) = frames_of(replicate), by_baranov(replicate)
    fleets = {name: tables["fleets"][name].to_numpy().reshape(5, 2) for name in tables["fleets"].columns}
    assert fleets["landings"] == pytest.approx(landed)
    assert fleets["discards"] == pytest.approx(discarded)
    assert fleets["catch"] == pytest.approx(fleets["tac"] * [1, 0.6])
    assert np.ptp(fleets["tac"][:, 1] / fleets["tac"].sum(axis=1)) < 1e-12  # and it does not lose its share
    assert fleets["f"] == pytest.approx(replicate.simulation.truth(5).fishing_mortality[..., 1:4].mean(axis=2))
    for name in ("tac", "catch", "yield", "f"):
        assert fleets[name].sum(axis=1) == pytest.approx(tables["areas"][name].to_numpy())


def test_errors_by_gear_share_their_areas_draw():
    def errors(**settings):
        management = Management(**settings).by_fleet(WORLD)
        tac = management.set_tac(Advice(catch=100.0), WORLD, None, None)
        return management.implement(tac, Streams(1, 1), 3) / tac.by_fleet

    draws, sd = Streams(1, 1).generator("implementation", 3).standard_normal(2), np.log(1 + 0.3**2) ** 0.5
    north, south = np.exp(sd * draws - sd**2 / 2)
    assert errors(implementation_cv=(0, 0.3)) == pytest.approx([1, north, 1, south])
    assert errors(implementation_cv=(0.3,) * 4).tolist() == errors(implementation_cv=0.3).tolist()
    with pytest.raises(mse.InputError, match="one for each gear"):
        errors(implementation_bias=(0, 0, 0))


@pytest.mark.parametrize("advice", [0, 1e5, 3e5, 2e6])
def test_the_tac_follows_lines_through_points_before_it_is_shared(advice):
    a, b = 139_482.7, 0.378286
    management = Management(tac_from_advice=((a / (1 - b),) * 2, (1e6, a + b * 1e6)), area_shares=(1, 3))
    tac = management.set_tac(Advice(catch=np.array([0.9, 0.1]) * advice), WORLD, None, None)
    assert tac.by_area == pytest.approx(min(advice, a + b * advice) * np.array([0.25, 0.75]))


def test_the_line_does_not_compound_under_a_rule_that_starts_from_the_last_tac():
    given = {key: value for key, value in keys().items() if key != "hcr.f"} | {"hcr": "constant_catch"}
    tables = simulated(given | {"management.tac_from_advice": [[0, 0], [10, 5]]})
    assert tables["areas"]["tac"].to_numpy() == pytest.approx(tables["area_history"]["yield"][-1] / 2, rel=1e-6)


@pytest.mark.parametrize("points", [(), ((0, 0),), ((0, 5), (9, 9)), ((9, 9), (5, 5)), ((9, 9), (0, 0), (12, 12))])
def test_points_out_of_order_are_refused(points):
    with pytest.raises(mse.InputError, match="rising order"):
        Management(tac_from_advice=points)


@dataclass(frozen=True)
class Seasonal:
    """A configured stock that claims two seasons. In the second, three quarters of every population is in the north."""

    inner: OperatingModel
    shares: np.ndarray | None = None

    def world(self):
        return replace(self.inner.world(), seasons=2)

    def caught_in(self, shares):
        return replace(self, shares=shares)

    def start(self, streams, years, needs):
        simulation = self.inner.start(streams, years, needs)
        outcomes, where = simulation.outcomes, np.array([[[1.0, 1.0]], [[3.0, 1.0]]]) * np.ones((years, 2, 2, 2))
        more = {"season_columns": {"ssb": where, "biomass": 2 * where}, "area_columns": {"ssb": where[:, 1, 0]}}
        simulation.outcomes = lambda: replace(outcomes(), **more)
        return simulation


@pytest.fixture(scope="module")
def settings():
    return planned(TWO_AREAS).experiment.settings


def shares_given(settings, shares, model=Seasonal):
    changes = {"operating_model": model(settings.operating_model), "management": Management(season_shares=shares)}
    return Experiment(replace(settings, **changes)).operating_model.caught_in.__self__.shares


def test_season_shares_reach_the_operating_model_by_fleet(settings):
    assert shares_given(settings, None) is None
    assert shares_given(settings, (1, 3)).tolist() == [[0.25, 0.75]] * 4
    by_area = shares_given(settings, ((1, 0), (0, 2)))
    assert by_area[:, 1].tolist() == settings.operating_model.world().layout.fleet_area.tolist()
    assert shares_given(settings, ((1, 0), (1, 1), (0, 1), (1, 3)))[:, 1].tolist() == [0, 0.5, 1, 0.75]
    for wrong in ((), (1, 1, 1), (0, 0), ((1, 1), (1,)), ((1, 1),) * 3):
        with pytest.raises(mse.InputError, match=r"management\.season_shares"):
            shares_given(settings, wrong)


@pytest.mark.parametrize("given", [{"management.season_shares": [1, 1]}, CATCH])
def test_a_key_for_seasons_or_discards_that_the_stock_lacks_is_reported(given):
    assert [each.key for each in planned(TWO_AREAS | given).unused] == list(given)


def test_the_report_shows_where_the_fish_are_and_what_each_fleet_takes(settings, tmp_path):
    given = {key: value for key, value in TWO_AREAS.items() if not key.startswith("operating_model")}
    given |= {"management.implementation_cv": 0, "management.implementation_bias": [0, -0.5], "hcr": "constant_f"}
    model = Seasonal(adapted(settings.operating_model, OperatingModel))
    results = mse.run(*overrides(given), operating_model=model, workers=1, output=tmp_path, progress=False)
    assert results.table("distribution").filter(season=2, area="n")["biomass"].to_list() == [6] * 24
    assert results.table("areas").filter(area="n")["ssb"].to_list() == [3] * 12
    north = figures.distribution(results).data[0]
    assert dict(zip(north.y, north.x, strict=True)) == {"n, 1": 50, "n, 2": 75, "s, 1": 50, "s, 2": 75}
    uptake = dict(results.summary(statistics="fleet_uptake").select("unit", "mean").rows())
    assert uptake == pytest.approx({"n net": 1, "n rod": 0.5, "s net": 1, "s rod": 0.5})
    caught, quota = (trace.y for trace in figures.fleets(results).data if trace.name == "s rod")
    assert np.divide(caught, quota) == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize("name", ["format_1", "format_2"])
def test_a_released_folder_has_the_new_tables_without_rows(name):
    results = mse.load(Path(__file__).parents[2] / "promises" / name)
    assert results.table("fleets").is_empty() and "landings" in results.table("fleets").columns
    with pytest.raises(mse.InputError, match="earlier release did not store the fleets"):
        mse.rank(results, best="fleet_yield")
