"""A damaged file gives a fit, converged or not, or an `InputError`, and never anything else."""

import json
import os
import random

import numpy as np
import pytest

from assessments.asap import Asap, AsapReader
from mse.core import InputError
from tests.assessments.asap.made_up import Options, asap3_text, asap4_text

TRIALS = int(os.environ.get("MSE_FUZZ_TRIALS", "25"))  # for each file
PLAN = ((-1, 1, 150, 1), (700, 2, 0.4, 1), (-1, 3, -99, 1))
TEXTS = {
    "asap3": asap3_text(Options(rich=False, penalty=1, projection=PLAN)),
    "asap4": asap4_text(Options(penalty=1, projection=PLAN)),
}
NUMBERS = ["0", "-1", "1", "2", "3", "7", "0.5", "-999", "500", "999999999", "1e-300", "1e30", "-1e30", "1e99"]
WORDS = ["", "1 1", "x", "#", "\x00", "#$"]


def damage(text, rng):
    """Each field is as likely to be hit as any other, however small it is."""
    lines = text.split("\n")
    starts = [k + 1 for k, line in enumerate(lines[:-1]) if line.startswith("#") and lines[k + 1][:1] not in ("", "#")]
    row = rng.choice(starts)
    words = lines[row].split()
    column, number = rng.randrange(len(words)), rng.choice(NUMBERS)
    match rng.randrange(10):
        case 0:
            return text[: rng.randrange(len(text))]
        case 1:
            lines[row : row + 1] = [lines[row]] * rng.choice([0, 2])
        case 2:
            lines[row] = " ".join([*words[:column], rng.choice(WORDS), *words[column + 1 :]])
        case 3 | 4 | 5:  # one column of the field, or all of it
            whole = rng.random() < 0.5
            while row < len(lines) and not lines[row].startswith("#"):
                lines[row] = " ".join(number if whole or k == column else w for k, w in enumerate(lines[row].split()))
                row += 1
        case _:
            lines[row] = " ".join([*words[:column], number, *words[column + 1 :]])
    return "\n".join(lines)


def is_refused(text):
    try:
        estimate = Asap().fit(AsapReader().read("stock.dat", text))
        details = estimate.details()
    except InputError:
        return True
    json.dumps(details.extras, allow_nan=False)
    if estimate.convergence.converged:
        assert np.isfinite(estimate.ssb).all() and np.isfinite(estimate.fishing_mortality).all()
    else:
        assert estimate.convergence.reason
    return False


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", TEXTS)
def test_a_damaged_file_is_fitted_or_refused(name):
    rng = random.Random(8)
    refused = [is_refused(damage(TEXTS[name], rng)) for _ in range(TRIALS)]
    assert any(refused) and not all(refused)
