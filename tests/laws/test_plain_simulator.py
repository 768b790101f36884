"""A plain, slow simulator, written from the manual's equations, gives the same years."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mse.core import Streams
from tests.laws import plain
from tests.laws.configured import by_year, config, stock, stocks
from tests.laws.law import law
from tests.laws.running import frames_of, lived, planned

YEARS = 6
COLUMNS = {
    "populations": ("ssb", "depletion", "recruitment", "abundance"),
    "areas": ("f", "capped", "yield"),
    "catch_origin": ("catch",),
}


@law(12)
@given(stocks(), st.sampled_from(["numbers", "weight"]), st.sampled_from([0.25, 3]), st.booleans())
@example(stock(1, mixing="stay_rates_at_age") | {"change.mixing.to": [0.3, 0.4]}, "weight", 3, False)
@example(
    stock(2, mixing="seasonal_mixing", straying=True, spawning_time=0.4, first_age=0, gears=2), "numbers", 0.25, False
)
@example(stock(3, mixing="seasonal_movement", straying=True, spawning_time=0.4, changes=["mixing"]), "weight", 3, False)
@example(stock(4, mixing="seasonal_movement", by_area=True, spawning_time=0.4, first_age=0), "weight", 0.1, True)
def test_the_plain_simulator_gives_the_same_years(keys, unit, max_f, by_season):
    """It is given our TACs and our recruitment deviations, and works out all the rest."""
    keys, shares = keys | {"max_f": max_f, "recruitment.sd": 0.4}, [2, 1][: len(keys["gears"])] * keys["areas"]
    more = {"management__fleet_shares": shares} if len(keys["gears"]) > 1 else {}
    seasons, season_shares = 3 if "seasonal_mixing" in keys else keys.get("seasons", 1), None
    if by_season and seasons > 1:
        season_shares = more["management__season_shares"] = [[fleet, 3, 1] for fleet in range(len(shares))]
    run = planned(config(keys, years=YEARS, hcr="constant_f", management__tac_unit=unit, **more))
    ours = frames_of(lived(run))
    recruitment = run.experiment.operating_model.recruitment
    deviations = recruitment.deviations(Streams(1, 1), 0, YEARS, keys["populations"])[:YEARS]
    tacs = by_year(ours, "areas", "tac").tolist()
    theirs = plain.simulate(keys, tacs, shares, unit == "weight", deviations.tolist(), season_shares)
    for table, columns in COLUMNS.items():
        for column in columns:
            expected = np.array([year[column] for year in theirs], dtype=float)
            assert_allclose(by_year(ours, table, column), expected, rtol=1e-6, err_msg=column)
