"""`stored_fit` is an ASMR fit to simulated data, in format 1. Every later release must open it: never rewrite it."""

from pathlib import Path

import pytest

import mse

FOLDER = Path(__file__).parent / "stored_fit"


def test_a_fit_of_format_1_still_opens():
    fit = mse.load(FOLDER)
    assert fit.converged and (len(fit.draws), len(fit.peels)) == (2, 1)
    assert fit.observations.marks.marks.sum() == 10643
    assert fit.to_dict()["adults"][-1] == pytest.approx(5741.881)
    assert all(fit.table(name).width for name in fit.table_names)
