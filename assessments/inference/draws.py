"""Stocks drawn around a fit, from the normal approximation of its parameters."""

from dataclasses import replace

import numpy as np

from assessments.inference.model import DrawCorrection
from assessments.inference.uncertainty import Uncertainty
from mse.core import fishery
from mse.core.estimate import Estimate
from mse.core.types import Floats


def draw(uncertainty: Uncertainty, fitted: Estimate, generator: np.random.Generator) -> Estimate:
    model, optimum = uncertainty.model, uncertainty.corrected
    x = optimum.draw(generator)
    drawn = replace(model.random_stock(x, generator), convergence=fitted.convergence)
    if model.draw_correction is DrawCorrection.KEEP_CATCH:
        return _with_catch_of(drawn, fitted)
    if model.draw_correction is DrawCorrection.LINEAR_RECRUITMENT:
        # The data determine recruitment well. But as a curve times a deviation it is far from linear in the parameters,
        # and a normal draw of those strays from the data. So ln(recruitment) follows its linear approximation instead.
        change = uncertainty.slopes["recruitment"] @ (x - optimum.x)
        return _with_recruits(drawn, fitted.recruitment * np.exp(change / fitted.recruitment))
    return drawn


def _with_catch_of(drawn: Estimate, fitted: Estimate) -> Estimate:
    """The drawn stock, scaled so that over all years its fleets kill as many fish as the fit's do.

    The catch determines a sum of cohorts and populations. Draws of their logarithms keep that sum only to first order,
    and on average raise it. Scaling undoes this, and leaves F, the compositions and the predicted indices as drawn.
    """
    scale, sampling = total_catch(fitted) / total_catch(drawn), drawn.sampling
    if sampling.survey_catchability is not None:
        sampling = replace(sampling, survey_catchability=sampling.survey_catchability / scale)
    return replace(drawn, numbers=drawn.numbers * scale, sampling=sampling)


def total_catch(stock: Estimate) -> float:
    """Fish killed, over all years, fleets and ages."""
    present = fishery.numbers_present(stock.numbers, stock.biology.mixing)
    fishing = stock.layout.incidence @ stock.fishing_mortality
    return (present * fishery.catch_fraction(fishing, stock.total_mortality)).sum()


def _with_recruits(stock: Estimate, recruits: Floats) -> Estimate:
    """The same first numbers and mortality, with other recruits (year, population)."""
    numbers, surviving = stock.numbers.copy(), fishery.survival(stock.biology.mixing, stock.total_mortality)
    numbers[0, :, 0] = recruits[0]
    for year in range(1, len(numbers)):
        numbers[year] = fishery.grow_older(numbers[year - 1] * surviving[year - 1], recruits[year])
    return replace(stock, numbers=numbers)
