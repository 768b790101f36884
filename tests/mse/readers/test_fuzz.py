"""Damaged tables give sound observations or an `InputError`, and never anything else."""

import os
import random

import numpy as np
import pytest

from mse.core import InputError
from mse.readers.stock import read_tables, write_tables
from tests.mse.readers.examples import random_observations

TRIALS = int(os.environ.get("MSE_FUZZ_TRIALS", "50"))  # for each data set
CELLS = [
    "",
    "NA",
    "-1",
    "0",
    "1",
    "1e308",
    "1e-320",
    "12+",
    "1,5",
    '"',
    "all",
    "x",
    "99999999999999999999",
    "1991",
    "\x00",
]
HEADINGS = ["year", "age", "area", "population", "fleet", "count", "sample_size", "unit", "catch_kg", "rate", "200"]


def damage(content, rng):
    rows = [line.split(",") for line in content.decode().splitlines()]
    row, column = rng.randrange(len(rows)), rng.randrange(len(rows[0]))
    match rng.randrange(8):
        case 0:
            return content[: rng.randrange(len(content))]
        case 1:
            place = rng.randrange(len(content))
            return content[:place] + rng.randbytes(3) + content[place + 1 :]
        case 2:
            rows[row : row + 1] = [rows[row]] * rng.choice([0, 2])
        case 3:
            rows = [cells[:column] + cells[column + 1 :] for cells in rows]
        case 4:
            rows[0][column] = rng.choice(HEADINGS)
        case 5:
            cell = rng.choice(CELLS)
            rows[1:] = [[*cells[:column], cell, *cells[column + 1 :]] for cells in rows[1:]]
        case _:
            rows[row][column : column + 1] = [rng.choice(CELLS)]
    return "\n".join(map(",".join, rows)).encode()


def is_refused(path):
    try:
        data, _ = read_tables(path)
    except InputError as error:
        assert path.name in str(error)
        return True
    biology = data.biology
    assert np.allclose(biology.mixing.sum(axis=2), 1) and biology.natural_mortality.min() > 0
    assert all(np.isfinite(values).all() for values in (biology.weight, biology.fecundity, biology.catch_weight))
    if data.fishery:
        assert not (data.fishery.catch < 0).any() and not np.isinf(data.fishery.catch).any()
        assert data.fishery.composition.min() >= 0 and np.isfinite(data.fishery.composition).all()
    return False


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(8))
def test_damaged_folders(seed, tmp_path):
    folder, rng = write_tables(random_observations(seed), tmp_path / "data"), random.Random(seed)
    refused = []
    for file in rng.choices(sorted(folder.iterdir()), k=TRIALS):
        original = file.read_bytes()
        file.write_bytes(damage(original, rng)) if rng.random() < 0.9 else file.unlink()
        refused.append(is_refused(folder))
        file.write_bytes(original)
    assert any(refused) and not all(refused)


def test_damaged_workbooks(tmp_path):
    file, rng = write_tables(random_observations(1), tmp_path / "data.xlsx"), random.Random(1)
    original, refused = file.read_bytes(), []
    for _ in range(TRIALS // 2):
        place = rng.randrange(len(original))
        file.write_bytes(original[:place] + rng.randbytes(4) + original[place + rng.choice([4, 4, 4000]) :])
        refused.append(is_refused(file))
    assert any(refused)
