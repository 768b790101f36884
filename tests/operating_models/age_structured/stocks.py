"""Operating models to test, and a way to drive one without the loop."""

import numpy as np

from mse.config.build import build
from mse.config.compose import compose
from mse.core import CatchUnit, Streams

QUIET = ("recruitment.sd=0", "recruitment.sd_spread=0", "initial.cv=0", "redraw=null")


def model_of(*keys, species="whitefish", root=()):
    """`keys` are relative to operating_model."""
    lines = [f"operating_model={species}", *root, *(f"operating_model.{key}" for key in keys)]
    return build(compose(lines)["operating_model"], "operating_model")


def lived(model, years, f=None, needs=(), replicate=1):
    """A simulation after `years` at an f by area, or by the model's own F."""
    simulation = model.start(Streams(1, replicate), years, frozenset(needs))
    areas = len(model.world().layout.areas)
    for _ in range(years):
        now = None if f is None else simulation.present()
        catch = now and now.conditions.catch(now.numbers, np.zeros(areas) + f, CatchUnit.NUMBERS)
        simulation.advance(catch, CatchUnit.NUMBERS)
        simulation.sample()
    return simulation


def catch_at_age(truth):
    """(year, fleet, population, age), by Baranov's equation."""
    total = truth.total_mortality[:, truth.layout.fleet_area]
    share = truth.fishing_mortality / total * (1 - np.exp(-total))
    return np.einsum("ypa,ypg,yga->ygpa", truth.numbers, truth.biology.mixing[:, :, truth.layout.fleet_area], share)
