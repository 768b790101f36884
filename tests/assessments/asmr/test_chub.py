"""Against the humpback chub data of Martell 2010, and the author's stored fit."""

import numpy as np
import pytest

from assessments.asmr import Asmr, AsmrReader
from mse.readers.captures import Records
from operating_models.individuals.population import _vulnerability


def chub(reference, last_year):
    path = reference / "humpback_chub" / f"chub_1989_{last_year}.dat"
    return AsmrReader().read(path.name, path.read_text())


def test_the_authors_stored_fit(reference):
    estimate = Asmr().fit(chub(reference, 2011))
    stored = [6.1275, 6.9130, 6.2768, 5.7251, 5.2390, 4.7377, 4.6467, 4.1218, 4.2868, 3.8607, 3.5262, 3.0914, 1.4259]
    assert [value for value, _ in estimate.details().parameters.values()] == pytest.approx(stored, abs=1e-4)
    assert estimate.series["adults"].values[[0, -1], 0] == pytest.approx([11318, 8930], abs=0.5)
    assert estimate.recruitment[0, 0] == pytest.approx(2511, abs=0.5)
    assert estimate.convergence.objective == pytest.approx(-185887, abs=0.5)


def test_table_7_within_the_known_gap(reference):
    adults = Asmr().fit(chub(reference, 2009)).series["adults"].values[:, 0]
    assert adults[0] == pytest.approx(11245, rel=0.02)
    assert adults[-1] == pytest.approx(8744, rel=0.05)


def test_the_raw_records(reference):
    records = Records()
    marks = records.read(records.find(reference / "humpback_chub" / "captures.csv"))[0].marks
    assert (marks.marks.sum(), marks.recaptures.sum()) == (26671, 13719)
    published = chub(reference, 2009).marks
    assert marks.length == pytest.approx(published.length, abs=0.001)
    assert np.abs(marks.marks - published.marks).sum() < 0.01 * 26671


def test_the_authors_vulnerability(reference):
    data = chub(reference, 2009)
    ours = _vulnerability(data.marks.marks + data.marks.recaptures, Asmr().fit(data).numbers[:, 0])
    assert ours[:11] == pytest.approx(np.loadtxt(reference / "humpback_chub" / "selectivity.dat")[:11, 0], abs=0.05)
