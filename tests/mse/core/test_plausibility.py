from dataclasses import replace

import numpy as np
import pytest

from mse.core import CatchUnit, Convergence, Details, FisheryData, Observations, Sampling, Series, SurveyData
from mse.core.plausibility import catch_at_age, why_implausible
from tests.hcr import stocks

HELD = stocks.conditions()
TRUE = replace(stocks.history(HELD, stocks.curve(HELD), np.full((20, 1), 0.3)), sampling=Sampling(catch_cv=np.ones(1)))


def data(unit):
    catch = HELD.catch(TRUE.numbers, np.array([0.3]), unit)
    catch[3], catch[4] = np.nan, 0.0
    fishery = FisheryData(catch, np.array([unit is CatchUnit.WEIGHT]), catch * np.nan, np.zeros((20, 1, 10)))
    return Observations(TRUE.layout, TRUE.years, TRUE.biology, fishery)


@pytest.mark.parametrize("unit", [CatchUnit.NUMBERS, CatchUnit.WEIGHT])
def test_the_truth_is_plausible_and_a_stock_of_another_size_is_not(unit):
    assert why_implausible(TRUE, data(unit)) == ()
    assert "are 3 to 3 times those observed" in why_implausible(replace(TRUE, numbers=3 * TRUE.numbers), data(unit))[0]


def test_a_huge_stock_with_no_f_is_not_plausible_although_it_fits_the_catch():
    huge = replace(TRUE, numbers=TRUE.numbers * 1e6, fishing_mortality=TRUE.fishing_mortality / 1e6)
    [doubt] = why_implausible(huge, data(CatchUnit.WEIGHT))
    assert "no upper limit" in doubt and "Add effort or a survey" in doubt


def test_wide_standard_errors_and_the_searchs_own_doubt_count():
    vague = Details(series={"ssb": Series(("1",), TRUE.ssb, 3 * TRUE.ssb)})
    assert "the CV of SSB is 3" in why_implausible(TRUE, data(CatchUnit.WEIGHT), vague)[0]
    assert why_implausible(replace(TRUE, convergence=Convergence(doubt="No.")), data(CatchUnit.WEIGHT)) == ("No.",)


def test_a_fit_that_ignores_the_only_index_of_abundance_is_not_plausible():
    index, seen = np.ones((20, 1)), np.ones((1, 10), dtype=bool)
    surveys = SurveyData(("s",), np.zeros(1, int), np.zeros(1), seen, index, np.zeros((20, 1, 10)))
    surveyed = replace(data(CatchUnit.WEIGHT), surveys=surveys)
    assert "fits the surveys" in why_implausible(TRUE, surveyed)[0]
    assert why_implausible(TRUE, replace(surveyed, fishery=replace(surveyed.fishery, effort=index))) == ()
    assert (
        why_implausible(replace(TRUE, sampling=replace(TRUE.sampling, survey_catchability=seen[None])), surveyed) == ()
    )


def test_a_last_year_without_survivors_is_not_plausible():
    fishing = TRUE.fishing_mortality.copy()
    fishing[-1] *= 500
    assert (
        "leaves no fish alive" in why_implausible(replace(TRUE, fishing_mortality=fishing), data(CatchUnit.WEIGHT))[-1]
    )


def fading(catch_falls=False, effort_falls=False, n_parameters=9):
    """F falls 1,000-fold over ten years. Either the catch falls with it, or the stock grows to keep the catch up."""
    factor = np.concatenate([np.ones(10), np.logspace(-0.3, -3, 10)])[:, None, None]
    numbers = TRUE.numbers if catch_falls else TRUE.numbers / factor
    fit = replace(TRUE, numbers=numbers, fishing_mortality=TRUE.fishing_mortality * factor)
    seen = data(CatchUnit.NUMBERS)
    effort = factor[:, 0] if effort_falls else np.ones((20, 1))
    seen = replace(seen, fishery=replace(seen.fishery, catch=catch_at_age(fit).sum(axis=2), effort=effort))
    return why_implausible(replace(fit, convergence=Convergence(n_parameters=n_parameters)), seen)


def test_an_f_that_vanishes_is_plausible_only_if_the_data_or_the_truth_say_so():
    assert "F falls to 0.0003 while the catch goes on" in fading()[0]
    assert fading(catch_falls=True) == fading(effort_falls=True) == fading(n_parameters=0) == ()
