"""Without noise, the simulation behind `mse reference` settles where the operating model's kernels say it must."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import mse
from mse.core.reference import Reference
from mse.core.stock_recruit import Curve
from mse.reference.future import with_assumed_future
from mse.reference.long_run import Chance, Futures, YearsToDraw
from mse.reference.points import estimated_reference_points
from tests.laws.law import law
from tests.laws.real import Tables

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

YEARS = 1500
stocks = st.builds(
    Tables,
    seed=st.integers(0, 100),
    first_age=st.integers(0, 3),
    fleets=st.sampled_from([("trawl",), ("trawl", "gillnet")]),
    unmanaged=st.booleans(),
    discards=st.booleans(),
    spawning_time=st.sampled_from([0.0, 0.4]),
    f_ages=st.sampled_from([None, (1, 3)]),
)


@law(8)
@given(stocks, st.sampled_from([Curve.BEVERTON_HOLT, Curve.HOCKEY_STICK]), st.floats(0, 0.3), st.booleans())
def test_no_noise_gives_the_equilibrium(tables, curve, f, average):
    """Years are drawn from the last alone, or are the mean of five."""
    years = (2016, 2020) if average else (2020, 2020)
    estimate = mse.load(tables.path).estimate
    reference = Reference(curve=curve, biology_years=years, selectivity_years=years).for_estimate(estimate)
    assume(len(tables.fleets) == 1 or tables.unmanaged)  # else the equilibrium balances the fleets over three years
    stock = with_assumed_future(estimate, reference)
    points, at = estimated_reference_points(stock, reference=reference), np.array([f])
    ssb = points.stock_recruit.equilibrium_ssb(points.ssb(at))
    assume(ssb[0] > 0.1 * points.ssb0[0] > 0)  # near a collapse, it settles too slowly
    recruits, rows, ones = points.stock_recruit.recruits(ssb), np.zeros((YEARS, 1), dtype=int), np.ones((YEARS, 1))
    chance = Chance(rows, rows, ones, ones, ones)
    run = Futures(YearsToDraw.of(stock, reference, average), points.stock_recruit, chance, 2 * recruits[0], 1).at(at, 0)
    settled = run.ssb[:, 1], run.recruits[:, 1], run.landings[:, 1]
    np.testing.assert_allclose(settled, (ssb, recruits, recruits * points.landings(at)), rtol=1e-5, atol=1e-9)
