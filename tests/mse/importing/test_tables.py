"""Tables of results, written from a simulated stock, in the layouts that programs and people use."""

import random
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

from mse.core.errors import InputError
from mse.importing.history import dead_tonnes, landed_tonnes
from mse.importing.tables import columns
from mse.importing.tables.reading import read_tables

YEARS, AGES = np.arange(2001, 2009), np.arange(1, 6)
M, WEIGHT, MATURITY = np.full(5, 0.2), np.array([0.2, 0.6, 1.2, 2.0, 3.0]), np.array([0, 0.3, 0.8, 1, 1])
F = np.outer(np.linspace(0.2, 0.5, 8), [0.1, 0.5, 1, 1, 0.9])
N = np.zeros((8, 5))
N[0], N[:, 0] = [900, 700, 500, 300, 400], 1000 + 300 * np.sin(YEARS)
for row in range(1, 8):
    alive = N[row - 1] * np.exp(-M - F[row - 1])
    N[row, 1:] = [*alive[:3], alive[3:].sum()]
CATCH = N * F / (F + M) * (1 - np.exp(-F - M))
SSB = N @ (WEIGHT * MATURITY)
BASIC = {"stock.n": N, "harvest": F, "m": M, "stock.wt": WEIGHT, "mat": MATURITY}
HEADER = "slot,age,year,unit,season,area,iter,data"


def long_rows(slots, iteration=1):
    return [
        f"{slot},{age},{year},unique,all,unique,{iteration},{value!r}"
        for slot, values in slots.items()
        for year, row in zip(YEARS, np.broadcast_to(values, N.shape).tolist(), strict=True)
        for age, value in zip(AGES, row, strict=True)
    ]


def totals(slot, values, iteration=1):
    return [
        f"{slot},all,{year},unique,all,unique,{iteration},{value}" for year, value in zip(YEARS, values, strict=True)
    ]


def read_long(tmp_path, rows, header=HEADER, **keys):
    file = tmp_path / "stock.csv"
    file.write_text("\n".join([header, *rows]) + "\n")
    return read_tables(file, **keys)


def wide(values, corner="year"):
    return [
        [corner, *AGES[:-1].tolist(), "5+"],
        *([int(year), *row] for year, row in zip(YEARS, values.tolist(), strict=True)),
    ]


def biology():
    return [["age", "M", "weight_kg", "maturity"], *np.transpose([AGES, M, WEIGHT, MATURITY]).tolist()]


def write(folder, tables, separator=",", decimal="."):
    for name, rows in tables.items():
        lines = (separator.join(str(cell).replace(".", decimal) for cell in row) for row in rows)
        (folder / f"{name}.csv").write_text("\n".join(lines))


def assert_is_the_stock(stock):
    estimate = stock.estimate
    assert estimate.years.tolist() == YEARS.tolist() and estimate.layout.ages.tolist() == AGES.tolist()
    assert estimate.ssb[:, 0] == pytest.approx(SSB)
    assert dead_tonnes(estimate).sum(axis=1) == pytest.approx(CATCH @ WEIGHT)
    assert abs(stock.checks["survivors"].difference) < 1e-9


def test_flr_long_form(tmp_path):
    extra = {"harvest.spwn": 0.1, "m.spwn": 0.4, "landings.wt": 1.1 * WEIGHT, "discards.wt": 0.5 * WEIGHT}
    dropped = np.array([1, 0.5, 0, 0, 0])
    extra |= {"landings.n": CATCH * (1 - dropped), "discards.n": CATCH * dropped}
    landings = (CATCH * (1 - dropped)) @ (1.1 * WEIGHT)
    stock = read_long(tmp_path, long_rows(BASIC | extra) + totals("landings", landings))
    assert stock.estimate.ssb[:, 0] == pytest.approx((N * np.exp(-0.1 * F - 0.4 * M)) @ (WEIGHT * MATURITY))
    assert landed_tonnes(stock.estimate)[:, 0] == pytest.approx(landings)
    assert dead_tonnes(stock.estimate)[:, 0] == pytest.approx(landings + (CATCH * dropped) @ (0.5 * WEIGHT))
    assert stock.checks["retained_catch"].agrees and not stock.findings.warnings


@pytest.mark.parametrize("is_large", [False, True])
def test_iterations_become_the_draws(tmp_path, monkeypatch, is_large):
    monkeypatch.setattr(columns, "_LARGE", 0 if is_large else 10**9)
    sizes = {1: 0.8, 2: 1.5, 3: 1.0}
    rows = [row for number, size in sizes.items() for row in long_rows({"stock.n": size * N}, number)]
    stock = read_long(tmp_path, rows + long_rows({name: BASIC[name] for name in list(BASIC)[1:]}))
    assert_is_the_stock(stock)
    assert [draw.ssb[-1, 0] / SSB[-1] for draw in stock.draws] == pytest.approx(list(sizes.values()))


def differing_iterations():
    """The rows of three stocks that each follow Baranov's equation, and each one's SSB (iteration, year)."""
    rows, ssb = [], []
    for number, (size, effort) in enumerate(((0.6, 0.5), (1.0, 2.0), (1.5, 1.0)), start=1):
        numbers, fishing = size * N, effort * F
        for year in range(1, len(YEARS)):
            left = numbers[year - 1] * np.exp(-M - fishing[year - 1])
            numbers[year, 1:] = [*left[:3], left[3:].sum()]
        catch = numbers * fishing / (fishing + M) * (1 - np.exp(-fishing - M))
        rows += long_rows(BASIC | {"stock.n": numbers, "harvest": fishing, "catch.n": catch}, number)
        rows += totals("catch", catch @ WEIGHT, number) + totals("fbar", fishing[:, 1:4].mean(axis=1), number)
        ssb.append(numbers @ (WEIGHT * MATURITY))
    return rows, np.array(ssb)


@pytest.mark.parametrize("one_ssb", [False, True])
def test_iterations_that_are_each_consistent_pass_every_check(tmp_path, one_ssb):
    rows, ssb = differing_iterations()
    for number, series in enumerate([np.median(ssb, axis=0)] if one_ssb else ssb, start=1):
        rows += totals("ssb", series, number)
    stock = read_long(tmp_path, rows)
    differences = {name: check.difference for name, check in stock.checks.items()}
    assert differences == pytest.approx(dict.fromkeys(("ssb", "dead_catch", "catch_at_age", "survivors"), 0), abs=1e-9)
    assert stock.estimate.f_ages == (2, 4)


@pytest.mark.parametrize(
    ("numbers", "keys"),
    [
        (wide(N), {}),
        (wide(N, corner=""), {}),
        (wide(N), {"separator": ";", "decimal": ","}),
        ([["age", *YEARS], *zip(AGES, *N.tolist(), strict=True)], {}),
        ([["Year", "Age", "Value"], *([y, a, N[y - 2001, a - 1]] for y in YEARS for a in AGES)], {}),
        ([*wide(N), [2009, "NA", 1, 1, 1, 1]], {}),
    ],
)
def test_a_folder_of_tables(tmp_path, numbers, keys):
    write(tmp_path, {"Numbers at age": numbers, "F": wide(F), "biology": biology(), "notes": [["from WHAM"]]}, **keys)
    assert_is_the_stock(read_tables(tmp_path))


def test_a_workbook_with_fleets_and_standard_errors(tmp_path):
    fleets = [
        ["fleet", *wide(F)[0]],
        *([name, *row] for name, share in (("a", 0.3), ("b", 0.7)) for row in wide(share * F)[1:]),
    ]
    errors = [["year", "ssb", "se"], *np.transpose([YEARS, SSB, 0.25 * SSB]).tolist()]
    book = openpyxl.Workbook()
    for title, rows in {"numbers": wide(N), "fishing mortality": fleets, "biology": biology(), "ssb": errors}.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "results.xlsx")
    stock = read_tables(tmp_path / "results.xlsx")
    assert_is_the_stock(stock)
    assert stock.estimate.layout.fleets == ("a", "b") and stock.errors.ssb == pytest.approx(0.25)


def test_units_rescale_the_stock_and_a_wrong_one_is_noticed(tmp_path):
    rows = long_rows(BASIC | {"stock.n": 1000 * N})
    assert "do not state both units" in read_long(tmp_path, rows).findings.warnings[0]
    assert_is_the_stock(read_long(tmp_path, rows, numbers_unit=1, weight_unit="kg"))
    stated = [row + {"stock.n": ",1", "stock.wt": ",kg"}.get(row.split(",")[0], ",NA") for row in rows]
    assert_is_the_stock(read_long(tmp_path, stated, f"{HEADER},units"))
    check = read_long(tmp_path, rows + totals("catch", CATCH @ WEIGHT)).checks["dead_catch"]
    assert check.difference == pytest.approx(999) and "numbers_unit" in check.reason


def test_biology_beyond_the_last_year_is_the_futures(tmp_path):
    later = [f"m,{age},2009,unique,all,unique,1,0.3" for age in AGES]
    estimate = read_long(tmp_path, long_rows(BASIC) + later).estimate
    assert (estimate.future_biology.natural_mortality == 0.3).all() and (
        estimate.biology.natural_mortality == 0.2
    ).all()
    assert replace(estimate, outlook=None).future_biology is estimate.biology


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda rows: [row for row in rows if not row.startswith("mat")], "gives no maturity"),
        (lambda rows: rows[:12] + rows[13:], "stock.n lacks a value for year 2003, age 3"),
        (lambda rows: [row for row in rows if ",2004," not in row], "2001-2003, 2005-2008"),
        (lambda rows: [*rows, "m,1,2001,unique,all,unique,1,0.9"], "row 82: m of 0.2 has the same"),
        (lambda rows: [*rows, "m,1,2001,unique,2,unique,1,0.2", "m,1,2001,unique,3,unique,1,0.2"], "several seasons"),
        (lambda rows: [*rows, "harvest,1,2020,unique,all,unique,1,-1.2"], "is negative"),
        (lambda rows: [*rows, "mat,1,2020,unique,all,unique,1,50"], "is not a share"),
        (lambda rows: [*rows, "m,one,2020,unique,all,unique,1,0.2"], "'one' is not an age"),
        (lambda rows: rows + long_rows({"m": M}, 2) + long_rows({"mat": MATURITY}, 3), "iterations"),
    ],
)
def test_mistakes_are_refused_by_place(tmp_path, change, told):
    with pytest.raises(InputError, match=told):
        read_long(tmp_path, change(long_rows(BASIC)))


@pytest.mark.filterwarnings("error")
def test_a_damaged_table_is_refused_or_gives_a_finite_stock(tmp_path):
    junk = ["", "NA", "-1", "0", "2", "1e99", "1e-300", "999999", "all", "x", '"', "ssb", "sel", "mixing", "rec.alpha"]
    generator, refused = random.Random(1), 0
    for _ in range(200):
        rows = [row.split(",") for row in [HEADER, *long_rows(BASIC | {"catch.wt": WEIGHT}), *totals("ssb", SSB)]]
        for _ in range(generator.choice([1, 1, 3])):
            row = generator.choice(rows if generator.random() < 0.9 else rows[:1])
            row[generator.randrange(len(row))] = generator.choice(junk)
        header, *lines = map(",".join, rows)
        try:
            assert np.isfinite(dead_tonnes(read_long(tmp_path, lines, header).estimate)).all()
        except InputError:
            refused += 1
    assert 40 < refused < 190


def test_an_age_that_has_f_but_no_numbers_is_not_left_out_in_silence(tmp_path):
    rows = [row for row in long_rows(BASIC) if not row.startswith("stock.n,1,")]
    assert any(
        "harvest has age 1, which stock.n lacks" in warning for warning in read_long(tmp_path, rows).findings.warnings
    )


DROPPED = np.array([0.9, 0.5, 0.1, 0, 0])
PARTS = {"catch.n": CATCH, "landings.n": CATCH * (1 - DROPPED), "discards.n": CATCH * DROPPED}


def without_ages(rows, *columns):
    return [[cell for column, cell in enumerate(row) if column not in columns] for row in rows]


@pytest.mark.parametrize("absent", PARTS)
def test_any_two_of_catch_landings_and_discards_give_the_third(tmp_path, absent):
    rows = long_rows(BASIC | PARTS)
    for gaps in (absent, f"{absent},2,2008", f"{absent},1,2001"):
        stock = read_long(tmp_path, [row for row in rows if not row.startswith(gaps)])
        assert stock.estimate.sampling.discard_share[:, 0] == pytest.approx(np.tile(DROPPED, (8, 1)))
        assert stock.checks["catch_at_age"].agrees


def test_landings_or_discards_alone_are_not_passed_over(tmp_path):
    check = read_long(tmp_path, long_rows(BASIC | {"landings.n": PARTS["landings.n"]})).checks["catch_at_age"]
    assert not check.agrees and "rest of the catch is discarded" in check.reason
    stock = read_long(tmp_path, long_rows(BASIC | {"discards.n": PARTS["discards.n"]}))
    assert "discards.n is not used" in stock.findings.warnings[0]


def test_the_weight_of_discards_follows_from_those_of_the_catch_and_landings(tmp_path):
    weights = {"landings.wt": WEIGHT, "catch.wt": WEIGHT * (1 - DROPPED / 2)}
    assert dead_tonnes(read_long(tmp_path, long_rows(BASIC | PARTS | weights)).estimate)[:, 0] == pytest.approx(
        CATCH @ weights["catch.wt"]
    )
    check = read_long(tmp_path, long_rows(BASIC | PARTS | weights | {"discards.wt": WEIGHT})).checks["catch_weight"]
    assert not check.agrees and "not the mean" in check.reason


@pytest.mark.parametrize(
    ("factor", "cause"),
    [(1.01, ""), (1.05, "catch weights"), (1 + 0.05 * (-1) ** YEARS, "both signs"), (1000, "units")],
)
def test_a_total_must_agree_closely_or_the_cause_is_given(tmp_path, factor, cause):
    check = read_long(tmp_path, long_rows(BASIC) + totals("catch", factor * (CATCH @ WEIGHT))).checks["dead_catch"]
    assert check.agrees == (not cause) and cause in check.reason


@pytest.mark.parametrize("heading", ["+gp", "plus", "PG", "+", "5+gp", "X5.", "Plus group"])
def test_a_plus_group_is_read_under_any_heading(tmp_path, heading):
    numbers, down = wide(N), biology()
    numbers[0][-1], down[-1][0] = heading, heading.replace("X5.", "5+")
    write(tmp_path, {"numbers": numbers, "f": wide(F), "biology": down})
    assert_is_the_stock(read_tables(tmp_path))


def test_biology_may_start_late_and_end_in_a_younger_plus_group(tmp_path):
    mature = without_ages(wide(np.tile(MATURITY, (8, 1))), 1, 5)
    mature[0][-1] = "4+"
    tables = {"maturity": mature, "m": [["age", "value"], [2, 0.2], ["3+", 0.2]]}
    write(tmp_path, tables | {"n": wide(N), "f": wide(F), "weight": wide(np.tile(WEIGHT, (8, 1)))})
    stock = read_tables(tmp_path)
    assert_is_the_stock(stock)
    assert {"mat starts at age 2, so at age 1 it is 0."} < set(stock.findings.notes)


def test_the_folders_of_the_transparent_assessment_framework_and_all_that_is_unused_is_named(tmp_path):
    summary = [["Year", "Rec", "SSB", "Fbar"], *np.transpose([YEARS, N[:, 0], SSB, F[:, 1:4].mean(axis=1)]).tolist()]
    inputs = {"natmort": M, "wstock": WEIGHT, "maturity": MATURITY, "catage": CATCH, "catage_full": N, "landings": N}
    tables = {f"data/{name}": wide(np.broadcast_to(values, N.shape)) for name, values in inputs.items()}
    tables |= {
        "output/cod_natage": wide(N),
        "output/fatage": wide(F),
        "output/summary": summary,
        "data/latage": [["x"]],
    }
    for folder in ("data", "output"):
        (tmp_path / folder).mkdir()
    write(tmp_path, tables)
    (tmp_path / "output" / "fit.RData").write_bytes(b"\0")
    stock = read_tables(tmp_path)
    assert_is_the_stock(stock)
    assert stock.estimate.f_ages == (2, 4) and set(stock.checks) == {"ssb", "catch_at_age", "survivors"}
    for unused in ("'Rec'", "catage_full", "fit.RData", "landings is not used", "latage.csv"):
        assert unused in " ".join(stock.findings.warnings)


def test_another_programs_name_gives_way_to_ours(tmp_path):
    write(tmp_path, {"natage": wide(2 * N), "numbers": wide(N), "f": wide(F), "biology": biology()})
    stock = read_tables(tmp_path)
    assert_is_the_stock(stock)
    assert "natage.csv: its stock.n is not used" in stock.findings.warnings[0]


@pytest.mark.parametrize("is_large", [False, True])
def test_the_manuals_recipe_for_flr_keeps_the_units_and_the_ages_of_fbar(tmp_path, monkeypatch, is_large):
    monkeypatch.setattr(columns, "_LARGE", 0 if is_large else 10**9)
    units = {"stock.n": "10^6", "harvest": "f", "m": "m", "stock.wt": "kg", "mat": "", "catch.n": "1000"}
    rows = long_rows(BASIC | {"stock.n": N / 1000, "catch.n": CATCH})
    rows = [f'"{number}",{row},"{units[row.split(",")[0]]}",2,4' for number, row in enumerate(rows, start=1)]
    stock = read_long(tmp_path, rows, f'"",{HEADER},"units","minfbar","maxfbar"')
    assert_is_the_stock(stock)
    assert stock.estimate.f_ages == (2, 4) and stock.checks["catch_at_age"].agrees and not stock.findings.warnings


def test_several_last_years_without_catch_may_be_a_forecast(tmp_path):
    stock = read_long(tmp_path, long_rows(BASIC) + totals("catch", CATCH @ WEIGHT)[:-2])
    assert "no catch for 2007-2008" in stock.findings.warnings[0] and not stock.lacks_last_catch


def test_a_refusal_names_the_column_that_was_not_understood(tmp_path):
    write(tmp_path, {"numbers": wide(N, corner="Jahr"), "f": wide(F), "biology": biology()})
    with pytest.raises(InputError, match="not used: 'Jahr'"):
        read_tables(tmp_path)
