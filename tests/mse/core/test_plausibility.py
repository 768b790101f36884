from dataclasses import replace

import numpy as np
import pytest

from mse.core import CatchUnit, Convergence, Details, FisheryData, Observations, Sampling, Series, SurveyData
from mse.core.plausibility import doubts
from tests.hcr import stocks

HELD = stocks.conditions()
TRUE = replace(stocks.history(HELD, stocks.curve(HELD), np.full((20, 1), 0.3)), sampling=Sampling(catch_cv=np.ones(1)))


def data(unit):
    catch = HELD.catch(TRUE.numbers, np.array([0.3]), unit)
    catch[3], catch[4] = np.nan, 0.0
    fishery = FisheryData(catch, np.array([unit is CatchUnit.WEIGHT]), catch * np.nan, np.zeros((20, 1, 10)))
    return Observations(TRUE.layout, TRUE.years, TRUE.biology, fishery)


@pytest.mark.parametrize("unit", CatchUnit)
def test_the_truth_is_plausible_and_a_stock_of_another_size_is_not(unit):
    assert doubts(TRUE, data(unit)) == ()
    assert "are 3 to 3 times those observed" in doubts(replace(TRUE, numbers=3 * TRUE.numbers), data(unit))[0]


def test_a_huge_stock_with_no_f_is_not_plausible_although_it_fits_the_catch():
    huge = replace(TRUE, numbers=TRUE.numbers * 1e6, fishing_mortality=TRUE.fishing_mortality / 1e6)
    [doubt] = doubts(huge, data(CatchUnit.WEIGHT))
    assert "no upper limit" in doubt and "Add effort or a survey" in doubt


def test_wide_standard_errors_and_the_searchs_own_doubt_count():
    vague = Details(series={"ssb": Series(("1",), TRUE.ssb, 3 * TRUE.ssb)})
    assert "the CV of SSB is 3" in doubts(TRUE, data(CatchUnit.WEIGHT), vague)[0]
    assert doubts(replace(TRUE, convergence=Convergence(doubt="No.")), data(CatchUnit.WEIGHT)) == ("No.",)


def test_a_fit_that_ignores_the_only_index_of_abundance_is_not_plausible():
    index, seen = np.ones((20, 1)), np.ones((1, 10), dtype=bool)
    surveys = SurveyData(("s",), np.zeros(1, int), np.zeros(1), seen, index, np.zeros((20, 1, 10)))
    surveyed = replace(data(CatchUnit.WEIGHT), surveys=surveys)
    assert "fits the surveys" in doubts(TRUE, surveyed)[0]
    assert doubts(TRUE, replace(surveyed, fishery=replace(surveyed.fishery, effort=index))) == ()
    assert doubts(replace(TRUE, sampling=replace(TRUE.sampling, survey_catchability=seen[None])), surveyed) == ()


def test_a_last_year_without_survivors_is_not_plausible():
    fishing = TRUE.fishing_mortality.copy()
    fishing[-1] *= 500
    assert "leaves no fish alive" in doubts(replace(TRUE, fishing_mortality=fishing), data(CatchUnit.WEIGHT))[-1]
