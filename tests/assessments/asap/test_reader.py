import re
import tracemalloc

import numpy as np
import pytest

from assessments.asap.assembly import assemble
from assessments.asap.kernels.objective import objective
from assessments.asap.reader import AsapReader
from mse.core import InputError
from tests.assessments.asap import made_up
from tests.assessments.asap.made_up import Options, Truth, asap3_text, asap4_text, inputs_of

TEXTS = {"asap3": asap3_text(Options(rich=False, penalty=1)), "asap4": asap4_text(Options(penalty=1))}
both = pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)


def read(text):
    return AsapReader().read("stock.dat", text)


def objective_at_start(text):
    assembly = assemble(inputs_of(text))
    start = assembly.parameters.start
    return objective(start, assembly.arrays, np.zeros_like(start))


def with_line(text, number, change):
    lines = text.split("\n")
    lines[number - 1] = change(lines[number - 1])
    return "\n".join(lines)


def test_observations_hold_the_files_data():
    truth, data = Truth(Options()), read(asap4_text())
    assert data.years[[0, -1]].tolist() == [1990, 2013]
    assert (data.layout.fleets, data.surveys.names) == (("trawl", "gillnet"), ("spring", "logbook", "autumn"))
    killed = (truth.landed_f + truth.discard_f) * truth.mean_numbers
    np.testing.assert_allclose(np.einsum("fya,yfa->yf", killed, data.biology.catch_weight), data.fishery.catch)
    np.testing.assert_allclose(data.fishery.discards.T, (truth.discard_f * truth.mean_numbers * made_up.WEIGHT).sum(2))
    np.testing.assert_allclose(data.fishery.composition.sum(axis=2), made_up.SAMPLE * (truth.f.T > 0))
    np.testing.assert_allclose(data.surveys.timing, [5 / 12, np.nan, 9 / 12])
    assert np.argwhere(np.isnan(data.surveys.index)).tolist() == [[5, 2]]
    assert data.source.text == asap4_text()


@both
@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace(" ", " \t"),
        lambda text: "\ufeff" + text,
        lambda text: text.replace("next field", "caf\xe9 \x85 12 \x0c 3"),
        lambda text: text.replace("\n# next field", " # remark 7"),
        lambda text: " ".join(line for line in text.split("\n") if not line.startswith("#")),
        lambda text: text + "\x1a",
    ],
    ids=["crlf", "cr", "tabs", "bom", "legacy", "trailing comments", "bare numbers", "end of file mark"],
)
def test_the_form_of_a_file_makes_no_difference(text, change):
    assert AsapReader().recognises(change(text))
    assert objective_at_start(change(text)) == objective_at_start(text)


def test_other_text_is_not_recognised():
    assert not AsapReader().recognises("year,catch\n1990,-234567\n")


@both
def test_a_truncated_file_names_the_line_the_field_and_the_count(text):
    lines = text.split("\n")
    last = lines.index("0.1 0.4 0.8 1 1 1") + 3
    with pytest.raises(InputError, match=rf"line {last}: maturity: expected 144 numbers \(24 x 6\), .* after 18"):
        read("\n".join(lines[:last]))


@both
@pytest.mark.parametrize(
    "change", [lambda row: row[:-2], lambda row: row + " 1", lambda row: f"{row}\n{row}", lambda _: ""]
)
def test_a_miscount_is_traced_to_its_table(text, change):
    first = text.split("\n").index("0.1 0.4 0.8 1 1 1") + 1
    with pytest.raises(InputError, match=rf"line \d+: .*expected .* line {first}: maturity takes 144 numbers"):
        read(with_line(text, first + 4, change))


@both
@pytest.mark.parametrize(
    ("word", "fix"),
    [
        *[(word, "no commas, semicolons or quotes") for word in ("1,5", "0.4;", '"0.4"')],
        *[(word, "plain digits") for word in ("1_0", "1e999", "\u22120.4")],
        *[(word, "comment with #") for word in ("inf", "abc")],
        ("nan", "missing value"),
        ("\x1b[32m", "control characters"),
    ],
)
def test_a_word_that_is_no_number_is_named_with_its_mend(text, word, fix):
    line = text.split("\n").index("0.1 0.4 0.8 1 1 1") + 1
    with pytest.raises(InputError, match=f"line {line}: maturity: .* found {re.escape(repr(word))}. .*{fix}"):
        read(with_line(text, line, lambda row: row.replace("0.4", word)))


@both
def test_absurd_dimensions_take_no_memory(text):
    with pytest.raises(InputError, match="line 4: number of years: expected a whole number from 2 to 500"):
        read(with_line(text, 4, lambda _: "2000000000"))
    largest = with_line(with_line(text, 4, lambda _: "500"), 8, lambda _: "200")
    tracemalloc.start()
    with pytest.raises(InputError, match="natural mortality: expected 100000 numbers"):
        read(largest)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * len(text)


def test_an_unknown_version_is_refused():
    with pytest.raises(InputError, match="version 2"):
        read(asap3_text().replace("VERSION 3.0", "VERSION 2.0"))


def test_a_request_for_mcmc_gets_a_note():
    assert "uncertainty=mcmc" in inputs_of(asap3_text(mcmc=1)).notes[0]
    assert not inputs_of(asap3_text()).notes


def test_asap3_places_an_index_by_its_year_column():
    lines = asap3_text().split("\n")
    row = next(k for k, line in enumerate(lines) if line.startswith("1992 "))
    lines[row], lines[row + 1] = lines[row + 1], lines[row]
    assert objective_at_start("\n".join(lines)) == objective_at_start(asap3_text())
    with pytest.raises(InputError, match=f"line {row + 2}: data of index 1: expected a year that"):
        read(with_line("\n".join(lines), row + 2, lambda line: line.replace("1992", "1993", 1)))
