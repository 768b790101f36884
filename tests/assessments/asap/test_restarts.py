"""The search reaches the same optimum wherever a file starts its logistic selectivities."""

from dataclasses import replace

import numpy as np
import pytest

from assessments.asap import Asap, AsapReader
from assessments.asap.assembly import assemble
from assessments.asap.model import AsapModel
from assessments.asap.reader import parse
from assessments.inference import fit_model
from tests.assessments.asap.made_up import Options, asap3_text
from tests.assessments.asap.test_official import ALL, load


def objective_from(observations, midpoints, log_widths=lambda start: start):
    assembly = assemble(parse(observations.source))
    given = assembly.parameters
    start = np.where(["midpoint" in name for name in given.names], midpoints(given.start), given.start)
    start = np.where(["width" in name for name in given.names], log_widths(start), start)
    moved = replace(given, start=start.clip(given.lower, given.upper))
    ending = fit_model(AsapModel(observations, replace(assembly, parameters=moved))).convergence
    assert ending.converged
    return ending.objective


@pytest.mark.parametrize("name", [name for name in ALL if name != "derived_pollock_options"])  # a slow twin of pollock
def test_midpoints_three_ages_off_lead_to_the_best_optimum(reference, name):
    observations, expected = load(reference, name)
    if any("midpoint" in name for name in assemble(parse(observations.source)).parameters.names):
        found = [objective_from(observations, lambda start, shift=shift: start + shift) for shift in (-3, 3)]
    else:
        found = [Asap().fit(observations).convergence.objective]
    assert max(found) < expected["objective"]["total"] + 0.01


@pytest.mark.parametrize("midpoint", [1.06, 1.5, 4.5])
def test_a_knife_edge_is_rescued(midpoint):
    observations = AsapReader().read("stock.dat", asap3_text(Options(rich=False)))
    found = objective_from(observations, lambda _: midpoint, lambda _: np.log(0.01))
    assert found == pytest.approx(Asap().fit(observations).convergence.objective, abs=0.01)
