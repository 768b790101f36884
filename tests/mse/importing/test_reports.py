"""Made-up reports, against the simulation that wrote them."""

import gzip
import random
import re
from dataclasses import replace

import numpy as np
import pytest

from mse.core.errors import InputError
from mse.importing.history import dead_tonnes, landed_tonnes
from mse.importing.ss3 import cells, report
from mse.importing.ss3.reading import stock_of
from mse.importing.ss3.report import Report, find_report
from mse.reference.points import estimated_reference_points
from tests.mse.importing.made_up import HISTORY, R0, Model, recruits

PLAIN = Model()
MODELS = {
    "plain": PLAIN,
    "old labels": Model(old=True),
    "two sexes": Model(sexes=2),
    "seasons of birth": Model(durations=(0.25, 0.75), births=(0, 1)),
    "separate areas": Model(areas=2),
    "movement": Model(areas=2, moving=0.2, durations=(0.5, 0.5)),
    "late spawning": Model(offset=0.25),
    "late spawning, not printed": Model(offset=0.25, old=True),
    "late settlement": Model(settling=0.5),
    "no forecast": Model(forecast=0),
    "another M in the forecast": Model(forecast_m=0.15),
}


def imported(text, **keys):
    return stock_of(Report("Report.sso", text), **keys)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_history_and_unfished_stock_are_the_simulations(model):
    stock = imported(model.text)
    estimate = stock.estimate
    assert estimate.ssb.sum(axis=1) == pytest.approx(model.ssb[:HISTORY], rel=1e-5)
    assert dead_tonnes(estimate) == pytest.approx(model.catch(landed=False)[:HISTORY], rel=1e-5)
    assert landed_tonnes(estimate) == pytest.approx(model.catch(landed=True)[:HISTORY], rel=1e-5)
    assert abs(stock.checks["survivors"].difference) < 1e-4
    assert estimate.biology.natural_mortality[..., 1:] == pytest.approx(0.25, rel=1e-3)
    unfished = model.settled(HISTORY, model.virgin[1])[1]
    assert estimated_reference_points(estimate).ssb0.sum() == pytest.approx(unfished, rel=1e-4)
    if model.forecast:
        pooled = model.sexes > 1 or len(model.durations) > 1
        assert stock.checks["forecast_ssb"].ours == pytest.approx(model.ssb[HISTORY:], rel=3e-3 if pooled else 1e-4)


@pytest.mark.parametrize("name", ["two sexes", "seasons of birth", "movement"])
def test_a_pooled_stock_settles_where_the_whole_model_does(name):
    model = MODELS[name]
    estimate = imported(model.text).estimate
    points = estimated_reference_points(estimate)
    ssb = estimate.stock_recruit.equilibrium_ssb(points.ssb(estimate.f[-1]))
    assert ssb.item() == pytest.approx(model.settled(HISTORY, model.virgin[1], fished=True)[1], rel=0.015)


@pytest.mark.parametrize("option", [3, 4, 6, 7, 9])
def test_the_curve_is_the_reports_own(option):
    model = replace(PLAIN, option=option)
    curve, ssb0 = imported(model.text).estimate.stock_recruit, model.virgin[1]
    ssb = ssb0 * np.array([0.01, 0.2, 0.6, 1.0, 1.5])
    assert curve.recruits(ssb[:, None])[:, 0] == pytest.approx(recruits(option, ssb, ssb0), rel=1e-4)
    per_recruit = ssb0 / R0 * np.array([[0.6], [1.0], [1.3]])
    settled = curve.equilibrium_ssb(per_recruit)
    assert (settled > 0).all() and curve.recruits(settled) * per_recruit == pytest.approx(settled)
    assert curve.scaled(np.array([3.0])).recruits(3 * ssb[:, None]) == pytest.approx(3 * curve.recruits(ssb[:, None]))


def test_separate_areas_are_populations_that_share_their_spawners():
    model = MODELS["separate areas"]
    estimate = imported(model.text).estimate
    assert estimate.layout.populations == ("1", "2") and estimate.layout.fleet_area.tolist() == [0, 1]
    expected = recruits(3, 9000.0, model.virgin[1]) * np.array([0.7, 0.3])
    assert estimate.stock_recruit.recruits(np.array([9000.0, 0.0])) == pytest.approx(expected, rel=1e-4)
    assert imported(model.text, pool_areas=True).estimate.layout.populations == ("1",)


def test_two_sexes_count_females_and_say_so():
    model = MODELS["two sexes"]
    stock = imported(model.text)
    both = [born for _, born, _ in model.years[:HISTORY]]
    assert 2 * stock.estimate.recruitment[:, 0] == pytest.approx(both, rel=1e-5)
    assert any("Only females" in note for note in stock.findings.notes)


def test_a_change_of_biology_moves_ssb0_and_the_check_says_why():
    check = imported(MODELS["another M in the forecast"].text).checks["ssb0"]
    assert check.difference > 0.5 and not check.agrees and "those of 2013" in check.reason


def test_a_wrong_forecast_fecundity_is_replaced():
    wrong = re.sub(r"(?m)^(Fecund NA 2013 1 1 1 x).*", r"\1" + " 0" * 9, PLAIN.text)
    assert imported(wrong).checks["forecast_ssb"].ours == pytest.approx(PLAIN.ssb[HISTORY:], rel=1e-4)


def test_years_whose_fecundity_is_printed_as_zero_take_the_nearest_years():
    zeros = re.sub(r"(?m)^(Fecund NA 20(?:0[2-9]|1.) 1 1 1 x).*", r"\1" + " 0" * 9, PLAIN.text)
    stock = imported(zeros)
    assert stock.estimate.biology.fecundity == pytest.approx(imported(PLAIN.text).estimate.biology.fecundity, rel=1e-4)
    assert stock.checks["forecast_ssb"].ours == pytest.approx(PLAIN.ssb[HISTORY:], rel=1e-4)
    assert any("Fecund rows of AGE_SELEX are zero in 2002-2012" in warning for warning in stock.findings)
    with pytest.raises(InputError, match="zero in every year"):
        imported(re.sub(r"(?m)^(Fecund NA \d+ 1 1 1 x).*", r"\1" + " 0" * 9, PLAIN.text))


def test_a_forecast_with_a_gap_gives_way_to_the_last_year():
    stock = imported(re.sub(r"(?m)^(1 1 1 1 1 1 2013 1 M FORE) \S+", r"\1 -nan(ind)", PLAIN.text))
    assert "forecast_ssb" not in stock.checks and any("no usable forecast" in note for note in stock.findings.notes)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace(" ", "\t").replace("\n", " \n").replace("trawl", "tr\xe5l").encode("latin-1"),
    ],
)
def test_it_reads_the_same_however_it_was_saved(tmp_path, save):
    (tmp_path / "report.sso").write_bytes(save(PLAIN.text))
    stock = stock_of(Report.read(find_report(tmp_path)))
    assert stock.estimate.ssb[:, 0] == pytest.approx(PLAIN.ssb[:HISTORY], rel=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("V3.30.22.1", "V3.24U", "version 3.24U"),
        ("V3.30.22.1", "V3.30.01.15", "version 3.30.01"),
        ("#V3.30.22.1", "#", "does not start with a version"),
        ("\nNUMBERS_AT_AGE", "\nOTHER", "no section NUMBERS_AT_AGE"),
        ("3 # SR_Function", "8 # SR_Function", "recruitment option 8"),
        ("SR_regime", "SR_LN(R0)_BLK1repl_2005", "vary in time"),
        ("SR_regime", "Herm_Infl_age", "change sex"),
        ("SR_steep 0.75", "SR_steep 0.1", "PARAMETERS: SR_steep"),
        ("Time_w/in_seas\n1 1 1 0", "Time_w/in_seas\n1 1 1 1", "settle after age 0"),
        (r"(Fecund NA 2005 1 1 1 x 0) \S+", r"\1 2", "AGE_SELEX: the Fecund rows must be scaled"),
        (r"\n(2005 \S+ \S+ \S+) \S+", r"\n\1 9", "age 0 in 2005 are .* times pred_recr"),
        (r"\n1 1 dead 1 2004.*", "", "CATCH_AT_AGE: fleet 1 in 2004"),
        (r"(1 1 1 1 1 1 2004 1 B TIME) \S+", r"\1", r"NUMBERS_AT_AGE, line \d+: the row has 8 values"),
        (r"\n1 1 1 1 1 1 2004 1 M.*", "", "NUMBERS_AT_AGE: the row of Yr 2004"),
        (r"(1 1 dead 1 2004 1 XX TIME) \S+", r"\1 500", "does not add up"),
    ],
)
def test_what_cannot_be_imported_is_refused_by_name(old, new, told):
    changed = re.sub(old, new, PLAIN.text, count=1)
    with pytest.raises(InputError, match=told):
        imported(changed)


def test_a_truncated_report_is_refused_by_section():
    for end in np.linspace(200, PLAIN.text.index("\nDynamic_Bzero"), 40).astype(int):
        with pytest.raises(InputError, match=r"(truncated in|no) section [A-Z]"):
            imported(PLAIN.text[:end])


def test_size_is_limited_after_unpacking_too(tmp_path, monkeypatch):
    packed, file = gzip.compress(PLAIN.text.encode()), tmp_path / "Report.sso.gz"
    file.write_bytes(packed[:-50])
    with pytest.raises(InputError, match="truncated or damaged gzip"):
        Report.read(file)
    file.write_bytes(packed)
    monkeypatch.setattr(cells, "MAX_VALUES", 100)
    with pytest.raises(InputError, match="over the limit of 100"):
        stock_of(Report.read(file))
    monkeypatch.setattr(report, "MAX_BYTES", len(packed))
    with pytest.raises(InputError, match="MB, unpacked"):
        Report.read(file)


JUNK = [
    "",
    "_",
    "NA",
    "nan",
    "inf",
    "-1",
    "0",
    "1e308",
    "1e-320",
    "1e9",
    "2",
    "99999999999",
    "1.#QNAN",
    "\xff",
    "\n",
    "\n\n",
]


def damaged(text, generator):
    lines = text.split("\n")
    for _ in range(generator.choice([1, 1, 2, 5])):
        row = generator.randrange(len(lines) if generator.random() < 0.7 else 90)
        words, kind = lines[row].split(" "), generator.random()
        if kind < 0.7:
            words[generator.randrange(len(words))] = generator.choice(JUNK)
        lines[row : row + 1] = [" ".join(words)] * (1 if kind < 0.7 else generator.choice([0, 2]))
    return "\n".join(lines)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", [PLAIN, Model(sexes=2, areas=2, old=True)])
def test_a_damaged_report_is_refused_or_gives_a_finite_stock(model):
    generator, refused = random.Random(1), 0
    for _ in range(80):
        try:
            stock = imported(damaged(model.text, generator))
        except InputError:
            refused += 1
            continue
        estimate = stock.estimate
        assert np.isfinite([estimate.ssb.sum(), estimate.fishing_mortality.sum(), stock.checks["ssb0"].ours]).all()
        assert (estimate.biology.natural_mortality > 0).all() and (estimate.fishing_mortality >= 0).all()
    assert 10 < refused < 70
