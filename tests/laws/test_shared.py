"""What a process has simulated before changes no number of a replicate."""

import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from tests.laws.law import law
from tests.laws.procedures import CHANGES, STAND_INS, in_amounts, procedures, reads_data
from tests.laws.real import Fitted, fits, running, saved, some_of, tables
from tests.laws.running import forget, simulated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FUTURES = CHANGES | {
    "reference.spr": st.just(0.3),
    "reference.curves": st.just(["ricker", "segmented"]),
    "operating_model.resample_biology": st.just(True),
    "operating_model.own_selectivity": st.just(False),
    "operating_model.recruitment.resample": st.just(True),
    "operating_model.uncertainty": st.just(False),
    "seed": st.just(2),
}
RESAMPLED = {"hcr": "fmsy", "management.tac_unit": "weight", "management.projection.recruitment": "resampled"}


@st.composite
def runs(draw):
    keys = draw(procedures()) | draw(some_of(FUTURES, 2))
    return keys | ({"assessment": "none"} if reads_data(keys) else draw(STAND_INS | st.just({"assessment": "own"})))


@law(8)
@given(tables() | fits(populations=1), runs(), runs(), st.integers(1, 7))
@example(Fitted("sam", draws=5), RESAMPLED | {"assessment": "own"}, RESAMPLED | {"reference.spr": 0.3}, 6)
def test_a_replicate_is_the_same_alone_and_after_others(stock, own, other, number):
    assume(saved(stock).converged and saved(stock).plausible)
    own, other = (running(stock) | in_amounts(keys, stock) | {"years": 4} for keys in (own, other))
    forget()
    alone = simulated(own, number)
    forget()
    for keys, before in ((other, number), (own, number + 1), (other, 1)):
        simulated(keys, before)
    for name, frame in simulated(own, number).items():
        assert_frame_equal(*(each.drop("seconds", strict=False) for each in (frame, alone[name])), check_exact=True)
