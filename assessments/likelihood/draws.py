"""Keep a stock that was drawn around a fit in line with the catch."""

from dataclasses import replace

from mse.core import fishery
from mse.core.estimate import Estimate


def held_to_catch(drawn: Estimate, fitted: Estimate) -> Estimate:
    """The drawn stock, scaled so that over all years its fleets kill as many fish as the fit's do.

    The catch pins down a sum of cohorts and populations. Draws of their logarithms keep that sum only to first order,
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
