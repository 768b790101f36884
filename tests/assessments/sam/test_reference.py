"""Fourteen ICES stocks against SAM's own results."""

import json

import numpy as np
import pytest

from assessments.sam import Sam
from assessments.sam.files.folder import LowestoftReader

STOCKS = """cod_north_sea cod_northeast_arctic haddock_north_sea haddock_northeast_arctic herring_north_sea
herring_norwegian_spring herring_western_baltic mackerel plaice_irish_sea plaice_north_sea saithe_north_sea
saithe_northeast_arctic turbot_north_sea whiting_north_sea""".split()  # noqa: SIM905


def read(folder):
    reader = LowestoftReader()
    names = reader.choose([file.name for file in folder.iterdir()])
    return reader.read_folder(folder.name, {name: (folder / name).read_text(encoding="utf-8") for name in names})[0]


@pytest.mark.parametrize(
    ("stock", "results"), [*((stock, "expected") for stock in STOCKS), ("herring_western_baltic", "expected_script")]
)
def test_a_stock_matches_sam(reference, stock, results):
    folder = reference / "sam" / stock
    expected = json.loads((folder / f"{results}.json").read_text(encoding="utf-8"))
    sam = Sam(fixed=expected.get("held_fixed", {}), weights=tuple(map(tuple, expected.get("weights", ()))))
    estimate = sam.fit(read(folder))
    details = estimate.details()
    assert estimate.convergence.converged
    assert estimate.convergence.n_parameters == expected["n_fixed"]
    assert estimate.convergence.objective == pytest.approx(expected["objective"], abs=1e-3)
    assert estimate.ssb[:, 0] == pytest.approx(expected["ssb"]["estimate"], rel=1e-3)
    for name in ("ssb", "recruitment", "fbar"):
        series = details.series[name]
        assert series.values[:, 0] == pytest.approx(expected[name]["estimate"], rel=1e-3)
        if expected["convergence"]["hessian_positive_definite"]:
            assert (series.se / series.values)[:, 0] == pytest.approx(expected[name]["log_sd"], rel=0.02)
    if not expected["n_missing"]:
        joint = estimate.convergence.objective - details.terms["integral over the states"]
        assert joint == pytest.approx(expected["joint_nll"], abs=0.01)
    residuals = np.concatenate([one.residual.ravel() for one in details.compositions])
    assert np.nanstd(residuals) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("stock", ["cod_north_sea", "haddock_northeast_arctic", "herring_western_baltic", "mackerel"])
def test_a_stock_written_out_and_read_back_gives_the_same_fit(reference, stock, tmp_path):
    observations = read(reference / "sam" / stock)
    sam = Sam(fixed={"rec_pars": (17.8, 12.6)} if "baltic" in stock else {})
    sam.write_input(observations, tmp_path)
    assert Sam().fit(read(tmp_path)).ssb == pytest.approx(sam.fit(observations).ssb, rel=1e-4)
