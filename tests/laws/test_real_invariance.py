"""How a real stock is written down changes nothing else, and nor does a trip through export and import."""

from dataclasses import replace

import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from tests.laws.law import law
from tests.laws.procedures import CHANGES, ON_ESTIMATES, STAND_INS, in_amounts, procedures, reads_data
from tests.laws.real import NO_NOISE, Fitted, Tables, fits, fresh, running, saved, some_of, tables
from tests.laws.running import overrides, simulated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PLAIN = {"hcr": "fmsy", "management.tac_unit": "weight"}
NOISY = {"assessment": "shortcut"}
REWRITTEN = {
    "another calendar": lambda stock: replace(stock, last_year=1987),
    "another unit of abundance": lambda stock: replace(stock, fish=1000 / stock.fish),
    "heavier fish": lambda stock: replace(stock, weight=1000.0),
    "fleets in another order": lambda stock: replace(stock, fleets=stock.fleets[::-1]),
    "a fleet in two": lambda stock: replace(stock, halves=True),
}


def assert_same_future(one, other, tonnes=1.0, order=slice(None)):
    """`other` has `tonnes` times the weights, and its areas and populations in `order`."""
    scales = {"areas": {"yield": tonnes, "f": 1}, "populations": {"ssb": tonnes, "depletion": 1, "f_over_fmsy": 1}}
    for table, columns in scales.items():
        years = one[table]["year"].n_unique()
        for column, scale in columns.items():
            ours, theirs = (frames[table][column].to_numpy().reshape(years, -1) for frames in (one, other))
            assert_allclose(theirs[:, order], scale * ours, 1e-5, err_msg=column)


@law(25)
@given(tables(), st.sampled_from(sorted(REWRITTEN)), procedures(), STAND_INS | st.just(NOISY), some_of(CHANGES, 2))
@example(Tables(), "another calendar", PLAIN, NOISY, {})
def test_a_stock_written_another_way_has_the_same_future(stock, way, procedure, assessment, changes):
    """Each fleet's CPUE counts as one index, so one more fleet does change a rule that reads them."""
    assume(way != "a fleet in two" or procedure.get("hcr.index") != "cpue")
    keys = procedure | changes | {"years": 6} | ({"assessment": "none"} if reads_data(procedure) else assessment)
    if "fleet" in way:  # each has its own draws
        keys |= {"operating_model.sampling.catch_cv": 0, "operating_model.sampling.effort_cv": 0}
    other = REWRITTEN[way](stock)
    one, again = (simulated(in_amounts(keys, each) | running(each)) for each in (stock, other))
    assert_same_future(one, again, other.weight)


@law(12)
@given(tables(), tables(), procedures(), STAND_INS, st.sampled_from([(0.9, 0.6), (0.7, 0.7)]))
def test_the_order_of_joined_stocks_changes_nothing_else(one, other, procedure, assessment, stay):
    stocks = one, replace(other, fish=one.fish, last_catch=one.last_catch)
    keys = procedure | NO_NOISE | {"years": 5} | ({"assessment": "none"} if reads_data(procedure) else assessment)
    forward, back = (
        simulated(
            in_amounts(keys, *stocks[order]) | running(*stocks[order]) | {"operating_model.stay_rates": stay[order]}
        )
        for order in (slice(None), slice(None, None, -1))
    )
    assert_same_future(forward, back, order=slice(None, None, -1))


@law(6)
@given(tables(), tables(), procedures())
@example(Tables(), Tables(1), PLAIN | {"hcr": "index_based"})
def test_the_names_of_joined_stocks_change_nothing_else_even_with_noise(one, other, procedure):
    keys = in_amounts(procedure, one, other) | running(one, other) | {"operating_model.stay_rates": 0.8, "years": 6}
    keys |= {"assessment": "none"} if reads_data(procedure) else NOISY
    assert_same_future(*(simulated(keys | {"operating_model.names": names}) for names in (["a", "b"], ["z", "y"])))


@law(12)
@given(tables() | fits(), procedures(ON_ESTIMATES, in_the_loop=False), some_of(CHANGES, 2))
@example(Fitted("sam", last_catch=False, f_ages=(3, 5)), PLAIN, {})
@example(Tables(reference=(("reference.spr", 0.3),), reference_years=(5, 0)), PLAIN, {})
@example(Tables(reference=(("reference.curve", "ricker"),)), PLAIN, {"operating_model.recruitment.steepness": 0.6})
def test_exported_and_imported_a_stock_gives_the_same_advice_and_the_same_future(stock, procedure, changes):
    """The data do not travel, so the last TAC is given."""
    fit, folder = saved(stock), fresh()
    assume(fit.converged and fit.plausible)
    fit.table("stock").write_csv(folder / "stock.csv")
    again = mse.import_fit(folder / "stock.csv", output=folder / "again", report=False)
    keys = in_amounts(procedure, stock)
    if "management.known_catch" not in keys and not isinstance(stock, Tables):
        keys = {key: value for key, value in keys.items() if not key.startswith("management.max_")}
    ours, theirs = (mse.advise(each, *overrides(keys), report=False) for each in (fit, again))
    assert ours.year == theirs.year
    assert_allclose(theirs.areas["tac"], ours.areas["tac"], 1e-5)
    keys |= changes | {"operating_model": "fitted", "assessment": "perfect", "years": 6}
    assert_same_future(*(simulated(keys | {"operating_model.path": each.path}) for each in (fit, again)))
